/* Giving work back: when a partition is revoked or lost, and when the worker drains, which revokes them all.
 */
#include "scheduler/consumer.h"

enum {
    /* How long a revoked partition waits for confirmations, and with it the group's whole rebalance. */
    REVOKED_PUBLISHING_MS = 30000,
    /* How long before a drain's deadline its last steps begin, at most. */
    CANCEL_MARGIN_MS = 2000,
    CLOSE_MARGIN_MS = 1000,
    EXIT_MARGIN_MS = 200,
};

static bool is_in_play(const tide_job *job)
{
    return job->phase != TIDE_PHASE_SETTLED && job->phase != TIDE_PHASE_ORPHANED;
}

static bool must_go(const tide_job *job)
{
    if (job->phase == TIDE_PHASE_ORPHANED)
        return false;
    const tide_partition_state *state = tide_job_partition(job);
    if (job->phase == TIDE_PHASE_DISPATCHED)
        return state->revoking && (job->turn == TIDE_TURN_WAITING || job->turn == TIDE_TURN_READY);
    if (job->phase == TIDE_PHASE_PUBLISHING || job->phase == TIDE_PHASE_CONFIRMED)
        return state->fenced;
    return state->revoking;
}

/* Its lane passes to its successor, which is another partition's or is withdrawn next. */
void tide_revoke_pull(tide_consumer *consumer, tide_job *job)
{
    tide_window *window = &consumer->window;
    bool has_lane = job->turn == TIDE_TURN_READY || job->turn == TIDE_TURN_RETRY_WAIT;
    tide_lanes_leave(&window->lanes, job);
    if (has_lane && job->successor)
        tide_dispatch_make_ready(&consumer->dispatch, job->successor);
    consumer->publishing -= job->phase == TIDE_PHASE_PUBLISHING;
    job->phase = TIDE_PHASE_SETTLED;
    window->settling.items[window->settling.count++] = &job->message;
}

void tide_revoke_prune_ready(tide_dispatch *dispatch)
{
    for (size_t left = dispatch->ready.count; left > 0; left--) {
        tide_job *job = tide_job_queue_pop(&dispatch->ready);
        if (is_in_play(job))
            tide_job_queue_push(&dispatch->ready, job);
    }
}

/* A suspect that still waits to be alone has not started, so any revocation calls it off. */
static void cancel_threads(tide_consumer *consumer)
{
    for (size_t t = 0; t < consumer->config->concurrency; t++) {
        tide_handler_thread *thread = &consumer->threads[t];
        for (size_t i = 0; i < thread->job_count && !thread->cancelled; i++) {
            const tide_partition_state *state = tide_job_partition(thread->jobs[i]);
            thread->cancelled =
                consumer->drain.cancelled || state->lost || (state->revoking && !thread->busy);
            if (thread->cancelled)
                tide_runner_cancel(thread->runner);
        }
    }
}

void tide_revoke_abandon(tide_consumer *consumer)
{
    tide_window *window = &consumer->window;
    if (window->settling.count == 0)
        return;
    consumer->connection->connector->source->abandon(consumer->source, window->settling.items,
                                                     window->settling.count);
    for (size_t i = 0; i < window->settling.count; i++) {
        tide_job *job = TIDE_CONTAINER_OF(window->settling.items[i], tide_job, message);
        tide_job_partition(job)->count--;
        tide_job_partition(job)->bytes -= job->size;
        if (job->unconfirmed > 0)
            job->phase = TIDE_PHASE_ORPHANED;
        else
            tide_window_remove(window, job);
    }
    window->settling.count = 0;
}

void tide_revoke(tide_consumer *consumer, int64_t now_ns)
{
    tide_dispatch *dispatch = &consumer->dispatch;
    tide_window *window = &consumer->window;
    consumer->must_revoke = false;

    tide_dispatch_lock(dispatch);
    tide_dispatch_close_batches(dispatch);
    for (tide_job *job = window->oldest; job; job = job->newer)
        if (must_go(job))
            tide_revoke_pull(consumer, job);
    tide_revoke_prune_ready(dispatch);
    cancel_threads(consumer);
    tide_dispatch_unlock_and_wake_one(dispatch);

    tide_timers_filter(&window->timers, is_in_play);
    tide_revoke_abandon(consumer);
    for (tide_job *job = window->oldest; job; job = job->newer)
        tide_settlement_release_lane(consumer, job);
    tide_settlement_acknowledge(consumer, now_ns);
}

static int64_t margin_ms(int64_t longest_ms, int64_t available_ms)
{
    int64_t share_ms = available_ms * longest_ms / (CANCEL_MARGIN_MS * INT64_C(4));
    return share_ms < longest_ms ? share_ms : longest_ms;
}

static void begin_drain(tide_consumer *consumer, int64_t deadline_ms, int64_t now_ns)
{
    int64_t available_ms = deadline_ms - (now_ns / TIDE_NS_PER_MS);
    if (available_ms > INT32_MAX)
        available_ms = INT32_MAX;
    consumer->drain = (tide_drain){
        .begun = true,
        .cancel_at_ns = tide_time_after(0, deadline_ms - margin_ms(CANCEL_MARGIN_MS, available_ms)),
        .give_up_at_ns = tide_time_after(0, deadline_ms - margin_ms(CLOSE_MARGIN_MS, available_ms)),
        .close_by_ms = deadline_ms - margin_ms(EXIT_MARGIN_MS, available_ms),
    };
    for (size_t i = 0; i < consumer->partitions.count; i++)
        consumer->partitions.items[i]->revoking = true;
    consumer->must_revoke = true;
    const tide_source_ops *source = consumer->connection->connector->source;
    if (source->stop_reading)
        source->stop_reading(consumer->source);
}

static void give_up(tide_consumer *consumer, size_t held)
{
    tide_error error;
    tide_error_set(
        &error, TIDE_TIMED_OUT, "drain.timeout",
        "consumer \"%s\" ran out of shutdown_timeout with %zu message%s unacknowledged, %zu of them "
        "waiting for the broker; they will be delivered again",
        consumer->pipeline->consumer.name, held, held == 1 ? "" : "s", consumer->publishing);
    tide_scheduler_fail(consumer->scheduler, &error);
    consumer->drain.gave_up = true;
    for (size_t i = 0; i < consumer->partitions.count; i++)
        consumer->partitions.items[i]->fenced = true;
    consumer->must_revoke = true;
}

static size_t count_held(const tide_consumer *consumer)
{
    size_t held = 0;
    for (size_t i = 0; i < consumer->partitions.count; i++)
        held += consumer->partitions.items[i]->count;
    return held;
}

static void advance_drain(tide_consumer *consumer, int64_t now_ns)
{
    tide_drain *drain = &consumer->drain;
    if (!drain->cancelled && now_ns >= drain->cancel_at_ns) {
        drain->cancelled = true;
        consumer->must_revoke = true;
        tide_journal_note_exiting(consumer->scheduler->options.journal);
    } else if (!drain->gave_up && now_ns >= drain->give_up_at_ns && count_held(consumer) > 0) {
        give_up(consumer, count_held(consumer));
    }
}

/* Says why a job of a revoking partition is to wait no longer, if so. A confirmed one waits for an earlier
 * job of its lane, which may be another partition's. */
static bool waits_in_vain(const tide_consumer *consumer, const tide_job *job, int64_t now_ns, tide_error *why)
{
    int64_t since_ns = tide_job_partition(job)->revoked_ns;
    if (job->phase == TIDE_PHASE_PUBLISHING) {
        for (const tide_staged *staged = job->outgoing.first; staged; staged = staged->next)
            if (tide_publisher_failed(consumer->scheduler->publishers[staged->connector], why))
                return true;
        if (job->submitted_ns > since_ns)
            since_ns = job->submitted_ns;
    }
    if (consumer->drain.begun || now_ns < tide_time_after(since_ns, REVOKED_PUBLISHING_MS))
        return false;
    tide_error_set(
        why, TIDE_TIMED_OUT, "publish.timeout",
        "the broker has not confirmed what it or an earlier one of its key sent, and its partition "
        "has to move");
    return true;
}

void tide_revoke_expire(tide_consumer *consumer, int64_t now_ns)
{
    if (consumer->publishing == 0)
        return;
    for (const tide_job *job = consumer->window.oldest; job; job = job->newer) {
        if (job->phase != TIDE_PHASE_PUBLISHING && job->phase != TIDE_PHASE_CONFIRMED)
            continue;
        tide_partition_state *state = tide_job_partition(job);
        tide_error why;
        if (!state->revoking || state->fenced || !waits_in_vain(consumer, job, now_ns, &why))
            continue;
        tide_pipeline_log(consumer->pipeline, &job->message, TIDE_LOG_WARN,
                          "this message is handed back, and will run again: %s", why.message);
        state->fenced = true;
        consumer->must_revoke = true;
    }
}

bool tide_revoke_advance(tide_consumer *consumer, int64_t now_ns)
{
    int64_t deadline_ms = atomic_load(&consumer->drain_deadline_ms);
    if (consumer->drain.begun)
        advance_drain(consumer, now_ns);
    else if (deadline_ms != TIDE_NEVER)
        begin_drain(consumer, deadline_ms, now_ns);
    if (consumer->must_revoke)
        tide_revoke(consumer, now_ns);
    return consumer->drain.begun && count_held(consumer) == 0;
}
