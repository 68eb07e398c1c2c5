/* Tells the host whether the source can read and how far behind it is, and logs what stands in the way. */
#ifndef TIDE_KAFKA_CONSUMER_HEALTH_H
#define TIDE_KAFKA_CONSUMER_HEALTH_H

#include "kafka/consumer/partition.h"

typedef struct tide_kafka_health {
    tide_kafka_context *context;
    tide_kafka_assignment *assignment;
    char start_error[768]; /* why the source cannot start or join, apart from its connections; or "" */
    char reported[768];    /* the last problem that the host was told of */
    bool started;          /* it has joined its group or found its partitions, or only waits for a topic */
    bool connected;
    int64_t lag_due_ms;
} tide_kafka_health;

void tide_kafka_health_run(tide_kafka_health *self, int64_t now_ms);

/* The events that change it. `from_fetch` says that the error is about an assigned partition. */
void tide_kafka_health_on_started(tide_kafka_health *self);
void tide_kafka_health_on_expelled(tide_kafka_health *self);
void tide_kafka_health_on_missing_topic(tide_kafka_health *self, const char *topic);
void tide_kafka_health_on_error(tide_kafka_health *self, const rd_kafka_message_t *failure, bool from_fetch);
void tide_kafka_health_set_start_error(tide_kafka_health *self, const char *format, ...) TIDE_PRINTF(2, 3);

#endif
