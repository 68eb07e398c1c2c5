/* A consumer's source: the connector's handle, and whether it is connected or has failed. */
#ifndef TIDE_SCHEDULER_SOURCE_H
#define TIDE_SCHEDULER_SOURCE_H

#include "scheduler/env.h"
#include "scheduler/jobs/job.h"

#include <tidemill/inspect.h>

typedef struct tide_source {
    const tide_consumer_env *env;

    /* The I/O thread reads these three freely, and calls the connector with them. */
    const tide_source_ops *ops;
    void *handle; /* NULL once it is closed */
    bool failed;  /* it can never work again */

    pthread_mutex_t wake_lock; /* keeps `wake` from overlapping `close` */
    _Atomic uint64_t events[TIDE_SOURCE_LOST + 1];
    pthread_mutex_t problem_lock; /* for `problem`, and for writing `connected` */
    atomic_bool connected;
    tide_error problem;
} tide_source;

/* Freeing is due even if opening fails. It closes a source that is still open. */
tide_status tide_source_open(tide_source *source, const tide_consumer_env *env, tide_source_host *host,
                             tide_error *error);
void tide_source_free(tide_source *source);

/* Whether other workers could take what this one leaves unread, as on a Redis stream. A source that can
 * requeue has its partitions to itself. */
static inline bool tide_source_is_shared(const tide_source *source)
{
    return !TIDE_CONNECTOR_SLOT(source->env->connection->connector, source, requeue);
}

/* These are for the I/O thread. */
void tide_source_close(tide_source *source, int64_t deadline_ms);
/* The consumer cannot go on: it reads no more, and the scheduler fails, which calls for a drain. */
void tide_source_fail(tide_source *source, const tide_error *error);
/* NULL means connected. Returns whether that has changed. */
bool tide_source_set_problem(tide_source *source, const char *problem);
void tide_source_count(tide_source *source, tide_source_event event, uint64_t amount);
/* Gives the connector its buffer back, if the message can be copied. No thread may be running the job. */
void tide_source_unpin(tide_source *source, tide_job *job);

/* These are for any thread. */
void tide_source_wake(tide_source *source);
/* Fills in the connectivity and the counts of events. The report's `problem` may point into `problem`. */
void tide_source_describe(tide_source *source, tide_consumer_report *report, tide_error *problem);

#endif
