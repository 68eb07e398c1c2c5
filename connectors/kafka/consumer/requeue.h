/* Takes back messages that the host has not started, and fetches them again.
 *
 * Their entries stay in the tracker, unfinished. The partition seeks to the oldest, skips everything else
 * that it had read, and after the last one seeks back to where it was. */
#ifndef TIDE_KAFKA_CONSUMER_REQUEUE_H
#define TIDE_KAFKA_CONSUMER_REQUEUE_H

#include "kafka/consumer/flow_control.h"

void tide_kafka_requeue(tide_kafka_flow_control *flow, tide_message *const *messages, size_t count);

/* For a partition that has requeued messages: whether the fetched offset is the next of them. If so,
 * tide_kafka_requeue_restore must follow, with the entry of the fetched message. */
bool tide_kafka_requeue_wants(tide_kafka_partition *partition, int64_t offset);
void tide_kafka_requeue_restore(tide_kafka_partition *partition, tide_kafka_tracker_entry *fetched);

/* Gives up all the partition's requeued messages, because its log no longer holds them. */
void tide_kafka_requeue_cancel(tide_kafka_partition *partition);

#endif
