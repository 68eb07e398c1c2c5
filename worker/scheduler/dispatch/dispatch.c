/* Where the I/O thread and the handler threads meet. No thread goes idle while a batch is open, so no message
 * waits behind a slow one while another thread could run it. */
#include "scheduler/consumer.h"

#include <sched.h>

enum {
    TRIES_PER_YIELD = 32,
    MAX_YIELDS = 16,
    /* What a batch has staged is counted only when it closes, so it ends at a job that stages more than this
     * fraction of the window. */
    SMALL_EMITS_PER_WINDOW = 4096,
};

/* Whoever keeps the lock for long has lost its CPU. Lending it one is cheaper than having every thread fall
 * asleep on the lock, and then wake the next. */
void tide_dispatch_lock(tide_dispatch *dispatch)
{
    for (int tries = 1; tries <= TRIES_PER_YIELD * MAX_YIELDS; tries++) {
        if (pthread_mutex_trylock(&dispatch->lock) == 0)
            return;
        if (tries % TRIES_PER_YIELD == 0)
            sched_yield();
    }
    pthread_mutex_lock(&dispatch->lock);
}

void tide_dispatch_make_ready(tide_dispatch *dispatch, tide_job *job)
{
    job->turn = TIDE_TURN_READY;
    tide_job_queue_push(&dispatch->ready, job);
}

/* One thread is woken at a time, and wakes the next if work is left. Quick handlers so finish a batch on the
 * threads that the CPUs can run, while slow ones soon have them all. An open batch counts as work: while any
 * thread sleeps beside one, a wake is on its way, so the I/O thread need wake nobody for what it takes back.
 */
void tide_dispatch_unlock_and_wake_one(tide_dispatch *dispatch)
{
    bool has_work = dispatch->ready.count > 0 || dispatch->with_batches;
    bool wake = dispatch->sleeping > 0 && has_work && !dispatch->waking;
    dispatch->waking |= wake;
    pthread_mutex_unlock(&dispatch->lock);
    if (wake)
        pthread_cond_signal(&dispatch->work);
}

static void finish(tide_dispatch *dispatch, tide_job *const *jobs, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        tide_job *job = jobs[i];
        job->turn = job->outcome == TIDE_RETRY ? TIDE_TURN_RETRY_WAIT : TIDE_TURN_DONE;
        if (job->turn == TIDE_TURN_DONE && job->successor)
            tide_dispatch_make_ready(dispatch, job->successor);
        job->staged_size = job->outgoing.size;
        dispatch->staged_size += job->staged_size;
        tide_job_queue_push(&dispatch->done, job);
    }
}

/* `link` leads to the thread in the list of those with batches. */
static void close_batch(tide_dispatch *dispatch, tide_handler_thread **link)
{
    tide_handler_thread *thread = *link;
    tide_prefetch_batch *batch = &thread->batch;
    size_t running = tide_prefetch_batch_close(batch);
    finish(dispatch, batch->jobs, running);
    for (size_t i = batch->count; --i > running;) {
        batch->jobs[i]->turn = TIDE_TURN_READY;
        tide_job_queue_push_front(&dispatch->ready, batch->jobs[i]);
    }
    thread->jobs[0] = batch->jobs[running];
    thread->has_batch = false;
    *link = thread->next_with_batch;
}

void tide_dispatch_close_batches(tide_dispatch *dispatch)
{
    while (dispatch->with_batches)
        close_batch(dispatch, &dispatch->with_batches);
}

static void hand_in(tide_dispatch *dispatch, tide_handler_thread *thread)
{
    if (thread->has_batch) {
        tide_handler_thread **link = &dispatch->with_batches;
        while (*link != thread)
            link = &(*link)->next_with_batch;
        close_batch(dispatch, link);
    }
    finish(dispatch, thread->jobs, thread->job_count);
    thread->job_count = 0;
    dispatch->running -= thread->busy;
    thread->busy = false;
    if (thread->cancelled) {
        thread->cancelled = false;
        tide_runner_resume(thread->runner);
    }
    if (dispatch->throttle.active)
        tide_throttle_finish(&dispatch->throttle, thread);
}

static const tide_job *first_ready(const tide_dispatch *dispatch)
{
    return tide_job_queue_at(&dispatch->ready, 0);
}

/* How many jobs may start now. When none, `*retry_at_ns` may be lowered to when time alone will change that.
 */
static size_t startable(tide_consumer *consumer, int64_t *retry_at_ns)
{
    tide_dispatch *dispatch = &consumer->dispatch;
    if (dispatch->ready.count == 0 || dispatch->held || dispatch->commit_overdue || dispatch->stopping ||
        tide_consumer_backlogged(consumer))
        return 0;
    size_t count = consumer->pipeline->batch_size;
    if (count > dispatch->ready.count) {
        int64_t due_ns = tide_time_after(first_ready(dispatch)->fetched_ns, consumer->config->batch_wait_ms);
        if (tide_consumer_now_ns(consumer) < due_ns) {
            *retry_at_ns = due_ns;
            return 0;
        }
        count = dispatch->ready.count;
    }
    if (!dispatch->throttle.active)
        return count;
    return tide_throttle_allowance(&dispatch->throttle, count, tide_consumer_now_ns(consumer), retry_at_ns);
}

/* A suspect makes a batch of its own. */
static void take(tide_dispatch *dispatch, tide_handler_thread *thread, size_t count)
{
    bool suspect = first_ready(dispatch)->suspicion != TIDE_UNSUSPECTED;
    do {
        tide_job *job = tide_job_queue_pop(&dispatch->ready);
        job->turn = TIDE_TURN_RUNNING;
        thread->jobs[thread->job_count++] = job;
    } while (thread->job_count < count && !suspect && first_ready(dispatch)->suspicion == TIDE_UNSUSPECTED);
    thread->busy = !suspect;
    dispatch->running += thread->busy;
    if (dispatch->throttle.active)
        tide_throttle_start(&dispatch->throttle, thread->job_count, thread);
}

/* Adds the next ready jobs to the one that the thread has taken, up to its share of them. */
static void fill_batch(tide_handler_thread *thread)
{
    tide_consumer *consumer = thread->consumer;
    tide_dispatch *dispatch = &consumer->dispatch;
    size_t share = dispatch->ready.count / consumer->config->concurrency;
    if (share < 2 || !thread->busy || dispatch->throttle.active || consumer->pipeline->batch_size > 1)
        return;
    tide_prefetch_batch *batch = &thread->batch;
    batch->jobs[0] = thread->jobs[0];
    for (size_t i = 0; i + 1 < share && i + 1 < TIDE_PREFETCH_BATCH_SIZE; i++) {
        const tide_job *job = tide_job_queue_at(&dispatch->ready, i);
        tide_prefetch(&job->message, 1);
        tide_prefetch_to_write(&job->turn, 1);
    }
    size_t count = 1;
    for (; count < share && count < TIDE_PREFETCH_BATCH_SIZE &&
           first_ready(dispatch)->suspicion == TIDE_UNSUSPECTED;
         count++) {
        tide_job *job = tide_job_queue_pop(&dispatch->ready);
        job->turn = TIDE_TURN_RUNNING;
        batch->jobs[count] = job;
        batch->payloads[count] = job->message.payload.data;
    }
    batch->count = count;
    tide_prefetch_batch_open(batch);
    thread->current = batch->jobs;
    thread->has_batch = true;
    thread->next_with_batch = dispatch->with_batches;
    dispatch->with_batches = thread;
}

static bool go_on_in_batch(tide_handler_thread *thread)
{
    const size_t small_share = thread->consumer->config->source.max_in_flight_bytes / SMALL_EMITS_PER_WINDOW;
    if (thread->current == thread->jobs || !thread->is_fast ||
        (*thread->current)->outgoing.size > small_share ||
        !tide_prefetch_batch_advance(&thread->batch, (size_t)(thread->current - thread->batch.jobs)))
        return false;
    thread->current++;
    return true;
}

/* True for the one caller that is to wake it. */
static bool claim_io_wake(tide_dispatch *dispatch)
{
    if (!dispatch->io_asleep)
        return false;
    bool has_news = dispatch->done.count > 0 && (dispatch->wake_when_done || dispatch->running == 0);
    dispatch->io_asleep = !has_news && dispatch->ready.count >= dispatch->wake_below_ready;
    return !dispatch->io_asleep;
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

static bool exchange_under_lock(tide_handler_thread *thread, bool wait)
{
    tide_consumer *consumer = thread->consumer;
    tide_dispatch *dispatch = &consumer->dispatch;
    tide_dispatch_lock(dispatch);
    /* A batch opens only as a job is handed in, which sends the I/O thread by soon to close it. */
    bool wants_batch = thread->is_fast && thread->job_count > 0;
    hand_in(dispatch, thread);
    thread->current = thread->jobs;
    for (;; wants_batch = false) {
        if (dispatch->ready.count == 0 || tide_consumer_backlogged(consumer))
            tide_dispatch_close_batches(dispatch);
        int64_t retry_at_ns = TIDE_NEVER;
        size_t count = startable(consumer, &retry_at_ns);
        if (count > 0)
            take(dispatch, thread, count);
        if (count > 0 && wants_batch)
            fill_batch(thread);
        bool leaves = count > 0 || !wait || dispatch->stopping;
        bool wake_io_thread = claim_io_wake(dispatch);
        if (!leaves && !wake_io_thread) {
            sleep_until(dispatch, retry_at_ns);
            continue;
        }
        if (count > 0)
            tide_dispatch_unlock_and_wake_one(dispatch);
        else
            pthread_mutex_unlock(&dispatch->lock);
        if (wake_io_thread)
            tide_consumer_wake_io_thread(consumer);
        if (leaves)
            return count > 0;
        tide_dispatch_lock(dispatch);
    }
}

bool tide_dispatch_exchange(tide_handler_thread *thread, bool wait)
{
    return go_on_in_batch(thread) || exchange_under_lock(thread, wait);
}

bool tide_dispatch_ask_breaker(const tide_error *error, void *data)
{
    const tide_handler_thread *thread = data;
    tide_consumer *consumer = thread->consumer;
    tide_throttle *throttle = &consumer->dispatch.throttle;
    int64_t now_ns = error ? tide_consumer_now_ns(consumer) : 0;
    tide_dispatch_lock(&consumer->dispatch);
    bool was_closed = throttle->breaker == TIDE_BREAKER_CLOSED;
    bool excused = tide_throttle_record(throttle, thread, error, now_ns);
    bool is_closed = throttle->breaker == TIDE_BREAKER_CLOSED;
    tide_dispatch_unlock_and_wake_one(&consumer->dispatch);

    if (error && was_closed && !is_closed)
        tide_pipeline_log(consumer->pipeline, NULL, TIDE_LOG_WARN,
                          "circuit breaker opened, so the consumer pauses until a probe succeeds: %s: %s",
                          error->kind, error->message);
    else if (is_closed && !was_closed)
        tide_pipeline_log(consumer->pipeline, NULL, TIDE_LOG_INFO, "circuit breaker closed");
    return excused;
}

void tide_dispatch_receive(tide_completion *self, tide_staged *first, tide_staged *last)
{
    tide_consumer *consumer = TIDE_CONTAINER_OF(self, tide_consumer, completion);
    tide_dispatch *dispatch = &consumer->dispatch;
    tide_dispatch_lock(dispatch);
    *(dispatch->returned ? &dispatch->last_returned->next_in_list : &dispatch->returned) = first;
    dispatch->last_returned = last;
    bool wake_io_thread = dispatch->io_asleep;
    dispatch->io_asleep = false;
    pthread_mutex_unlock(&dispatch->lock);
    if (wake_io_thread)
        tide_consumer_wake_io_thread(consumer);
}
