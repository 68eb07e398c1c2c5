/* A batch: jobs that a handler thread takes at once and runs one by one, without the dispatch lock.
 *
 * With quick handlers, that lock and the way of each job into the thread's cache cost more than the handler.
 * A batch does not make the jobs the thread's own: whoever holds the lock can close it at any moment, and
 * gets all of them but the one that runs. */
#ifndef TIDE_SCHEDULER_DISPATCH_PREFETCH_BATCH_H
#define TIDE_SCHEDULER_DISPATCH_PREFETCH_BATCH_H

#include "base/thread.h"
#include "scheduler/jobs/job.h"

#include <stdatomic.h>

enum {
    TIDE_PREFETCH_BATCH_SIZE = 32
};

typedef struct tide_prefetch_batch {
    /* Written under the dispatch lock, by its thread. */
    tide_job *jobs[TIDE_PREFETCH_BATCH_SIZE];
    const char *
        payloads[TIDE_PREFETCH_BATCH_SIZE]; /* to prefetch: the jobs ahead may be gone, and cannot be asked */
    size_t count;

    _Atomic size_t running; /* an index into `jobs`; TIDE_PREFETCH_BATCH_SIZE once it is closed */
} tide_prefetch_batch;

/* Opens it on the jobs that it has been filled with, of which the first runs. */
static inline void tide_prefetch_batch_open(tide_prefetch_batch *batch)
{
    atomic_store_explicit(&batch->running, 0, memory_order_relaxed);
}

/* For its thread, once the job at `place` has ended. False when there is no other for it to run. True hands
 * that job and its outcome to whoever closes the batch, so the thread must not touch it again. */
static inline bool tide_prefetch_batch_advance(tide_prefetch_batch *batch, size_t place)
{
    size_t next = place + 1;
    if (next == batch->count || !atomic_compare_exchange_strong(&batch->running, &place, next))
        return false;
    if (next + 1 < batch->count) {
        tide_prefetch(&batch->jobs[next + 1]->outgoing, sizeof(tide_outgoing));
        tide_prefetch(batch->payloads[next + 1], 4 * TIDE_CACHE_LINE);
    }
    return true;
}

/* Returns the index of the job that runs. Those before it have ended, and the rest will not start. */
static inline size_t tide_prefetch_batch_close(tide_prefetch_batch *batch)
{
    return atomic_exchange(&batch->running, TIDE_PREFETCH_BATCH_SIZE);
}

#endif
