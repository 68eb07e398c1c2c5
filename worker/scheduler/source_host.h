/* The scheduler's side of a source: what it says about partitions, and the messages that it delivers. On the
 * I/O thread. */
#ifndef TIDE_SCHEDULER_SOURCE_HOST_H
#define TIDE_SCHEDULER_SOURCE_HOST_H

#include "scheduler/jobs/job_queue.h"
#include "scheduler/settle/revoke.h"

typedef struct tide_consumer_host {
    tide_source_host callbacks;
    const tide_consumer_env *env;
    tide_revoke *revoke;
    uint64_t lane_seed;
    tide_job_queue delivered; /* in this poll */
    int64_t requeue_at_ns;    /* TIDE_NEVER unless the assignment has just changed */
} tide_consumer_host;

/* Returns what to open the source with. */
tide_source_host *tide_consumer_host_init(tide_consumer_host *host, const tide_consumer_env *env,
                                          tide_revoke *revoke, uint64_t lane_seed);
void tide_consumer_host_free(tide_consumer_host *host);

/* Passes what the last poll delivered through the lanes to the dispatcher. */
void tide_consumer_host_admit(tide_consumer_host *host);

/* Requeues messages, if that is due after a change of the assignment. */
void tide_consumer_host_rebalance(tide_consumer_host *host, int64_t now_ns);

#endif
