/* The window: every job that a consumer has in flight, oldest first, and the memory for them. */
#ifndef TIDE_SCHEDULER_JOBS_WINDOW_H
#define TIDE_SCHEDULER_JOBS_WINDOW_H

#include "scheduler/jobs/job_queue.h"
#include "scheduler/jobs/job_state.h"
#include "scheduler/jobs/lanes.h"
#include "scheduler/jobs/partitions.h"
#include "scheduler/jobs/timers.h"

/* Zeroed, it is empty. The I/O thread's alone: its parts read the counts, and only these functions write
 * them. Whatever a job may need later is reserved when the job is made, so nothing between delivery and
 * settlement can fail for want of memory. */
typedef struct tide_window {
    size_t count;
    size_t size;
    size_t publishing;     /* jobs in the states TIDE_JOBS_PUBLISHING */
    size_t retried;        /* jobs that have backed off */
    uint64_t fetched_size; /* of all messages so far */
    size_t released_size;  /* of the outgoing records of removed jobs, in all */
    tide_job *oldest;
    tide_job *newest;
    tide_job *oldest_borrower; /* where the search for long borrowers goes on; NULL at the end */
    tide_partitions partitions;
    tide_lanes lanes;
    tide_timers timers;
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

/* A spare job for the source to fill in, not yet in the window. There must be one. */
tide_job *tide_window_make_job(tide_window *window);

/* Enters a job whose message has been filled in. */
void tide_window_add(tide_window *window, tide_job *job, int64_t now_ns);

/* Has a finished job count as publishing. Its records count toward the size until the job is removed. */
void tide_window_begin_publishing(tide_window *window, tide_job *job, int64_t now_ns);
/* Applies the event that ends a job's publishing. */
void tide_window_end_publishing(tide_window *window, tide_job *job, tide_job_event event);

/* Applies an event that leads to a state on a timer, and sets the timer. */
void tide_window_back_off(tide_window *window, tide_job *job, tide_job_event event, int64_t due_ns);

/* Takes out the jobs of messages that the source has got back, and keeps them for reuse. One whose records a
 * publisher still has is orphaned instead; release it again when they are back. */
void tide_window_release(tide_window *window, tide_message *const *messages, size_t count, int64_t now_ns);

/* The next job that is old enough to be pinning a fetch buffer alone, or NULL. Each is returned once at most.
 */
tide_job *tide_window_next_long_borrower(tide_window *window);

#ifndef NDEBUG
/* Whether the counts agree with the jobs. It walks the whole window. */
bool tide_window_is_consistent(const tide_window *window);
#endif

void tide_window_free(tide_window *window);

#endif
