/* A job is one message in flight, from its delivery until it is acknowledged or handed back. */
#ifndef TIDE_SCHEDULER_JOBS_JOB_H
#define TIDE_SCHEDULER_JOBS_JOB_H

#include "base/thread.h"
#include "pipeline/outgoing.h"

#include <tidemill/context.h>

/* Where a job stands with the handler threads. */
typedef enum tide_job_turn {
    TIDE_TURN_WAITING = 0, /* behind an earlier job of its lane */
    TIDE_TURN_READY,
    TIDE_TURN_RUNNING,    /* or in an open batch, where it may have ended or have yet to start */
    TIDE_TURN_RETRY_WAIT, /* failed: it keeps its lane until it runs again */
    TIDE_TURN_DONE,       /* its lane has moved on */
} tide_job_turn;

/* Where a job stands with the I/O thread. */
typedef enum tide_job_phase {
    TIDE_PHASE_DISPATCHED = 0,
    TIDE_PHASE_BACKING_OFF,
    TIDE_PHASE_PUBLISHING,
    TIDE_PHASE_CONFIRMED, /* to be acknowledged, once its lane's earlier jobs are */
    TIDE_PHASE_REVOKED,   /* back from its thread, to find its partition gone */
    TIDE_PHASE_SETTLED,   /* out of its lane, and on its way to the source */
    TIDE_PHASE_ORPHANED,  /* handed back, but a publisher still has its records */
} tide_job_phase;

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
    uint64_t hash;     /* its name in the crash journal */
    uint32_t attempts; /* spent so far */
    uint8_t outcome;   /* a tide_outcome */
    uint8_t suspicion; /* a tide_suspicion */

    /* Under the dispatch lock. The I/O thread freely reads `successor`, which only it writes, and the
     * `staged_size` of a job that it has collected. */
    uint8_t turn; /* a tide_job_turn */
    tide_job *successor;
    size_t staged_size; /* of `outgoing`, when it was handed in */

    /* The I/O thread's alone. */
    tide_job *predecessor; /* the lane's previous job, until that is settled */
    uint64_t lane;         /* 0 when the job is unordered */
    tide_job *older;
    tide_job *newer;
    void *copy; /* holds the message's bytes once they are no longer borrowed */
    int64_t fetched_ns;
    int64_t submitted_ns;
    uint64_t fetched_after; /* how many bytes the consumer had fetched before it */
    size_t size;            /* its share of the window */
    uint32_t unconfirmed;
    uint32_t backoff_count; /* how often it has had to wait for a timer */
    uint8_t phase;          /* a tide_job_phase */
};

#endif
