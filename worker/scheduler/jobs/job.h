/* A job is one message in flight, from its delivery until it is acknowledged or handed back. */
#ifndef TIDE_SCHEDULER_JOBS_JOB_H
#define TIDE_SCHEDULER_JOBS_JOB_H

#include "base/array.h"
#include "base/thread.h"
#include "pipeline/outgoing.h"
#include "pipeline/pipeline.h"

#include <assert.h>
#include <stdatomic.h>

typedef enum tide_suspicion {
    TIDE_UNSUSPECTED = 0,
    TIDE_SUSPECT, /* runs alone in the process */
    TIDE_POISON,  /* does not run again */
} tide_suspicion;

/* It is laid out so that an attempt that sends nothing writes to one cache line. */
typedef struct tide_job tide_job;
struct tide_job {
    /* For whoever holds the job: a handler thread while it runs, and else the I/O thread. */
    alignas(TIDE_CACHE_LINE) tide_outgoing outgoing;
    int64_t retry_delay_ms;
    const char *error_kind; /* of the failure that it backs off from */
    tide_message message;
    uint64_t hash;     /* identifies the message in the crash journal */
    uint32_t attempts; /* made so far */
    uint8_t outcome;   /* a tide_outcome */
    uint8_t suspicion; /* a tide_suspicion */

    _Atomic uint8_t life_cycle; /* a tide_job_state; only job_state.h touches it */

    /* Under the dispatch lock. The I/O thread freely reads `successor`, which only it writes, and the
     * `outgoing_size` of a job that it has collected. */
    tide_job *successor;  /* the next job of its lane */
    size_t outgoing_size; /* when its attempt ended */

    /* The I/O thread's alone. */
    tide_job *predecessor; /* the previous job of its lane, until that leaves the lane */
    uint64_t lane;         /* 0 when the job is unordered */
    tide_job *older;
    tide_job *newer;
    void *copy; /* holds the message's bytes once they are no longer borrowed */
    int64_t fetched_ns;
    int64_t submitted_ns;
    uint64_t fetched_after; /* how many bytes the consumer had fetched before it */
    size_t size;            /* its share of the window */
    uint32_t unconfirmed;   /* records that a publisher has */
    uint32_t backoff_count; /* how often it has waited for a timer */
};

/* Messages in the form that a source takes them. The owner reserves room for every job. */
typedef TIDE_ARRAY(tide_message *) tide_message_list;

static inline tide_job *tide_job_of(tide_message *message)
{
    return TIDE_CONTAINER_OF(message, tide_job, message);
}

static inline void tide_message_list_add(tide_message_list *list, tide_job *job)
{
    assert(list->count < list->capacity);
    list->items[list->count++] = &job->message;
}

/* Makes a dead letter of a job outside any attempt, and logs it. False when memory runs out. */
bool tide_job_dead_letter(tide_job *job, const tide_pipeline *pipeline, uint32_t attempts,
                          const tide_error *error);

#endif
