/* Makes, counts and reuses jobs. */
#include "scheduler/jobs/window.h"

#include <stdlib.h>

enum {
    BORROWED_SLACK = 4 << 20, /* what finished messages may keep of buffers, beyond the window's size */
};

bool tide_window_grow(tide_window *window)
{
    size_t jobs = window->capacity + TIDE_JOBS_PER_SLAB;
    if (!tide_lanes_reserve(&window->lanes, jobs) || !tide_array_reserve(&window->timers, jobs) ||
        !tide_job_queue_reserve(&window->spare, jobs))
        return false;
    tide_job *slab = tide_calloc_lines(TIDE_JOBS_PER_SLAB, sizeof *slab);
    if (!slab || !tide_array_push(&window->slabs, slab)) {
        free(slab);
        return false;
    }
    for (size_t i = 0; i < TIDE_JOBS_PER_SLAB; i++)
        tide_job_queue_push(&window->spare, &slab[i]);
    window->capacity = jobs;
    return true;
}

tide_job *tide_window_make_job(tide_window *window)
{
    tide_job *job = tide_job_queue_next(&window->spare);
    assert(!job->copy && !job->outgoing.first && job->unconfirmed == 0);
    tide_job_transition(job, TIDE_JOB_DELIVER);
    job->message = (tide_message){0};
    job->attempts = 0;
    job->suspicion = TIDE_UNSUSPECTED;
    job->successor = NULL;
    job->outgoing_size = 0;
    job->predecessor = NULL;
    job->lane = 0;
    job->backoff_count = 0;
    return job;
}

void tide_window_add(tide_window *window, tide_job *job, int64_t now_ns)
{
    job->size = tide_message_size(&job->message);
    job->fetched_ns = now_ns;
    job->fetched_after = window->fetched_size;
    window->count++;
    window->size += job->size;
    window->fetched_size += job->size + TIDE_FRAMING_SIZE;
    tide_job_partition(job)->count++;
    tide_job_partition(job)->bytes += job->size;

    job->older = window->newest;
    job->newer = NULL;
    *(window->newest ? &window->newest->newer : &window->oldest) = job;
    window->newest = job;
    if (!window->oldest_borrower)
        window->oldest_borrower = job;
}

void tide_window_begin_publishing(tide_window *window, tide_job *job, int64_t now_ns)
{
    assert(tide_job_state_of(job) == TIDE_JOB_FINISHED);
    tide_job_transition(job, TIDE_JOB_PUBLISH);
    job->submitted_ns = now_ns;
    job->size += job->outgoing.size;
    tide_job_partition(job)->bytes += job->outgoing.size;
    window->size += job->outgoing.size;
    window->publishing++;
}

void tide_window_end_publishing(tide_window *window, tide_job *job, tide_job_event event)
{
    assert(tide_job_is_in(job, TIDE_JOBS_PUBLISHING) && window->publishing > 0);
    tide_job_transition(job, event);
    window->publishing--;
}

void tide_window_back_off(tide_window *window, tide_job *job, tide_job_event event, int64_t due_ns)
{
    tide_job_transition(job, event);
    window->retried += job->backoff_count == 0;
    job->backoff_count++;
    tide_timers_add(&window->timers, job, due_ns);
}

static void release(tide_window *window, tide_job *job, int64_t now_ns)
{
    /* An orphan has left its partition, which may be gone by now. */
    tide_job_state state = tide_job_state_of(job);
    if (state != TIDE_JOB_ORPHANED) {
        tide_assigned_partition *partition = tide_job_partition(job);
        assert(partition->count > 0 && partition->bytes >= job->size);
        partition->count--;
        partition->bytes -= job->size;
        if (state == TIDE_JOB_COMMITTING) {
            partition->acknowledged++;
            partition->acknowledged_ns = now_ns;
        }
    }
    if (job->unconfirmed > 0) {
        tide_job_transition(job, TIDE_JOB_ORPHAN);
        return;
    }
    tide_job_transition(job, TIDE_JOB_RELEASE);
    if (job->backoff_count > 0)
        window->retried--;
    window->count--;
    window->size -= job->size;
    window->released_size += job->outgoing_size;
    *(job->older ? &job->older->newer : &window->oldest) = job->newer;
    *(job->newer ? &job->newer->older : &window->newest) = job->older;
    if (window->oldest_borrower == job)
        window->oldest_borrower = job->newer;

    if (job->copy) {
        free(job->copy);
        job->copy = NULL;
    }
    if (job->outgoing.arena.chunks)
        tide_outgoing_clear(&job->outgoing);
    tide_job_queue_push_front(&window->spare, job);
}

void tide_window_release(tide_window *window, tide_message *const *messages, size_t count, int64_t now_ns)
{
    for (size_t i = 0; i < count; i++)
        release(window, tide_job_of(messages[i]), now_ns);
}

tide_job *tide_window_next_long_borrower(tide_window *window)
{
    tide_job *job = window->oldest_borrower;
    uint64_t allowed = window->size + (window->count * TIDE_FRAMING_SIZE) + BORROWED_SLACK;
    if (!job || window->fetched_size - job->fetched_after <= allowed)
        return NULL;
    window->oldest_borrower = job->newer;
    return job;
}

#ifndef NDEBUG
bool tide_window_is_consistent(const tide_window *window)
{
    size_t count = 0, size = 0, publishing = 0, on_timer = 0, unsettled = 0;
    for (const tide_job *job = window->oldest; job; job = job->newer) {
        count++;
        size += job->size;
        publishing += tide_job_is_in(job, TIDE_JOBS_PUBLISHING);
        on_timer += tide_job_is_in(job, TIDE_JOBS_ON_TIMER);
        unsettled += tide_job_state_of(job) != TIDE_JOB_ORPHANED;
    }
    return count == window->count && size == window->size && publishing == window->publishing &&
           on_timer == window->timers.count && unsettled == tide_partitions_unsettled(&window->partitions);
}
#endif

void tide_window_free(tide_window *window)
{
    for (size_t slab = 0; slab < window->slabs.count; slab++) {
        tide_job *jobs = window->slabs.items[slab];
        for (size_t i = 0; i < TIDE_JOBS_PER_SLAB; i++) {
            free(jobs[i].copy);
            tide_outgoing_free(&jobs[i].outgoing);
        }
        free(jobs);
    }
    free((void *)window->slabs.items);
    free((void *)window->spare.items);
    tide_partitions_free(&window->partitions);
    free(window->timers.items);
    tide_lanes_free(&window->lanes);
}
