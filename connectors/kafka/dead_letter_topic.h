/* The settings that a topic needs in order to take every dead letter of its source.
 * Reading them needs DescribeConfigs. Where that is denied or unsupported, nothing is created or reported. */
#ifndef TIDE_KAFKA_DEAD_LETTER_TOPIC_H
#define TIDE_KAFKA_DEAD_LETTER_TOPIC_H

#include "kafka/client/client.h"

/* The topic that a dead letter came from; empty for any other record. */
tide_bytes tide_kafka_dead_letter_source(const tide_record *record);

/* If the broker would create `destination` with its defaults, creates it first, with room for the added
 * headers. Returns its max.message.bytes, or 0 if it created nothing. Blocks. */
int64_t tide_kafka_dead_letter_topic_create(rd_kafka_t *handle, const char *source, const char *destination,
                                            int64_t deadline_ms);

/* Fails if `destination` is compacted, and warns if it is too small or will not be created. Blocks.
 * TIDE_TIMED_OUT comes with a warning, and not with an error. */
tide_status tide_kafka_dead_letter_topic_check(tide_kafka_client *client, const char *source,
                                               const char *destination, int64_t deadline_ms,
                                               tide_error *error);

#endif
