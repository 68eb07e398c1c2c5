/* The state machine of a job, and the only code that writes a job's state. docs/architecture.md draws it.
 *
 * The dispatcher changes WAITING, READY and RUNNING, under its lock. The I/O thread changes the other states,
 * and may read any state without the lock. */
#ifndef TIDE_SCHEDULER_JOBS_JOB_STATE_H
#define TIDE_SCHEDULER_JOBS_JOB_STATE_H

#include "scheduler/jobs/job.h"

typedef enum tide_job_state {
    TIDE_JOB_FREE = 0,
    TIDE_JOB_DELIVERED,   /* filled in by the source, and not yet dispatched */
    TIDE_JOB_WAITING,     /* behind an unfinished job of its lane */
    TIDE_JOB_READY,       /* in the run queue */
    TIDE_JOB_RUNNING,     /* or in an open prefetch batch, where it may have ended or have yet to start */
    TIDE_JOB_FAILED,      /* its attempt asked for a retry */
    TIDE_JOB_RETRY_WAIT,  /* a timer will make it ready again */
    TIDE_JOB_FINISHED,    /* its outcome is final, and the next job of its lane may run */
    TIDE_JOB_PUBLISHING,  /* a publisher has its emits or its dead letter */
    TIDE_JOB_RESEND_WAIT, /* its dead letter was refused, and a timer will submit it again */
    TIDE_JOB_CONFIRMED,   /* the broker has all its records; it waits for the earlier jobs of its lane */
    TIDE_JOB_STAGED,      /* out of its lane, and in the list to acknowledge */
    TIDE_JOB_COMMITTING,  /* in the commit that is in progress */
    TIDE_JOB_ABANDONING,  /* in the list to abandon */
    TIDE_JOB_REQUEUING,   /* in the list to requeue */
    TIDE_JOB_ORPHANED,    /* abandoned, but a publisher still has its records */
} tide_job_state;

typedef enum tide_job_event {
    TIDE_JOB_DELIVER,
    TIDE_JOB_WAIT,
    TIDE_JOB_MAKE_READY,
    TIDE_JOB_START,
    TIDE_JOB_PUT_BACK,
    TIDE_JOB_FAIL,
    TIDE_JOB_BACK_OFF,
    TIDE_JOB_FINISH,
    TIDE_JOB_PUBLISH,
    TIDE_JOB_REFUSE,
    TIDE_JOB_CONFIRM,
    TIDE_JOB_STAGE,
    TIDE_JOB_COMMIT,
    TIDE_JOB_ABORT,
    TIDE_JOB_ABANDON,
    TIDE_JOB_REQUEUE,
    TIDE_JOB_ORPHAN,
    TIDE_JOB_RELEASE,
} tide_job_event;

#define IN(state) (1 << TIDE_JOB_##state)

/* Sets of states. */
enum {
    TIDE_JOBS_UNSTARTED = IN(WAITING) | IN(READY),
    /* First among the unfinished jobs of its lane, so that the others wait for it. */
    TIDE_JOBS_HOLDING_LANE = IN(READY) | IN(RUNNING) | IN(FAILED) | IN(RETRY_WAIT),
    TIDE_JOBS_UNFINISHED = IN(WAITING) | TIDE_JOBS_HOLDING_LANE,
    TIDE_JOBS_PUBLISHING = IN(PUBLISHING) | IN(RESEND_WAIT),
    TIDE_JOBS_IN_LANE = TIDE_JOBS_UNFINISHED | IN(FINISHED) | TIDE_JOBS_PUBLISHING | IN(CONFIRMED),
    TIDE_JOBS_SETTLING = TIDE_JOBS_PUBLISHING | IN(CONFIRMED) | IN(STAGED) | IN(COMMITTING),
    TIDE_JOBS_ATTEMPTED = IN(FAILED) | IN(FINISHED),
    TIDE_JOBS_ON_TIMER = IN(RETRY_WAIT) | IN(RESEND_WAIT),
};

/* For each event, the states in which it may occur and the state that follows. */
static const struct {
    int from;
    tide_job_state to;
} tide_job_transitions[] = {
    [TIDE_JOB_DELIVER] = {IN(FREE), TIDE_JOB_DELIVERED},
    [TIDE_JOB_WAIT] = {IN(DELIVERED), TIDE_JOB_WAITING},
    [TIDE_JOB_MAKE_READY] = {IN(DELIVERED) | IN(WAITING) | IN(RETRY_WAIT), TIDE_JOB_READY},
    [TIDE_JOB_START] = {IN(READY), TIDE_JOB_RUNNING},
    [TIDE_JOB_PUT_BACK] = {IN(RUNNING), TIDE_JOB_READY},
    [TIDE_JOB_FAIL] = {IN(RUNNING), TIDE_JOB_FAILED},
    [TIDE_JOB_BACK_OFF] = {IN(FAILED), TIDE_JOB_RETRY_WAIT},
    [TIDE_JOB_FINISH] = {IN(RUNNING), TIDE_JOB_FINISHED},
    [TIDE_JOB_PUBLISH] = {IN(FINISHED) | IN(RESEND_WAIT), TIDE_JOB_PUBLISHING},
    [TIDE_JOB_REFUSE] = {IN(PUBLISHING), TIDE_JOB_RESEND_WAIT},
    [TIDE_JOB_CONFIRM] = {IN(FINISHED) | IN(PUBLISHING), TIDE_JOB_CONFIRMED},
    [TIDE_JOB_STAGE] = {IN(CONFIRMED), TIDE_JOB_STAGED},
    [TIDE_JOB_COMMIT] = {IN(STAGED), TIDE_JOB_COMMITTING},
    [TIDE_JOB_ABORT] = {IN(COMMITTING), TIDE_JOB_STAGED},
    [TIDE_JOB_ABANDON] = {IN(DELIVERED) | TIDE_JOBS_UNSTARTED | TIDE_JOBS_ATTEMPTED | IN(RETRY_WAIT) |
                              TIDE_JOBS_SETTLING,
                          TIDE_JOB_ABANDONING},
    [TIDE_JOB_REQUEUE] = {TIDE_JOBS_UNSTARTED, TIDE_JOB_REQUEUING},
    [TIDE_JOB_ORPHAN] = {IN(ABANDONING), TIDE_JOB_ORPHANED},
    [TIDE_JOB_RELEASE] = {IN(COMMITTING) | IN(ABANDONING) | IN(REQUEUING) | IN(ORPHANED), TIDE_JOB_FREE},
};

#undef IN

static inline tide_job_state tide_job_state_of(const tide_job *job)
{
    return (tide_job_state)atomic_load_explicit(&job->life_cycle, memory_order_relaxed);
}

static inline bool tide_job_is_in(const tide_job *job, int states)
{
    return (states >> tide_job_state_of(job)) & 1;
}

/* Without assertions, this compiles to the store of a constant. */
static inline void tide_job_transition(tide_job *job, tide_job_event event)
{
    assert(tide_job_is_in(job, tide_job_transitions[event].from));
    atomic_store_explicit(&job->life_cycle, (uint8_t)tide_job_transitions[event].to, memory_order_relaxed);
}

#endif
