/* What the app tells the scheduler. */
#ifndef TIDE_SCHEDULER_CONFIG_H
#define TIDE_SCHEDULER_CONFIG_H

#include "pipeline/pipeline.h"
#include "scheduler/crash/journal.h"

#include <tidemill/sys/connector.h>

/* A named connection. The app owns it, and it outlives the scheduler. */
typedef struct tide_named_connection {
    const char *name;
    const tide_connector *connector;
    void *handle; /* what the connector created */
} tide_named_connection;

/* A slot that comes after `reserved` in a connector's `source`, `sink` or `store`; NULL if the table lacks
 * it. */
#define TIDE_CONNECTOR_SLOT(connector, table, slot) \
    ((connector)->table##_size > offsetof(tide_##table##_ops, slot) ? (connector)->table->slot : NULL)

typedef enum tide_ordering {
    TIDE_ORDER_BY_KEY = 0,
    TIDE_ORDER_BY_PARTITION,
    TIDE_ORDER_NONE,
} tide_ordering;

typedef struct tide_breaker_policy {
    uint32_t failures;        /* retries in a row that open it; 0 for no breaker */
    int64_t cooldown_ms;      /* between probes */
    const char *const *kinds; /* the errors that count; none for all */
    size_t kind_count;
} tide_breaker_policy;

/* Commits staged messages, for a delivery mode in which that takes time and can fail. The I/O thread calls
 * it, and has one commit in progress at most. No function blocks. */
typedef struct tide_committer {
    /* The messages are in the order of their lanes, and are borrowed for the call. */
    void (*begin)(void *data, tide_message *const *messages, size_t count);
    /* TIDE_NOT_YET until the commit ends. After a failure, the messages come again in a later commit. */
    tide_status (*poll)(void *data, tide_error *error);
    /* Ends the commit in progress as failed, since one of its messages is being abandoned. */
    void (*abort)(void *data);
    void *data;
} tide_committer;

/* How one consumer is run. What it points to outlives the scheduler. */
typedef struct tide_consumer_config {
    const tide_pipeline *pipeline; /* its `connector` indexes the scheduler's connections */
    tide_source_options source;
    tide_ordering ordering;
    size_t concurrency;
    uint32_t crash_limit;
    int64_t hang_grace_ms; /* how long a handler may ignore its timeout before it counts as hung */
    int64_t batch_wait_ms;
    double rate_limit; /* attempts a second; 0 for no limit */
    size_t rate_burst; /* how many may start at once after a pause; 0 for a tenth of a second's worth */
    tide_breaker_policy breaker;
    const tide_committer *committer; /* NULL for at-least-once delivery, whose commits end at once */
    /* For a sweep: which messages to run; the others stay where they are. On the I/O thread. May be NULL. */
    bool (*select)(const tide_message *message, void *data);
    void *select_data;
} tide_consumer_config;

/* What it points to outlives the scheduler. */
typedef struct tide_scheduler_options {
    const tide_named_connection *connections;
    size_t connection_count;
    const tide_consumer_config *configs; /* may be none, for an app that only publishes */
    size_t config_count;
    tide_logger *logger;
    tide_journal *journal;
    bool watch_idle; /* makes tide_scheduler_idle work, at the cost of asking the brokers */
    /* Called from any thread when a question of scheduler.h may have a new answer; must not block. A failed
     * sink is not announced, so ask now and then anyway. May be NULL. */
    void (*changed)(void *data);
    void *data;
    /* For a simulation: no thread is started, and the caller steps each part. */
    bool stepped;
    uint64_t seed; /* 0 for a random one */
} tide_scheduler_options;

#endif
