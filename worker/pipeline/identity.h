/* Identifies a message: to handlers by its fingerprint, and in the log by its source and id. */
#ifndef TIDE_PIPELINE_IDENTITY_H
#define TIDE_PIPELINE_IDENTITY_H

#include "pipeline/pipeline.h"

#include <tidemill/log.h>

#define TIDE_FINGERPRINT_SIZE 33

/* Users store fingerprints, so the algorithm must never change. Returns `fingerprint`. */
const char *tide_message_fingerprint(const tide_message *message, char fingerprint[TIDE_FINGERPRINT_SIZE]);

/* Logs with the consumer's name, and with the message's identity unless it is NULL. Any thread. */
void tide_pipeline_log(const tide_pipeline *pipeline, const tide_message *message, tide_log_level level,
                       const char *format, ...) TIDE_PRINTF(4, 5);

#endif
