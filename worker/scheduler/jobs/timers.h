/* Jobs that wait for a time, the earliest first. A job's state says what it waits for. */
#ifndef TIDE_SCHEDULER_JOBS_TIMERS_H
#define TIDE_SCHEDULER_JOBS_TIMERS_H

#include "scheduler/jobs/job_state.h"

typedef struct tide_timer {
    int64_t due_ns;
    tide_job *job;
} tide_timer;

/* The I/O thread's alone. Reserve room for every job beforehand, so that adding cannot fail. */
typedef TIDE_ARRAY(tide_timer) tide_timers;

void tide_timers_add(tide_timers *timers, tide_job *job, int64_t due_ns);

/* TIDE_NEVER when there is none. */
int64_t tide_timers_next_ns(const tide_timers *timers);

/* Removes and returns a job that is due, or NULL. */
tide_job *tide_timers_pop(tide_timers *timers, int64_t now_ns);

/* Drops the timers of jobs that no longer wait for one. */
void tide_timers_prune(tide_timers *timers);

#endif
