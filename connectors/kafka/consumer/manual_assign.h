/* Assigns the partitions of an observer or a sweep, which join no group. */
#ifndef TIDE_KAFKA_CONSUMER_MANUAL_ASSIGN_H
#define TIDE_KAFKA_CONSUMER_MANUAL_ASSIGN_H

#include "kafka/consumer/health.h"

typedef struct tide_kafka_manual_assign {
    tide_kafka_assignment *assignment;
    tide_kafka_health *health;
    int64_t due_ms; /* of the next look-up; 0 until one has succeeded */
} tide_kafka_manual_assign;

void tide_kafka_manual_assign_run(tide_kafka_manual_assign *self, int64_t now_ms);

#endif
