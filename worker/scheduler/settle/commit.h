/* The three steps that settle a finished job, on the I/O thread.
 *
 * A job is staged once the broker has confirmed its records and every earlier job of its lane is staged. The
 * staged jobs are committed together; that may end later, or fail and be repeated. Only then are they
 * released: acknowledged to the source, and taken out of the window. */
#ifndef TIDE_SCHEDULER_SETTLE_COMMIT_H
#define TIDE_SCHEDULER_SETTLE_COMMIT_H

#include "scheduler/env.h"
#include "scheduler/jobs/window.h"

/* The I/O thread sets the first two fields, and reserves room for every job in the list. */
typedef struct tide_commit {
    const tide_consumer_env *env;
    uint64_t random;
    tide_message_list to_acknowledge;
    size_t committing; /* how many of them, from the first, are in the commit in progress */
    uint32_t failures; /* in a row */
    int64_t retry_at_ns;
    bool overdue; /* as the source last reported */
} tide_commit;

/* Stages this job and those behind it, as far as they are confirmed and first in their lane. */
static inline void tide_commit_stage(tide_commit *commit, tide_job *job)
{
    for (; job && tide_job_state_of(job) == TIDE_JOB_CONFIRMED && !job->predecessor; job = job->successor) {
        assert(job->unconfirmed == 0 && job->outcome != TIDE_RETRY);
        tide_lanes_leave(&commit->env->window->lanes, job);
        tide_job_transition(job, TIDE_JOB_STAGE);
        tide_message_list_add(&commit->to_acknowledge, job);
    }
}

/* Begins a commit if none is in progress, and releases the jobs of one that has succeeded. */
void tide_commit_advance(tide_commit *commit, int64_t now_ns);

static inline bool tide_commit_pending(const tide_commit *commit)
{
    return commit->to_acknowledge.count > 0;
}

/* Forgets the jobs that have been withdrawn since they were staged, and aborts a commit that has one. */
void tide_commit_prune(tide_commit *commit);

/* Pauses the consumer while its source cannot record acknowledgements, which bounds the work that a crash
 * would repeat. Returns the age of the oldest such acknowledgement. */
int64_t tide_commit_check_overdue(tide_commit *commit, bool draining);

#endif
