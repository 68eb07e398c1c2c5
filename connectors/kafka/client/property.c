/* Asks librdkafka for a property's text. */
#include <stdlib.h>
#include <strings.h>

#include "kafka/library.h"

bool tide_kafka_property_is(const rd_kafka_conf_t *conf, const char *name, const char *value)
{
    char actual[64] = "";
    size_t size = sizeof actual;
    rd_kafka_conf_get(conf, name, actual, &size);
    return strcasecmp(actual, value) == 0;
}

char *tide_kafka_property(const rd_kafka_conf_t *conf, const char *name)
{
    size_t size = 0;
    if (rd_kafka_conf_get(conf, name, NULL, &size) != RD_KAFKA_CONF_OK)
        return strdup("");
    char *value = calloc(size + 1, 1);
    if (value)
        rd_kafka_conf_get(conf, name, value, &size);
    return value;
}

size_t tide_kafka_property_number(const rd_kafka_conf_t *conf, const char *name)
{
    char value[24] = "";
    size_t size = sizeof value;
    rd_kafka_conf_get(conf, name, value, &size);
    return strtoul(value, NULL, 10);
}
