/* Publishing from outside a handler, where the caller waits for the broker's confirmation. */
#ifndef TIDE_SCHEDULER_PUBLISH_SYNC_H
#define TIDE_SCHEDULER_PUBLISH_SYNC_H

#include "scheduler/settle/publisher.h"
#include "scheduler/supervisor.h"

typedef struct tide_publish_sync {
    tide_publisher *const *publishers;
    tide_supervisor *supervisor;
    pthread_mutex_t lock; /* for the rest */
    pthread_cond_t finished;
    struct tide_publication *timed_out; /* those that their callers no longer wait for */
} tide_publish_sync;

/* Free it only once the publishers are destroyed. */
void tide_publish_sync_init(tide_publish_sync *sync, tide_publisher *const *publishers,
                            tide_supervisor *supervisor);
void tide_publish_sync_free(tide_publish_sync *sync);

/* As tide_scheduler_publish. */
tide_status tide_publish_sync_send(tide_publish_sync *sync, tide_outgoing *outgoing, int64_t timeout_ms,
                                   const atomic_bool *stop, tide_error *error);

#endif
