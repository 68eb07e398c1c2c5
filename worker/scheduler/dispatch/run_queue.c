/* Moves jobs between the shared queues and the threads' local ones. */
#include "scheduler/dispatch/run_queue.h"

static bool next_is_suspect(const tide_run_queue *queue)
{
    return tide_job_queue_at(&queue->ready, 0)->suspicion != TIDE_UNSUSPECTED;
}

static tide_job *start_next(tide_run_queue *queue)
{
    tide_job *job = tide_job_queue_pop(&queue->ready);
    tide_job_transition(job, TIDE_JOB_START);
    return job;
}

void tide_run_queue_take(tide_run_queue *queue, tide_local_queue *local, size_t count)
{
    assert(local->count == 0 && count > 0 && count <= queue->ready.count);
    bool suspect = next_is_suspect(queue);
    do
        local->jobs[local->count++] = start_next(queue);
    while (local->count < count && !suspect && !next_is_suspect(queue));
}

void tide_run_queue_prefetch(tide_run_queue *queue, tide_local_queue *local, size_t count)
{
    assert(local->count == 1 && !local->prefetching && count <= queue->ready.count);
    if (count > TIDE_PREFETCH_BATCH_SIZE)
        count = TIDE_PREFETCH_BATCH_SIZE;
    for (size_t i = 0; i + 1 < count; i++) {
        const tide_job *job = tide_job_queue_at(&queue->ready, i);
        tide_prefetch(&job->message, 1);
        tide_prefetch_to_write(&job->outcome, 1);
    }
    local->prefetched[0] = local->jobs[0];
    size_t taken = 1;
    for (; taken < count && !next_is_suspect(queue); taken++) {
        tide_job *job = start_next(queue);
        local->prefetched[taken] = job;
        local->payloads[taken] = job->message.payload.data;
    }
    local->prefetched_count = taken;
    atomic_store_explicit(&local->running, 0, memory_order_relaxed);
    local->prefetching = true;
    local->next_prefetching = queue->prefetching;
    queue->prefetching = local;
}

static void end_attempts(tide_run_queue *queue, tide_job *const *jobs, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        tide_job *job = jobs[i];
        if (job->outcome == TIDE_RETRY) {
            tide_job_transition(job, TIDE_JOB_FAIL);
        } else {
            tide_job_transition(job, TIDE_JOB_FINISH);
            if (job->successor)
                tide_run_queue_make_ready(queue, job->successor);
        }
        job->outgoing_size = job->outgoing.size;
        queue->outgoing_size += job->outgoing_size;
        tide_job_queue_push(&queue->attempted, job);
    }
}

/* `link` leads to the local queue in the list. The jobs before the one that runs have ended, and those after
 * it will not start. */
static void close_batch(tide_run_queue *queue, tide_local_queue **link)
{
    tide_local_queue *local = *link;
    size_t running = atomic_exchange(&local->running, TIDE_PREFETCH_BATCH_SIZE);
    assert(running < local->prefetched_count);
    end_attempts(queue, local->prefetched, running);
    for (size_t i = local->prefetched_count; --i > running;) {
        tide_job_transition(local->prefetched[i], TIDE_JOB_PUT_BACK);
        tide_job_queue_push_front(&queue->ready, local->prefetched[i]);
    }
    local->jobs[0] = local->prefetched[running];
    local->prefetching = false;
    *link = local->next_prefetching;
}

void tide_run_queue_hand_in(tide_run_queue *queue, tide_local_queue *local)
{
    if (local->prefetching) {
        tide_local_queue **link = &queue->prefetching;
        while (*link != local)
            link = &(*link)->next_prefetching;
        close_batch(queue, link);
    }
    end_attempts(queue, local->jobs, local->count);
    local->count = 0;
}

void tide_run_queue_close_batches(tide_run_queue *queue)
{
    while (queue->prefetching)
        close_batch(queue, &queue->prefetching);
}

static void keep_only(tide_job_queue *jobs, int states)
{
    for (size_t left = jobs->count; left > 0; left--) {
        tide_job *job = tide_job_queue_pop(jobs);
        if (tide_job_is_in(job, states))
            tide_job_queue_push(jobs, job);
    }
}

void tide_run_queue_prune(tide_run_queue *queue)
{
    keep_only(&queue->ready, TIDE_JOBS_UNSTARTED);
    keep_only(&queue->attempted, TIDE_JOBS_ATTEMPTED);
}
