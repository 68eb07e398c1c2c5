/* Turns the URL and the `properties` into librdkafka's configuration. */
#ifndef TIDE_KAFKA_SETTINGS_H
#define TIDE_KAFKA_SETTINGS_H

#include <tidemill/sys/connector.h>
#include <tidemill/sys/url.h>

#include "kafka/library.h"

/* Read-only once created. */
typedef struct tide_kafka_connection {
    const tide_connection_options *options;
    tide_url *url;
    char *servers; /* "host:port,host:port" */
} tide_kafka_connection;

typedef enum tide_kafka_role {
    TIDE_KAFKA_MEMBER = 1,             /* a consumer that joins its group */
    TIDE_KAFKA_STANDALONE = 2,         /* a consumer that does not */
    TIDE_KAFKA_PRODUCER = 4,           /* stops for good rather than let a record overtake a failed one */
    TIDE_KAFKA_ISOLATION_PRODUCER = 8, /* for single records that may well fail */
} tide_kafka_role;

/* Whether the property is given for the connector, or for the consumer, which may be NULL. */
bool tide_kafka_user_set(const tide_kafka_connection *connection, const char *consumer, const char *name);

/* Finds every property of the connector and its consumers that is unknown or refused, and hides the secrets
 * among them from the log. Call while the app boots. */
tide_status tide_kafka_check_each_property(const tide_kafka_connection *connection, tide_error *error);

/* `source` is NULL for a producer, and may be for a standalone consumer. The caller owns `*conf`. */
tide_status tide_kafka_configure(const tide_kafka_connection *connection, tide_kafka_role role,
                                 const tide_source_options *source, rd_kafka_conf_t **conf,
                                 tide_error *error);

/* Creates a handle without brokers and destroys it, since only a handle checks properties against each other
 * and loads the certificates. Takes over `conf`. Returns false, and fills `cause`, if that fails. */
bool tide_kafka_try_conf(rd_kafka_type_t type, rd_kafka_conf_t *conf, char *cause, size_t cause_size);

/* What to write in place of a property of Kafka's Java client. NULL if the name is not one of those. */
const char *tide_kafka_java_advice(const char *name);

#endif
