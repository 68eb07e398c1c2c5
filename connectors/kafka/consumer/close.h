/* Closes a source, or only its consumer, by a deadline. */
#ifndef TIDE_KAFKA_CONSUMER_CLOSE_H
#define TIDE_KAFKA_CONSUMER_CLOSE_H

#include "kafka/consumer/source.h"

/* Leaves the group and frees the client, to make way for the replacement. Blocks for up to a second. */
void tide_kafka_close_for_replacement(tide_kafka_source *self);

tide_status tide_kafka_source_close(void *source, int64_t deadline_ms, tide_error *error);

#endif
