/* Reads the messages of a --feed file, one at a time: JSON Lines, or one JSON array. One thread at a time. */
#ifndef TIDE_CLI_FEED_FILE_H
#define TIDE_CLI_FEED_FILE_H

#include <tidemill/sys/support.h>

typedef struct tide_feed_file tide_feed_file;

/* Its bytes are borrowed until the next call. */
typedef struct tide_feed_item {
    tide_bytes payload; /* a line that is not JSON comes as it is */
    tide_bytes key;     /* null without a key field, or where the item lacks it */
    size_t line;
} tide_feed_item;

/* "-" is standard input. `key_field` may be NULL, or dotted to reach into an object. Both strings outlive the
 * result, which the caller owns. */
tide_status tide_feed_file_open(const char *path, const char *key_field, tide_feed_file **file,
                                tide_error *error);

/* TIDE_OK with an item, or TIDE_NOT_FOUND at the end. TIDE_NOT_YET when a pipe or a terminal has been silent
 * for a tenth of a second: publish what is held, see whether to stop, and call again. Any other status is a
 * failure, whose error names the file and the line. */
tide_status tide_feed_file_next(tide_feed_file *file, tide_feed_item *item, tide_error *error);

/* Accepts NULL. */
void tide_feed_file_close(tide_feed_file *file);

/* `field` may be dotted, to reach into an object. The key lives in the arena; it is left as it is if the
 * payload is not JSON or lacks the field. Fails only when memory runs out. */
tide_status tide_feed_key_find(tide_bytes payload, const char *field, tide_arena *arena, tide_bytes *key,
                               tide_error *error);

#endif
