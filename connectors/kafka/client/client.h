/* A librdkafka handle, with its logs, its login and what is known of its connections.
 *
 * Every callback runs within a poll of the handle, on the thread that owns the client. */
#ifndef TIDE_KAFKA_CLIENT_CLIENT_H
#define TIDE_KAFKA_CLIENT_CLIENT_H

#include <tidemill/kafka.h>
#include <tidemill/log.h>

#include "kafka/client/background_call.h"
#include "kafka/client/compat.h"
#include "kafka/client/credentials.h"
#include "kafka/client/interceptor.h"
#include "kafka/settings.h"

typedef struct tide_kafka_client {
    rd_kafka_t *handle;
    const tide_kafka_connection *connection;
    tide_logger *logger;
    void *owner;   /* for callbacks that the owner sets, which get the client as their opaque */
    int wakeup_fd; /* a duplicate of the owner's, since the client can outlive the owner */
    rd_kafka_queue_t *logs;
    bool shows_debug;      /* the user asked for the library's debug lines */
    bool has_automatic_id; /* its group.instance.id is not the user's */
    tide_kafka_compat compat;
    tide_kafka_credentials credentials;
    int64_t refused_ms; /* when TLS or a login last failed; 0 for never */
    tide_kafka_request_stats requests;
    tide_kafka_background_call call;
    tide_kafka_background_call topic_check; /* apart from `call`, so that no commit waits for a leader */
    tide_kafka_token_source tokens;

    /* The last failure to reach a broker. It is over once any broker answers. */
    struct {
        rd_kafka_resp_err_t code;
        int64_t since_ms; /* 0 if there is none */
        int64_t last_ms;
        bool all_brokers_down;
        bool refused; /* by TLS or SASL, so that waiting is unlikely to help */
        char text[768];
    } last_error;
} tide_kafka_client;

/* Takes over `conf`. A consumer's events all come through rd_kafka_consumer_poll, and notify the wake-up, as
 * do a producer's. */
tide_status tide_kafka_client_open(const tide_kafka_connection *connection, rd_kafka_conf_t *conf,
                                   rd_kafka_type_t type, const tide_wakeup *wakeup, void *owner,
                                   tide_kafka_client **client, tide_error *error);

/* Frees the client, in the background if that outlasts the deadline. The caller must have destroyed its
 * messages, queues and topics. Accepts NULL. */
void tide_kafka_client_close(tide_kafka_client *client, int64_t deadline_ms);

/* Has the queue notify the owner's wake-up whenever it stops being empty. */
void tide_kafka_client_watch_queue(const tide_kafka_client *client, rd_kafka_queue_t *queue);

/* Passes on the library's log, and keeps the login current. Calls nothing of the owner's. */
void tide_kafka_client_serve_logs(tide_kafka_client *client);

/* Why the cluster is out of reach, or NULL. Valid until the next poll. */
const char *tide_kafka_client_problem(tide_kafka_client *client, int64_t now_ms);

/* The library's code for the error after which the handle can never work again, if any, and its cause. */
rd_kafka_resp_err_t tide_kafka_client_fatal(tide_kafka_client *client, tide_error *error);

/* Whether a broker refuses the client, and its certificates or keys have been replaced since it loaded them.
 * Only a new client can use the new ones. */
bool tide_kafka_client_is_outdated(const tide_kafka_client *client);

/* If the client logs in with OAUTHBEARER, has it ask the app's token source. Fails if there is none. */
tide_status tide_kafka_oauthbearer_configure(tide_kafka_client *client, rd_kafka_conf_t *conf,
                                             tide_error *error);

#endif
