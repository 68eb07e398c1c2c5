/* The stored form of a dead letter: the message as it came, and headers that tell its story. */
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

/* Rebuilds the message that a dead letter was, with its first origin. The result points into `dead_letter`
 * and `arena`. What is not a dead letter stays as it is. NULL when memory runs out. */
const tide_message *tide_dead_letter_unwrap(const tide_message *dead_letter, tide_arena *arena);

#endif
