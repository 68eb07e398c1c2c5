/* Passes messages to the host, and keeps any partition from starving the others.
 *
 * A partition that has used up its share of the window blocks the prefetch queue. That is the usual
 * back-pressure and costs nothing. If it goes on while others have messages, the partition is paused, at the
 * price of fetching some of its messages again. */
#ifndef TIDE_KAFKA_CONSUMER_FLOW_CONTROL_H
#define TIDE_KAFKA_CONSUMER_FLOW_CONTROL_H

#include "kafka/consumer/partition.h"

typedef struct tide_kafka_flow_control {
    tide_kafka_assignment *assignment;
    tide_room held;     /* by the host, of all partitions */
    tide_room reserved; /* of the window, for each partition */
    tide_room common;   /* while the host holds less than this, any partition may take more */
    size_t waiting;     /* how many partitions have a message waiting */

    tide_kafka_partition *blocking; /* the last one to block the queue; NULL once the queue was drained */
    int64_t blocking_since_ms;
    uint64_t blocking_finished;
} tide_kafka_flow_control;

/* Begins a poll's deliveries with the messages that wait. Returns whether the queue may be read. */
bool tide_kafka_flow_begin(tide_kafka_flow_control *self, tide_room *room, int64_t now_ms);

/* Delivers a message, or else keeps it as its partition's waiting one and returns false. */
bool tide_kafka_flow_offer(tide_kafka_flow_control *self, const tide_message *message, tide_room *room);

/* Notes that the queue is empty, so that no partition blocks it. */
void tide_kafka_flow_on_drained(tide_kafka_flow_control *self);

/* Takes messages back from the host. Those that are not `finished` stay in their tracker. */
void tide_kafka_flow_settle(tide_kafka_flow_control *self, tide_message *const *messages, size_t count,
                            bool finished);

/* Drops the partition's waiting message, which stays in the tracker. */
void tide_kafka_flow_forget(tide_kafka_flow_control *self, tide_kafka_partition *partition);

#endif
