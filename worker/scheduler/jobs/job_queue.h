/* A queue of jobs. It is a ring and not a list, so that the jobs ahead can be fetched into the cache: most
 * were last written on another core. */
#ifndef TIDE_SCHEDULER_JOBS_JOB_QUEUE_H
#define TIDE_SCHEDULER_JOBS_JOB_QUEUE_H

#include "scheduler/jobs/job.h"

/* Zeroed, it is empty and has no room. Free `items` when done. */
typedef struct tide_job_queue {
    tide_job **items;
    size_t mask;
    size_t head; /* wraps freely */
    size_t count;
} tide_job_queue;

/* Makes room for `count` jobs, so that pushing cannot fail. False when memory runs out. */
bool tide_job_queue_reserve(tide_job_queue *queue, size_t count);

static inline tide_job *tide_job_queue_at(const tide_job_queue *queue, size_t index)
{
    assert(index < queue->count);
    return queue->items[(queue->head + index) & queue->mask];
}

static inline void tide_job_queue_push(tide_job_queue *queue, tide_job *job)
{
    assert(queue->items && queue->count <= queue->mask);
    queue->items[(queue->head + queue->count++) & queue->mask] = job;
}

static inline void tide_job_queue_push_front(tide_job_queue *queue, tide_job *job)
{
    assert(queue->items && queue->count <= queue->mask);
    queue->items[--queue->head & queue->mask] = job;
    queue->count++;
}

static inline tide_job *tide_job_queue_pop(tide_job_queue *queue)
{
    assert(queue->count > 0);
    queue->count--;
    return queue->items[queue->head++ & queue->mask];
}

/* As tide_job_queue_pop, for a thread that will work through all of them. */
static inline tide_job *tide_job_queue_next(tide_job_queue *queue)
{
    const size_t ahead = 8;
    if (queue->count > ahead)
        tide_prefetch_to_write(tide_job_queue_at(queue, ahead), sizeof(tide_job));
    return tide_job_queue_pop(queue);
}

#endif
