/* The jobs that pass between the I/O thread and the handler threads. It has no lock of its own: unless noted,
 * the dispatcher calls these functions under its lock.
 *
 * With fast handlers, that lock and moving each job into the thread's cache cost more than the handler. Such
 * a thread therefore takes a prefetch batch: jobs that it runs one by one without the lock. The jobs do not
 * become its own. Whoever holds the lock can close the batch, and gets back all but the job that runs. */
#ifndef TIDE_SCHEDULER_DISPATCH_RUN_QUEUE_H
#define TIDE_SCHEDULER_DISPATCH_RUN_QUEUE_H

#include "scheduler/jobs/job_queue.h"
#include "scheduler/jobs/job_state.h"

enum {
    TIDE_PREFETCH_BATCH_SIZE = 32
};

/* What one handler thread has taken. */
typedef struct tide_local_queue {
    tide_job **jobs; /* of one run; out of date while its prefetch batch is open */
    size_t count;

    bool prefetching; /* its prefetch batch is open */
    struct tide_local_queue *next_prefetching;
    tide_job *prefetched[TIDE_PREFETCH_BATCH_SIZE];
    const char *payloads[TIDE_PREFETCH_BATCH_SIZE]; /* for the cache: the jobs ahead may be gone by then */
    size_t prefetched_count;
    _Atomic size_t running; /* an index into `prefetched`; TIDE_PREFETCH_BATCH_SIZE once it is closed */
} tide_local_queue;

/* Zeroed, it is empty and has no room. */
typedef struct tide_run_queue {
    tide_job_queue ready;
    tide_job_queue attempted;
    tide_local_queue *prefetching; /* a list */
    size_t outgoing_size;          /* of the emits and dead letters of all attempts so far */
} tide_run_queue;

static inline void tide_run_queue_make_ready(tide_run_queue *queue, tide_job *job)
{
    tide_job_transition(job, TIDE_JOB_MAKE_READY);
    tide_job_queue_push(&queue->ready, job);
}

/* Moves up to `count` ready jobs to an empty local queue. A suspect is taken alone. */
void tide_run_queue_take(tide_run_queue *queue, tide_local_queue *local, size_t count);

/* Opens a prefetch batch of up to `count` jobs, which begins with the one that the thread has taken. */
void tide_run_queue_prefetch(tide_run_queue *queue, tide_local_queue *local, size_t count);

/* Empties a local queue whose run has ended. */
void tide_run_queue_hand_in(tide_run_queue *queue, tide_local_queue *local);

/* Closes every prefetch batch, which leaves each thread with only the jobs that it runs. */
void tide_run_queue_close_batches(tide_run_queue *queue);

/* Drops the jobs that have been withdrawn since they were queued. */
void tide_run_queue_prune(tide_run_queue *queue);

/* For the queue's own thread, without the lock, once the prefetched job at `index` has ended. False when
 * there is no other to run. True hands that job to whoever closes the batch: the thread must not touch it
 * again. */
static inline bool tide_local_queue_advance(tide_local_queue *local, size_t index)
{
    size_t next = index + 1;
    if (next == local->prefetched_count || !atomic_compare_exchange_strong(&local->running, &index, next))
        return false;
    if (next + 1 < local->prefetched_count) {
        tide_prefetch(&local->prefetched[next + 1]->outgoing, sizeof(tide_outgoing));
        tide_prefetch(local->payloads[next + 1], 4 * TIDE_CACHE_LINE);
    }
    return true;
}

#endif
