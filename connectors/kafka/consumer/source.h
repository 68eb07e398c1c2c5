/* The parts of a Kafka source. Each owns its state, and calls only the parts before it in the struct.
 * Only source.c, consumer.c and close.c see the whole. */
#ifndef TIDE_KAFKA_CONSUMER_SOURCE_H
#define TIDE_KAFKA_CONSUMER_SOURCE_H

#include "kafka/consumer/consumer.h"
#include "kafka/consumer/manual_assign.h"
#include "kafka/consumer/rebalance.h"

struct tide_kafka_source {
    const tide_kafka_connection *connection;
    tide_wakeup *wakeup;
    tide_kafka_context context;
    tide_kafka_membership membership;
    tide_kafka_assignment assignment;
    tide_kafka_health health;
    tide_kafka_flow_control flow;
    tide_kafka_topic_check topic_check;
    tide_kafka_commits commits;
    tide_kafka_rebalance rebalance;
    tide_kafka_manual_assign manual_assign;
    tide_kafka_consumer consumer;
};

/* In close.c. The first closes only the client, before it is replaced, and blocks for up to a second. */
void tide_kafka_close_for_replacement(tide_kafka_source *self);
tide_status tide_kafka_source_close(void *source, int64_t deadline_ms, tide_error *error);

#endif
