/* Reads the prefetch queue. */
#ifndef TIDE_KAFKA_CONSUMER_FETCH_H
#define TIDE_KAFKA_CONSUMER_FETCH_H

#include "kafka/consumer/flow_control.h"
#include "kafka/consumer/health.h"

/* Delivers what fits, once tide_kafka_flow_begin has allowed it. Returns whether it could go on at once. */
bool tide_kafka_fetch_run(tide_kafka_flow_control *flow, tide_kafka_health *health, tide_room room);

#endif
