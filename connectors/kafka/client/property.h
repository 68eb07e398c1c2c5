/* Reads properties back from a librdkafka configuration. */
#ifndef TIDE_KAFKA_CLIENT_PROPERTY_H
#define TIDE_KAFKA_CLIENT_PROPERTY_H

#include "kafka/library.h"

/* Whether the property has this value, in any case. "" stands for none. */
bool tide_kafka_property_is(const rd_kafka_conf_t *conf, const char *name, const char *value);

/* A copy of the property's value, "" if it has none, which the caller frees. NULL when memory runs out. */
char *tide_kafka_property(const rd_kafka_conf_t *conf, const char *name);

/* 0 if it has none. */
size_t tide_kafka_property_number(const rd_kafka_conf_t *conf, const char *name);

#endif
