/* Decides which jobs may start, and who sleeps and wakes. No thread goes idle while a prefetch batch is open,
 * so no message waits behind a slow one while another thread could run it. */
#include "scheduler/dispatch/dispatch.h"

#include "pipeline/identity.h"
#include "scheduler/dispatch/run_queue.h"
#include "scheduler/dispatch/throttle.h"
#include "scheduler/jobs/window.h"
#include "scheduler/source.h"

#include <sched.h>
#include <stdlib.h>

enum {
    TRIES_PER_YIELD = 32,
    MAX_YIELDS = 16,
    /* The records of a prefetch batch are counted only when it closes. It therefore ends at a job whose
     * records take more than this fraction of the window. */
    SMALL_EMITS_PER_WINDOW = 4096,
};

struct tide_dispatch_slot {
    alignas(TIDE_CACHE_LINE) tide_dispatch *dispatch;
    tide_runner *runner;
    tide_job *const *prefetched; /* its thread's own: the job that it runs from a prefetch batch, or NULL */

    /* Under the lock. */
    bool busy; /* counts among the running; a suspect's slot does not while it waits to be alone */
    bool cancelled;
    tide_local_queue local;
};

struct tide_dispatch {
    const tide_consumer_env *env;
    size_t batch_size;
    size_t max_outgoing_size;

    alignas(TIDE_CACHE_LINE) pthread_mutex_t lock; /* for the rest */
    tide_run_queue queue;
    size_t released_size; /* the window's; only the I/O thread writes it, and so reads it freely */
    size_t running;       /* threads */
    size_t sleeping;      /* threads */
    unsigned paused;      /* a set of tide_pause_reason */
    bool waking;          /* a sleeping thread has been signalled, and has yet to wake */

    /* What the I/O thread asked for in tide_dispatch_may_sleep. */
    bool io_asleep;
    bool io_collecting;
    size_t io_min_ready;

    tide_record_list returned;
    tide_throttle throttle;
    pthread_cond_t work;

    alignas(TIDE_CACHE_LINE) tide_job_queue collected; /* the I/O thread's; swapped with the attempted jobs */
    tide_dispatch_slot slots[];
};

tide_dispatch *tide_dispatch_create(const tide_consumer_env *env)
{
    tide_dispatch *dispatch =
        tide_calloc_lines(1, sizeof *dispatch + (env->config->concurrency * sizeof(tide_dispatch_slot)));
    if (!dispatch)
        return NULL;
    dispatch->env = env;
    dispatch->batch_size = env->pipeline->batch_size;
    dispatch->max_outgoing_size = env->config->source.max_in_flight_bytes;
    pthread_mutex_init(&dispatch->lock, NULL);
    tide_condition_init(&dispatch->work);
    tide_throttle_init(&dispatch->throttle, env->config, tide_env_now_ns(env));
    return dispatch;
}

void tide_dispatch_destroy(tide_dispatch *dispatch)
{
    if (!dispatch)
        return;
    for (size_t i = 0; i < dispatch->env->config->concurrency; i++)
        free((void *)dispatch->slots[i].local.jobs);
    free((void *)dispatch->queue.ready.items);
    free((void *)dispatch->queue.attempted.items);
    free((void *)dispatch->collected.items);
    pthread_cond_destroy(&dispatch->work);
    pthread_mutex_destroy(&dispatch->lock);
    free(dispatch);
}

/* A thread that keeps the lock for long has been preempted. Yielding to it is cheaper than having every
 * thread sleep on the lock and then wake the next. */
static void lock(tide_dispatch *dispatch)
{
    for (int tries = 1; tries <= TRIES_PER_YIELD * MAX_YIELDS; tries++) {
        if (pthread_mutex_trylock(&dispatch->lock) == 0)
            return;
        if (tries % TRIES_PER_YIELD == 0)
            sched_yield();
    }
    pthread_mutex_lock(&dispatch->lock);
}

/* One thread is woken at a time, and wakes the next if work is left. Fast handlers therefore use only a few
 * threads, while slow ones soon have them all. An open prefetch batch counts as work: if a thread sleeps
 * while one is open, a wake-up is on its way, so the I/O thread need not wake anyone when it closes the
 * batch. */
static void unlock(tide_dispatch *dispatch, bool wake_one)
{
    bool has_work = dispatch->queue.ready.count > 0 || dispatch->queue.prefetching;
    bool wake = wake_one && dispatch->sleeping > 0 && has_work && !dispatch->waking;
    dispatch->waking |= wake;
    pthread_mutex_unlock(&dispatch->lock);
    if (wake)
        pthread_cond_signal(&dispatch->work);
}

static bool is_backlogged(const tide_dispatch *dispatch)
{
    return dispatch->queue.outgoing_size - dispatch->released_size >= dispatch->max_outgoing_size;
}

static bool io_has_work(const tide_dispatch *dispatch)
{
    return dispatch->queue.ready.count < dispatch->io_min_ready ||
           (dispatch->queue.attempted.count > 0 && (!dispatch->io_collecting || dispatch->running == 0));
}

size_t tide_dispatch_pause(tide_dispatch *dispatch, tide_pause_reason reason, bool paused)
{
    assert(paused || reason != TIDE_PAUSE_SHUTDOWN);
    lock(dispatch);
    dispatch->paused = paused ? dispatch->paused | reason : dispatch->paused & ~(unsigned)reason;
    tide_run_queue_close_batches(&dispatch->queue);
    size_t running = dispatch->running;
    unlock(dispatch, !paused);
    if (reason == TIDE_PAUSE_SHUTDOWN)
        pthread_cond_broadcast(&dispatch->work);
    return running;
}

void tide_dispatch_return_records(tide_dispatch *dispatch, tide_record_list records)
{
    lock(dispatch);
    tide_record_list_append(&dispatch->returned, records);
    bool wake_io = dispatch->io_asleep;
    dispatch->io_asleep = false;
    unlock(dispatch, false);
    if (wake_io)
        tide_source_wake(dispatch->env->source);
}

static bool report_to_breaker(const tide_error *error, void *data)
{
    const tide_dispatch_slot *slot = data;
    tide_dispatch *dispatch = slot->dispatch;
    int64_t now_ns = error ? tide_env_now_ns(dispatch->env) : 0;
    lock(dispatch);
    bool was_closed = dispatch->throttle.breaker == TIDE_BREAKER_CLOSED;
    bool absorbed = tide_throttle_record(&dispatch->throttle, slot, error, now_ns);
    bool is_closed = dispatch->throttle.breaker == TIDE_BREAKER_CLOSED;
    unlock(dispatch, true);

    if (error && was_closed && !is_closed)
        tide_pipeline_log(dispatch->env->pipeline, NULL, TIDE_LOG_WARN,
                          "circuit breaker opened, so the consumer pauses until a probe succeeds: %s: %s",
                          error->kind, error->message);
    else if (is_closed && !was_closed)
        tide_pipeline_log(dispatch->env->pipeline, NULL, TIDE_LOG_INFO, "circuit breaker closed");
    return absorbed;
}

tide_runner *tide_dispatch_attach(tide_dispatch *dispatch, size_t index, uint64_t seed,
                                  tide_dispatch_slot **slot)
{
    const tide_consumer_env *env = dispatch->env;
    assert(index < env->config->concurrency);
    tide_dispatch_slot *self = *slot = &dispatch->slots[index];
    self->dispatch = dispatch;
    self->local.jobs = (tide_job **)tide_calloc_lines(dispatch->batch_size, sizeof(tide_job *));
    tide_breaker_hook *hook = env->config->breaker.failures > 0 ? report_to_breaker : NULL;
    self->runner = self->local.jobs ? tide_runner_create(env->pipeline, seed, hook, self) : NULL;
    return self->runner;
}

static void hand_in(tide_dispatch *dispatch, tide_dispatch_slot *slot)
{
    tide_run_queue_hand_in(&dispatch->queue, &slot->local);
    slot->prefetched = NULL;
    dispatch->running -= slot->busy;
    slot->busy = false;
    if (slot->cancelled) {
        slot->cancelled = false;
        tide_runner_resume(slot->runner);
    }
    if (dispatch->throttle.active)
        tide_throttle_finish(&dispatch->throttle, slot);
}

/* How many jobs may start now. If none, it may lower `*retry_at_ns` to when time alone will change that. */
static size_t count_startable(tide_dispatch *dispatch, int64_t *retry_at_ns)
{
    const tide_consumer_env *env = dispatch->env;
    const tide_job_queue *ready = &dispatch->queue.ready;
    if (ready->count == 0 || dispatch->paused || is_backlogged(dispatch))
        return 0;
    size_t count = dispatch->batch_size;
    if (count > ready->count) {
        int64_t due_ns = tide_time_after(tide_job_queue_at(ready, 0)->fetched_ns, env->config->batch_wait_ms);
        if (tide_env_now_ns(env) < due_ns) {
            *retry_at_ns = due_ns;
            return 0;
        }
        count = ready->count;
    }
    if (!dispatch->throttle.active)
        return count;
    return tide_throttle_allowance(&dispatch->throttle, count, tide_env_now_ns(env), retry_at_ns);
}

/* A prefetch batch holds no more than the thread's share of the ready jobs. */
static void take(tide_dispatch *dispatch, tide_dispatch_slot *slot, size_t count, bool prefetch)
{
    tide_run_queue_take(&dispatch->queue, &slot->local, count);
    slot->busy = slot->local.jobs[0]->suspicion == TIDE_UNSUSPECTED;
    dispatch->running += slot->busy;
    if (dispatch->throttle.active) {
        tide_throttle_start(&dispatch->throttle, slot->local.count, slot);
    } else if (prefetch && slot->busy && dispatch->batch_size == 1) {
        size_t share = dispatch->queue.ready.count / dispatch->env->config->concurrency;
        if (share < 2)
            return;
        tide_run_queue_prefetch(&dispatch->queue, &slot->local, share);
        slot->prefetched = slot->local.prefetched;
    }
}

static void sleep_until(tide_dispatch *dispatch, int64_t time_ns)
{
    dispatch->sleeping++;
    if (time_ns == TIDE_NEVER)
        pthread_cond_wait(&dispatch->work, &dispatch->lock);
    else
        tide_condition_wait_until(&dispatch->work, &dispatch->lock, time_ns);
    dispatch->sleeping--;
    dispatch->waking = false;
}

static tide_job_span exchange_under_lock(tide_dispatch_slot *slot, bool is_fast, bool wait)
{
    tide_dispatch *dispatch = slot->dispatch;
    lock(dispatch);
    /* Prefetch only when handing in a job, since that makes the I/O thread collect soon and close the batch.
     */
    bool prefetch = is_fast && slot->local.count > 0;
    hand_in(dispatch, slot);
    for (;; prefetch = false) {
        if (dispatch->queue.ready.count == 0 || is_backlogged(dispatch))
            tide_run_queue_close_batches(&dispatch->queue);
        int64_t retry_at_ns = TIDE_NEVER;
        size_t count = count_startable(dispatch, &retry_at_ns);
        if (count > 0)
            take(dispatch, slot, count, prefetch);
        bool returns = count > 0 || !wait || (dispatch->paused & TIDE_PAUSE_SHUTDOWN);
        bool wake_io = dispatch->io_asleep && io_has_work(dispatch);
        if (!returns && !wake_io) {
            sleep_until(dispatch, retry_at_ns);
            continue;
        }
        if (wake_io)
            dispatch->io_asleep = false;
        unlock(dispatch, count > 0);
        if (wake_io)
            tide_source_wake(dispatch->env->source);
        if (returns)
            return (tide_job_span){slot->prefetched ? slot->prefetched : slot->local.jobs, slot->local.count};
        lock(dispatch);
    }
}

tide_job_span tide_dispatch_exchange(tide_dispatch_slot *slot, bool is_fast, bool wait)
{
    if (slot->prefetched && is_fast &&
        (*slot->prefetched)->outgoing.size <= slot->dispatch->max_outgoing_size / SMALL_EMITS_PER_WINDOW &&
        tide_local_queue_advance(&slot->local, (size_t)(slot->prefetched - slot->local.prefetched)))
        return (tide_job_span){++slot->prefetched, 1};
    return exchange_under_lock(slot, is_fast, wait);
}

bool tide_dispatch_start_suspect(tide_dispatch_slot *slot, bool alone)
{
    tide_dispatch *dispatch = slot->dispatch;
    lock(dispatch);
    assert(!slot->busy && slot->local.count == 1);
    bool may_start = !(dispatch->paused & ~(unsigned)TIDE_PAUSE_ISOLATION) && !slot->cancelled;
    slot->busy = may_start && alone;
    dispatch->running += slot->busy;
    unlock(dispatch, false);
    return may_start;
}

bool tide_dispatch_reserve(tide_dispatch *dispatch, size_t count)
{
    lock(dispatch);
    bool reserved = tide_job_queue_reserve(&dispatch->queue.ready, count) &&
                    tide_job_queue_reserve(&dispatch->queue.attempted, count);
    unlock(dispatch, false);
    return reserved && tide_job_queue_reserve(&dispatch->collected, count);
}

/* Long borrowers are copied here, since only the lock keeps them from starting meanwhile. */
void tide_dispatch_admit(tide_dispatch *dispatch, tide_job_queue *delivered)
{
    lock(dispatch);
    while (delivered->count > 0) {
        tide_job *job = tide_job_queue_next(delivered);
        if (job->predecessor)
            job->predecessor->successor = job;
        if (job->predecessor && tide_job_is_in(job->predecessor, TIDE_JOBS_UNFINISHED))
            tide_job_transition(job, TIDE_JOB_WAIT);
        else
            tide_run_queue_make_ready(&dispatch->queue, job);
    }
    for (tide_job *job; (job = tide_window_next_long_borrower(dispatch->env->window));)
        if (tide_job_state_of(job) != TIDE_JOB_RUNNING && tide_job_state_of(job) != TIDE_JOB_ORPHANED)
            tide_source_unpin(dispatch->env->source, job);
    unlock(dispatch, true);
}

void tide_dispatch_retry(tide_dispatch *dispatch, tide_job *job)
{
    lock(dispatch);
    tide_run_queue_make_ready(&dispatch->queue, job);
    unlock(dispatch, true);
}

tide_job_queue *tide_dispatch_collect(tide_dispatch *dispatch, tide_staged **records)
{
    tide_job_queue empty = dispatch->collected;
    assert(empty.count == 0);
    lock(dispatch);
    dispatch->io_asleep = false;
    tide_run_queue_close_batches(&dispatch->queue);
    dispatch->collected = dispatch->queue.attempted;
    dispatch->queue.attempted = empty;
    *records = dispatch->returned.first;
    dispatch->returned.first = NULL;
    unlock(dispatch, false);
    return &dispatch->collected;
}

void tide_dispatch_withdraw(tide_dispatch *dispatch, bool newest_first,
                            bool (*select)(tide_job *job, void *data), void *data)
{
    tide_window *window = dispatch->env->window;
    lock(dispatch);
    tide_run_queue_close_batches(&dispatch->queue);
    for (tide_job *job = newest_first ? window->newest : window->oldest; job;
         job = newest_first ? job->older : job->newer) {
        bool in_lane = tide_job_is_in(job, TIDE_JOBS_IN_LANE);
        bool holds_lane = tide_job_is_in(job, TIDE_JOBS_HOLDING_LANE);
        if (!select(job, data) || !in_lane)
            continue;
        tide_lanes_leave(&window->lanes, job);
        /* The successor is another partition's, or is withdrawn later in this pass. */
        if (holds_lane && job->successor)
            tide_run_queue_make_ready(&dispatch->queue, job->successor);
    }
    tide_run_queue_prune(&dispatch->queue);
    unlock(dispatch, true);
}

/* A suspect that still waits to be alone has not started, so any revocation cancels it. */
void tide_dispatch_cancel(tide_dispatch *dispatch, bool all)
{
    lock(dispatch);
    tide_run_queue_close_batches(&dispatch->queue);
    for (size_t s = 0; s < dispatch->env->config->concurrency; s++) {
        tide_dispatch_slot *slot = &dispatch->slots[s];
        tide_partition_state threshold = slot->busy ? TIDE_PARTITION_LOST : TIDE_PARTITION_REVOKING;
        for (size_t i = 0; i < slot->local.count && !slot->cancelled; i++) {
            slot->cancelled = all || tide_job_partition(slot->local.jobs[i])->state >= threshold;
            if (slot->cancelled)
                tide_runner_cancel(slot->runner);
        }
    }
    unlock(dispatch, false);
}

void tide_dispatch_note_released(tide_dispatch *dispatch, size_t released_size)
{
    if (released_size == dispatch->released_size)
        return;
    lock(dispatch);
    bool was_backlogged = is_backlogged(dispatch);
    dispatch->released_size = released_size;
    unlock(dispatch, was_backlogged && !is_backlogged(dispatch));
}

tide_dispatch_load tide_dispatch_measure(tide_dispatch *dispatch)
{
    lock(dispatch);
    tide_dispatch_load load = {.ready = dispatch->queue.ready.count,
                               .attempted = dispatch->queue.attempted.count,
                               .running = dispatch->running,
                               .backlogged = is_backlogged(dispatch),
                               .breaker = dispatch->throttle.breaker};
    unlock(dispatch, false);
    return load;
}

bool tide_dispatch_may_sleep(tide_dispatch *dispatch, bool collecting, size_t min_ready)
{
    lock(dispatch);
    dispatch->io_collecting = collecting;
    dispatch->io_min_ready = min_ready;
    bool may_sleep = !dispatch->returned.first && !io_has_work(dispatch);
    dispatch->io_asleep = may_sleep;
    unlock(dispatch, false);
    return may_sleep;
}

/* A running job's attempts belong to its thread, so the count of its back-offs stands in. */
tide_job_state tide_dispatch_inspect(tide_dispatch *dispatch, const tide_job *job, uint32_t *attempts)
{
    lock(dispatch);
    tide_job_state state = tide_job_state_of(job);
    *attempts = state == TIDE_JOB_RUNNING ? job->backoff_count : job->attempts;
    unlock(dispatch, false);
    return state;
}
