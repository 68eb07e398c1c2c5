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
        !tide_array_reserve(&window->settling, jobs) || !tide_job_queue_reserve(&window->spare, jobs))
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
    job->message = (tide_message){0};
    job->attempts = 0;
    job->suspicion = TIDE_UNSUSPECTED;
    job->turn = TIDE_TURN_WAITING;
    job->successor = NULL;
    job->staged_size = 0;
    job->predecessor = NULL;
    job->lane = 0;
    job->backoff_count = 0;
    job->phase = TIDE_PHASE_DISPATCHED;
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

    job->older = window->newest;
    job->newer = NULL;
    *(window->newest ? &window->newest->newer : &window->oldest) = job;
    window->newest = job;
    if (!window->oldest_borrower)
        window->oldest_borrower = job;
}

void tide_window_add_staged(tide_window *window, tide_job *job)
{
    job->size += job->outgoing.size;
    window->size += job->outgoing.size;
}

void tide_window_postpone(tide_window *window, tide_job *job, int64_t due_ns)
{
    window->retried += job->backoff_count == 0;
    job->backoff_count++;
    tide_timers_add(&window->timers, job, due_ns);
}

void tide_window_remove(tide_window *window, tide_job *job)
{
    if (job->backoff_count > 0)
        window->retried--;
    window->count--;
    window->size -= job->size;
    window->unstaged_size += job->staged_size;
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

tide_job *tide_window_next_long_borrower(tide_window *window)
{
    tide_job *job = window->oldest_borrower;
    uint64_t allowed = window->size + (window->count * TIDE_FRAMING_SIZE) + BORROWED_SLACK;
    if (!job || window->fetched_size - job->fetched_after <= allowed)
        return NULL;
    window->oldest_borrower = job->newer;
    return job;
}

bool tide_job_copy_message(tide_job *job)
{
    if (job->copy)
        return false;
    job->copy = malloc(tide_message_copy_size(&job->message));
    if (job->copy)
        tide_message_copy_bytes(&job->message, job->copy);
    return job->copy != NULL;
}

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
    free((void *)window->settling.items);
    free(window->timers.items);
    tide_lanes_free(&window->lanes);
}
