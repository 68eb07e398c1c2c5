/* Reads a line that `tail` wrote (cli/message_line.h) back into a record. */
#ifndef TIDE_CLI_FEED_LINE_RECORD_H
#define TIDE_CLI_FEED_LINE_RECORD_H

#include "base/arena.h"

#include <tidemill/sys/message.h>

/* Whether the line looks like one of those, even if it was edited or cut short. */
bool tide_line_is_message(tide_bytes line, tide_arena *arena);

/* Sets all but the destination; the bytes live in the arena. Only a payload is required, and one that is not
 * a string stands for its JSON text. */
tide_status tide_line_to_record(tide_bytes line, tide_arena *arena, tide_record *record, tide_error *error);

#endif
