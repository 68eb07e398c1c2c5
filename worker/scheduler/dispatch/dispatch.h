/* The dispatcher: the one place where a consumer's I/O thread and its handler threads meet. Each function
 * takes the dispatch lock itself, and no other file can. */
#ifndef TIDE_SCHEDULER_DISPATCH_DISPATCH_H
#define TIDE_SCHEDULER_DISPATCH_DISPATCH_H

#include "pipeline/runner.h"
#include "scheduler/env.h"
#include "scheduler/jobs/job_queue.h"
#include "scheduler/jobs/job_state.h"

#include <tidemill/inspect.h>

typedef struct tide_dispatch tide_dispatch;

/* NULL when memory runs out. Destroying accepts NULL. */
tide_dispatch *tide_dispatch_create(const tide_consumer_env *env);
void tide_dispatch_destroy(tide_dispatch *dispatch);

/* Why no job may start. A shutdown cannot be undone. */
typedef enum tide_pause_reason {
    TIDE_PAUSE_ISOLATION = 1, /* a suspect needs the process to itself */
    TIDE_PAUSE_COMMIT_OVERDUE = 2,
    TIDE_PAUSE_SHUTDOWN = 4,
} tide_pause_reason;

/* Sets or clears a reason, and returns how many threads still run jobs. Any thread. */
size_t tide_dispatch_pause(tide_dispatch *dispatch, tide_pause_reason reason, bool paused);

/* Passes records that a publisher has finished to the I/O thread. Any thread. */
void tide_dispatch_return_records(tide_dispatch *dispatch, tide_record_list records);

/* These are for a handler thread, which has one slot. */

typedef struct tide_dispatch_slot tide_dispatch_slot;

/* The jobs of one run. */
typedef struct tide_job_span {
    tide_job *const *items;
    size_t count;
} tide_job_span;

/* Gives the slot at `index`, and a runner that reports to the circuit breaker and that the dispatcher cancels
 * only while the slot has jobs. The caller owns the runner. NULL when memory runs out. */
tide_runner *tide_dispatch_attach(tide_dispatch *dispatch, size_t index, uint64_t seed,
                                  tide_dispatch_slot **slot);

/* Hands in the slot's jobs and takes the next. Without `wait`, it returns none when none may start now; with
 * it, only at shutdown. A thread whose attempts are fast gets a prefetch batch. */
tide_job_span tide_dispatch_exchange(tide_dispatch_slot *slot, bool is_fast, bool wait);

/* False if the slot's suspect is not to start after all. Otherwise the slot counts as running if `alone`. */
bool tide_dispatch_start_suspect(tide_dispatch_slot *slot, bool alone);

/* The rest is for the I/O thread. */

/* Makes room for `count` jobs. False when memory runs out. */
bool tide_dispatch_reserve(tide_dispatch *dispatch, size_t count);

/* Takes over delivered jobs that have joined their lanes, which empties the queue. */
void tide_dispatch_admit(tide_dispatch *dispatch, tide_job_queue *delivered);

/* Makes a job ready whose retry is due. */
void tide_dispatch_retry(tide_dispatch *dispatch, tide_job *job);

/* Returns the jobs whose attempts have ended, which the caller must pop, and the returned records. */
tide_job_queue *tide_dispatch_collect(tide_dispatch *dispatch, tide_staged **records);

/* Offers each job of the window to `select`, under the lock. To take a job, `select` moves it to ABANDONING
 * or REQUEUING and returns true; the job then leaves its lane and the run queue. */
void tide_dispatch_withdraw(tide_dispatch *dispatch, bool newest_first,
                            bool (*select)(tide_job *job, void *data), void *data);

/* Cancels the runs that hold a job of a lost partition, or all of them. */
void tide_dispatch_cancel(tide_dispatch *dispatch, bool all);

/* Passes on the window's `released_size`, which may end a backlog. */
void tide_dispatch_note_released(tide_dispatch *dispatch, size_t released_size);

typedef struct tide_dispatch_load {
    size_t ready;     /* jobs */
    size_t attempted; /* jobs that wait to be collected */
    size_t running;   /* threads */
    bool backlogged;  /* outgoing records fill the window by themselves, so nothing starts */
    tide_breaker_state breaker;
} tide_dispatch_load;

tide_dispatch_load tide_dispatch_measure(tide_dispatch *dispatch);

/* False if the I/O thread has work already. Otherwise the dispatcher wakes its source when records return,
 * when fewer than `min_ready` jobs are ready, and when an attempt ends. While the I/O thread is `collecting`
 * by the clock, only the end of the last running attempt wakes it. */
bool tide_dispatch_may_sleep(tide_dispatch *dispatch, bool collecting, size_t min_ready);

/* A job's state, and its attempts as of that state. */
tide_job_state tide_dispatch_inspect(tide_dispatch *dispatch, const tide_job *job, uint32_t *attempts);

#endif
