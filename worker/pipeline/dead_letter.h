/* The stored form of a dead letter: the original message, with headers that say where and why it failed. */
#ifndef TIDE_PIPELINE_DEAD_LETTER_H
#define TIDE_PIPELINE_DEAD_LETTER_H

#include "pipeline/outgoing.h"
#include "pipeline/pipeline.h"

/* Where the dead letters of a source go; NULL when memory runs out. */
const char *tide_dead_letter_destination(const tide_pipeline *pipeline, const char *source,
                                         tide_arena *arena);

/* Replaces what `outgoing` holds with the message's dead letter; false when memory runs out. */
bool tide_dead_letter_stage(const tide_pipeline *pipeline, const tide_message *message, uint32_t attempts,
                            const tide_error *error, tide_outgoing *outgoing);

/* The names of the headers that a dead letter adds, ended by NULL. */
extern const char *const tide_dead_letter_headers[];

/* Rebuilds the original message of a dead letter, with its original source. The result points into
 * `dead_letter` and `arena`. Any other message is returned unchanged. NULL when memory runs out. */
const tide_message *tide_dead_letter_unwrap(const tide_message *dead_letter, tide_arena *arena);

#endif
