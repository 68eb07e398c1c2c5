/* SASL OAUTHBEARER with tokens from the application. */
#ifndef TIDE_KAFKA_CLIENT_OAUTHBEARER_H
#define TIDE_KAFKA_CLIENT_OAUTHBEARER_H

#include "kafka/client/client.h"

/* Has the client ask the app's token source, if it logs in that way. Fails if nothing can give it a token. */
tide_status tide_kafka_oauthbearer_configure(tide_kafka_client *client, rd_kafka_conf_t *conf,
                                             tide_error *error);

#endif
