/* Notices that a topic was deleted and created again, so that its new log is read from the start.
 *
 * A fetch at the old offset just succeeds if the new log is long enough. But Kafka deletes a group's commits
 * with their topic, and a member commits to each partition before it reads it. A missing commit therefore
 * reveals the deletion, provided that a check precedes every commit. */
#ifndef TIDE_KAFKA_CONSUMER_TOPIC_CHECK_H
#define TIDE_KAFKA_CONSUMER_TOPIC_CHECK_H

#include "kafka/consumer/flow_control.h"
#include "kafka/consumer/membership.h"

typedef struct tide_kafka_topic_check {
    tide_kafka_context *context;
    tide_kafka_flow_control *flow;
    const tide_kafka_membership *membership;
    int64_t begun_ms;    /* of the latest check */
    int64_t covered_ms;  /* when the latest one that has ended began */
    int64_t answered_ms; /* when the latest one that succeeded ended */
    int64_t retry_ms;
    int64_t holding_since_ms; /* since when reading waits; 0 if no interruption is left to check */
} tide_kafka_topic_check;

/* Applies a check that has ended. Returns whether a partition starts over, and therefore needs a commit. */
bool tide_kafka_topic_check_collect(tide_kafka_topic_check *self);

/* Each starts a check if it needs one. The wake-up is notified when that has ended. */
bool tide_kafka_topic_check_allows_commit(tide_kafka_topic_check *self, int64_t due_ms, int64_t now_ms);
bool tide_kafka_topic_check_allows_reading(tide_kafka_topic_check *self, int64_t now_ms);

#endif
