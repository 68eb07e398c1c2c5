/* A consumer's I/O thread. It runs no handler, so nothing that a handler does can cost the group membership.
 */
#include "scheduler/consumer.h"

#include <time.h>

enum {
    TICK_MS = 100,
    /* While attempts keep ending, the I/O thread comes by this often to collect them, and nobody has to wake
     * it. */
    COLLECT_MS = 2,
    DRAIN_POLL_MS = 10,
    IDLE_POLL_MS = 20,
    /* Bounds on how many messages it keeps ahead of the handlers. */
    MIN_LOOKAHEAD = 256,
    MAX_LOOKAHEAD = 4096,
};

void tide_io_thread_fail(tide_consumer *consumer, const tide_error *error)
{
    tide_error failure;
    tide_error_set(&failure, TIDE_FAILED, error->kind, "consumer \"%s\": %s",
                   consumer->pipeline->consumer.name, error->message);
    consumer->broken = true;
    tide_report_connectivity(&consumer->report, consumer->pipeline->logger, error->message);
    atomic_store(&consumer->connected, false);
    tide_scheduler_fail(consumer->scheduler, &failure);
}

/* About a tick's worth of work. A slow consumer so leaves the backlog to other workers, and a quick one
 * reuses few enough jobs to keep them in the cache. */
static size_t lookahead(const tide_consumer *consumer)
{
    size_t handled = consumer->handled_this_tick + consumer->handled_last_tick;
    size_t least = MIN_LOOKAHEAD + (2 * consumer->config->concurrency * consumer->pipeline->batch_size);
    return least + (handled < MAX_LOOKAHEAD ? handled : MAX_LOOKAHEAD);
}

/* How many messages count toward the lookahead. On a shared queue, those that wait in lanes do too, but only
 * while more first attempts are ready than the threads can take: else reading on may find the keys that stuck
 * or hot ones hide. Hold the dispatch lock. */
static size_t count_read_ahead(const tide_consumer *consumer)
{
    const tide_dispatch *dispatch = &consumer->dispatch;
    const tide_window *window = &consumer->window;
    size_t ready = dispatch->ready.count;
    size_t batch_size = consumer->pipeline->batch_size;
    size_t idle_threads = consumer->config->concurrency - dispatch->running;
    size_t due_retries = window->retried - window->timers.count;
    if (!tide_consumer_shares_queue(consumer) || ready <= due_retries + (idle_threads * batch_size))
        return ready;
    size_t started =
        consumer->publishing + window->timers.count + dispatch->done.count + (dispatch->running * batch_size);
    return window->count > started + ready ? window->count - started : ready;
}

static tide_room window_room(const tide_consumer *consumer)
{
    const tide_source_options *limits = &consumer->config->source;
    const tide_window *window = &consumer->window;
    if (consumer->drain.begun || window->count >= limits->max_in_flight ||
        window->size >= limits->max_in_flight_bytes)
        return (tide_room){0};
    return (tide_room){limits->max_in_flight - window->count, limits->max_in_flight_bytes - window->size};
}

static int poll_timeout_ms(const tide_consumer *consumer, bool collecting, int64_t now_ns)
{
    int64_t until_ns = tide_timers_next_ns(&consumer->window.timers);
    if (consumer->tick_at_ns < until_ns)
        until_ns = consumer->tick_at_ns;
    int64_t timeout_ms = until_ns > now_ns ? (until_ns - now_ns + TIDE_NS_PER_MS - 1) / TIDE_NS_PER_MS : 0;

    int64_t longest_ms = TICK_MS;
    if (collecting)
        longest_ms = COLLECT_MS;
    else if (consumer->drain.begun)
        longest_ms = DRAIN_POLL_MS;
    else if (consumer->scheduler->options.watch_idle && consumer->window.count == 0)
        longest_ms = IDLE_POLL_MS;
    return (int)(timeout_ms < longest_ms ? timeout_ms : longest_ms);
}

static void poll_source(tide_consumer *consumer, bool handled, int64_t now_ns)
{
    tide_dispatch *dispatch = &consumer->dispatch;
    bool collecting = handled && consumer->window.count > 0;
    int timeout_ms = poll_timeout_ms(consumer, collecting, now_ns);
    tide_room room = window_room(consumer);
    size_t wanted = lookahead(consumer);

    tide_dispatch_lock(dispatch);
    bool was_backlogged = tide_consumer_backlogged(consumer);
    dispatch->staged_size -= consumer->window.unstaged_size;
    consumer->window.unstaged_size = 0;
    size_t ahead = count_read_ahead(consumer);
    bool stocked = ahead > wanted / 2; /* topping up by halves keeps the reads large */
    if (dispatch->returned || (dispatch->done.count > 0 && (!collecting || dispatch->running == 0)))
        timeout_ms = 0;
    dispatch->io_asleep = timeout_ms > 0;
    dispatch->wake_when_done = !collecting;
    dispatch->wake_below_ready = dispatch->ready.count > wanted / 2 ? (wanted / 2) + 1 : stocked;
    if (was_backlogged && !tide_consumer_backlogged(consumer))
        tide_dispatch_unlock_and_wake_one(dispatch);
    else
        pthread_mutex_unlock(&dispatch->lock);

    if (stocked)
        room = (tide_room){0};
    else if (room.messages > wanted - ahead)
        room.messages = wanted - ahead;

    tide_error error;
    if (!consumer->broken) {
        if (consumer->connection->connector->source->poll(consumer->source, room, timeout_ms, &error) !=
            TIDE_OK)
            tide_io_thread_fail(consumer, &error);
    } else if (!consumer->scheduler->options.stepped) {
        const struct timespec pause = tide_timespec(COLLECT_MS * TIDE_NS_PER_MS);
        nanosleep(&pause, NULL);
    }
}

static void watch_idle(tide_consumer *consumer, int64_t now_ns)
{
    tide_scheduler *scheduler = consumer->scheduler;
    uint64_t activity = atomic_load(&scheduler->activity);
    if (consumer->window.count > 0 || consumer->drain.begun || consumer->broken ||
        now_ns < consumer->ask_idle_at_ns || atomic_load(&consumer->idle_at) == activity)
        return;
    if (consumer->connection->connector->source->caught_up(consumer->source)) {
        atomic_store(&consumer->idle_at, activity);
        tide_scheduler_announce(scheduler);
    }
    consumer->ask_idle_at_ns = tide_time_after(tide_consumer_now_ns(consumer), IDLE_POLL_MS);
}

static void tick(tide_consumer *consumer, int64_t now_ns)
{
    consumer->tick_at_ns = tide_time_after(now_ns, TICK_MS);
    consumer->handled_last_tick = consumer->handled_this_tick;
    consumer->handled_this_tick = 0;
    tide_revoke_expire(consumer, now_ns);
    tide_requeue_advance(consumer, now_ns);
    tide_report_renew(consumer, now_ns);
}

bool tide_io_thread_step(tide_consumer *consumer)
{
    int64_t now_ns = tide_consumer_now_ns(consumer);
    bool handled = tide_settlement_advance(consumer, now_ns);
    if (now_ns >= consumer->tick_at_ns)
        tick(consumer, now_ns);
    if (tide_revoke_advance(consumer, now_ns)) {
        tide_consumer_close_source(consumer, consumer->drain.close_by_ms);
        tide_report_renew(consumer, now_ns);
        return false;
    }

    poll_source(consumer, handled, now_ns);
    if (consumer->must_revoke)
        tide_revoke(consumer, now_ns);
    tide_uncommitted_check(consumer);
    bool quiet = consumer->delivered.count == 0;
    tide_source_host_admit(consumer);
    if (quiet && consumer->scheduler->options.watch_idle)
        watch_idle(consumer, tide_consumer_now_ns(consumer));
    return true;
}

void *tide_io_thread_main(void *data)
{
    tide_consumer *consumer = data;
    while (tide_io_thread_step(consumer))
        continue;
    tide_scheduler_thread_ended(consumer->scheduler);
    return NULL;
}
