/* The scheduler runs an app's consumers: it moves messages from sources through key lanes to handler
 * threads, publishes what they lead to, and acknowledges. Unless noted, call from the app's own thread. */
#ifndef TIDE_SCHEDULER_SCHEDULER_H
#define TIDE_SCHEDULER_SCHEDULER_H

#include "pipeline/pipeline.h"
#include "scheduler/crash/journal.h"
#include "scheduler/settle/publisher.h"

#include <tidemill/inspect.h>

typedef struct tide_scheduler tide_scheduler;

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
    bool watch_idle; /* makes tide_scheduler_idle work, at the price of asking the brokers */
    /* Called from any thread when one of the questions below may have a new answer; must not block. A failed
     * sink is not announced, so ask now and then anyway. May be NULL. */
    void (*changed)(void *data);
    void *data;
    /* For a simulation: no thread is started, and the caller steps each part. */
    bool stepped;
    uint64_t seed; /* 0 for a random one */
} tide_scheduler_options;

/* Opens the sources, and reads nothing yet. Publishing works from here on. */
tide_status tide_scheduler_create(const tide_scheduler_options *options, tide_scheduler **scheduler,
                                  tide_error *error);

/* Starts the consumers' threads. After a failure, drain and destroy as usual. */
tide_status tide_scheduler_start(tide_scheduler *scheduler, tide_error *error);

/* Whether every consumer is connected. Any thread. */
bool tide_scheduler_connected(tide_scheduler *scheduler);

/* Whether nothing is unread, pending or waiting for a retry. */
bool tide_scheduler_idle(tide_scheduler *scheduler);

/* Copies the first failure, if any: a source or a sink that can never work again, which calls for a drain;
 * or, after one, work that it had to leave unacknowledged. */
bool tide_scheduler_failed(tide_scheduler *scheduler, tide_error *error);

/* Begins the drain, and returns. Shortly before `deadline_ms` (tide_monotonic_ms) it cancels what still
 * runs. Fine before `start` too. */
void tide_scheduler_drain(tide_scheduler *scheduler, int64_t deadline_ms);

/* Whether the drain is over: every source is closed and no handler runs. If it is not by the deadline, call
 * tide_journal_note_exiting, and destroy nothing that a handler may use. */
bool tide_scheduler_drained(tide_scheduler *scheduler);

/* Only once drained, or if never started, and when no thread publishes or inspects. Accepts NULL. */
void tide_scheduler_destroy(tide_scheduler *scheduler);

/* Any thread. */
void tide_scheduler_inspect(tide_scheduler *scheduler, tide_consumer_visitor *visit, void *data);

/* Sends what `outgoing` holds, revoking it empty, and waits until all is confirmed, something is refused,
 * `timeout_ms` has passed or `*stop` is set; `stop` may be NULL. Any thread. */
tide_status tide_scheduler_publish(tide_scheduler *scheduler, tide_outgoing *outgoing, int64_t timeout_ms,
                                   const atomic_bool *stop, tide_error *error);

#endif
