/* Keeps a client's login in step with files that are replaced while it runs. */
#ifndef TIDE_KAFKA_CLIENT_CREDENTIALS_H
#define TIDE_KAFKA_CLIENT_CREDENTIALS_H

#include "kafka/library.h"

typedef struct tide_kafka_client tide_kafka_client;

typedef struct tide_kafka_credentials {
    const char *consumer; /* whose properties apply too; may be NULL */
    int64_t due_ms;
    uint64_t loaded; /* a hash of what the library loads only when a handle is created */
    uint64_t latest; /* the same, when the files were last read */
    bool replaced;   /* they differ, and the latest can be loaded */
} tide_kafka_credentials;

/* `conf` is what the client's handle is about to be made from. */
void tide_kafka_credentials_init(tide_kafka_credentials *credentials, const rd_kafka_conf_t *conf);

/* Reads the files again if that is due, and gives the handle a new SASL password for its next login. */
void tide_kafka_credentials_refresh(tide_kafka_client *client);

#endif
