/* The window: every job that a consumer has in flight, oldest first, and the memory for them. */
#ifndef TIDE_SCHEDULER_JOBS_WINDOW_H
#define TIDE_SCHEDULER_JOBS_WINDOW_H

#include "scheduler/jobs/job_queue.h"
#include "scheduler/jobs/lanes.h"
#include "scheduler/jobs/timers.h"

/* Zeroed, it is empty. The I/O thread's alone. Whatever a job may need later is reserved when the job is
 * made, so nothing between delivery and settlement can fail for want of memory. */
typedef struct tide_window {
    size_t count;
    size_t size;
    size_t retried;        /* jobs that have had a setback */
    uint64_t fetched_size; /* of all messages so far */
    size_t unstaged_size;  /* what removed jobs had staged, until the dispatch is told */
    tide_job *oldest;
    tide_job *newest;
    tide_job *oldest_borrower; /* where the search for long borrowers goes on; NULL at the end */
    tide_lanes lanes;
    tide_timers timers;
    TIDE_ARRAY(tide_message *) settling; /* on their way to the source */
    tide_job_queue spare;
    size_t capacity; /* how many jobs there are, spare ones included */
    TIDE_ARRAY(tide_job *) slabs;
} tide_window;

enum {
    TIDE_JOBS_PER_SLAB = 128,
    TIDE_FRAMING_SIZE = 64, /* about what a message takes in a buffer beyond its own bytes */
};

/* Adds a slab of spare jobs. False when memory runs out. */
bool tide_window_grow(tide_window *window);

/* A spare job, blank and not yet in the window. There must be one. */
tide_job *tide_window_make_job(tide_window *window);

/* Enters a job whose message has been filled in. */
void tide_window_add(tide_window *window, tide_job *job, int64_t now_ns);

/* Counts what the job has staged toward the window's size, until the job is removed. */
void tide_window_add_staged(tide_window *window, tide_job *job);

/* Counts a setback, and has the job wait for a timer. */
void tide_window_postpone(tide_window *window, tide_job *job, int64_t due_ns);

/* Takes a job out and keeps it for reuse. */
void tide_window_remove(tide_window *window, tide_job *job);

/* The next job that so much has been fetched after that its borrowed bytes may be all that keeps a large
 * buffer alive, or NULL. Each job is returned once at most. */
tide_job *tide_window_next_long_borrower(tide_window *window);

/* Points the message at a copy of its bytes. False if it has one already, or memory runs out. */
bool tide_job_copy_message(tide_job *job);

void tide_window_free(tide_window *window);

#endif
