/* Workarounds for librdkafka's bugs, and every reliance on what it does not document.
 * All of it is for the thread that owns the client. */
#ifndef TIDE_KAFKA_CLIENT_COMPAT_H
#define TIDE_KAFKA_CLIENT_COMPAT_H

#include "kafka/library.h"

typedef struct tide_kafka_client tide_kafka_client;

/* What can be told from outside about the library's group state. */
typedef struct tide_kafka_compat {
    bool joining; /* by its debug log */
    bool ever_assigned;
    uint64_t joins_when_steady;
    uint64_t joins_when_revoked;
} tide_kafka_compat;

/* The cause of a failed connection, where the error's code does not tell it. */
typedef enum tide_kafka_cause {
    TIDE_KAFKA_CAUSE_UNKNOWN,
    TIDE_KAFKA_CAUSE_UNREACHABLE,
    TIDE_KAFKA_CAUSE_SASL_MECHANISM,
    TIDE_KAFKA_CAUSE_BROKER_CERTIFICATE,
    TIDE_KAFKA_CAUSE_CLIENT_CERTIFICATE,
    TIDE_KAFKA_CAUSE_OTHER_CERTIFICATE,
} tide_kafka_cause;

/* These keep the group state. */
void tide_kafka_compat_configure_consumer(rd_kafka_conf_t *conf);
void tide_kafka_compat_on_log(tide_kafka_client *client, const char *facility, const char *text);
void tide_kafka_compat_on_rebalance(tide_kafka_client *client, rd_kafka_resp_err_t change);
void tide_kafka_compat_on_assign(tide_kafka_client *client);

/* Whether the member has asked to join again since its last assignment. */
bool tide_kafka_compat_is_rejoining(const tide_kafka_client *client);

/* Whether a commit sent at once cannot cost the assignment. `overdue` accepts a small risk that it does. */
bool tide_kafka_compat_may_commit(tide_kafka_client *client, bool overdue, int64_t now_ms);

/* Whether a commit that fails with ILLEGAL_GENERATION has cost the assignment. */
bool tide_kafka_compat_stale_commit_is_final(void);

/* Call after starting to close the consumer, before answering a rebalance, and then poll once more. */
void tide_kafka_compat_before_last_rebalance(tide_kafka_client *client);

/* Whether the consumer can be closed, and its handle destroyed, without a hang or an abort. */
bool tide_kafka_compat_may_close(const tide_kafka_client *client);
bool tide_kafka_compat_may_destroy(const tide_kafka_client *client);

/* Frees a configuration with interceptors that rd_kafka_new has refused. */
void tide_kafka_compat_destroy_refused(rd_kafka_conf_t *conf);

/* Makes the broker threads look at once whether there is something to fetch. */
void tide_kafka_compat_wake_fetchers(tide_kafka_client *client);

/* Whether a fetched offset is only a second copy of the one before `expected`. */
bool tide_kafka_compat_is_refetched(int64_t offset, int64_t expected, int64_t log_end);

/* Whether a record failed only because another in its batch was invalid. */
bool tide_kafka_compat_is_neighbour_invalid(rd_kafka_resp_err_t failure);

/* Whether a report of success may rest on the broker's answer to a later batch, and not to this record's. */
bool tide_kafka_compat_may_be_inferred(const rd_kafka_message_t *report);

/* What the text of an error says about its cause. */
tide_kafka_cause tide_kafka_compat_cause_of(const char *reason);

/* Whether a log line is no reason for a warning, whatever its severity. */
bool tide_kafka_compat_is_noise(const char *facility, const char *text);

#endif
