/* The order of the I/O thread's work, how far it reads ahead, and how long it waits in a poll. */
#include "scheduler/io_thread.h"

#include "scheduler/jobs/window.h"
#include "scheduler/source.h"
#include "scheduler/supervisor.h"

#include <stdlib.h>
#include <time.h>

enum {
    TICK_MS = 100,
    /* While attempts keep ending, the thread collects them this often, and nobody has to wake it. */
    COLLECT_MS = 2,
    DRAIN_POLL_MS = 10,
    IDLE_POLL_MS = 20,
    /* Bounds on how many messages it keeps ahead of the handlers. */
    MIN_READ_AHEAD = 256,
    MAX_READ_AHEAD = 4096,
};

tide_source_host *tide_io_thread_init(tide_io_thread *io, const tide_consumer_env *env, uint64_t lane_seed,
                                      uint64_t seed)
{
    *io = (tide_io_thread){.env = env,
                           .commit = {.env = env, .random = ~seed},
                           .revoke = {.env = env, .commit = &io->commit},
                           .drain = {.env = env, .deadline_ms = TIDE_NEVER}};
    tide_settler_init(&io->settler, env, &io->commit, seed);
    tide_reporter_init(&io->reporter, env, &io->settler);
    return tide_consumer_host_init(&io->host, env, &io->revoke, lane_seed);
}

void tide_io_thread_free(tide_io_thread *io)
{
    tide_consumer_host_free(&io->host);
    tide_reporter_free(&io->reporter);
    free((void *)io->revoke.to_abandon.items);
    free((void *)io->commit.to_acknowledge.items);
}

/* About a tick's worth of work. A slow consumer therefore leaves the backlog to other workers, and a fast one
 * reuses few enough jobs to keep them in the cache. */
static size_t wanted_read_ahead(const tide_io_thread *io)
{
    size_t attempts = io->attempts_this_tick + io->attempts_last_tick;
    size_t least = MIN_READ_AHEAD + (2 * io->env->config->concurrency * io->env->pipeline->batch_size);
    return least + (attempts < MAX_READ_AHEAD ? attempts : MAX_READ_AHEAD);
}

/* How many messages count as read ahead. On a shared queue, those that wait in lanes do too, but only while
 * more first attempts are ready than the threads can take: else reading on may find the keys that stuck or
 * hot ones hide. */
static size_t count_read_ahead(const tide_consumer_env *env, const tide_dispatch_load *load)
{
    const tide_window *window = env->window;
    size_t batch_size = env->pipeline->batch_size;
    size_t idle_threads = env->config->concurrency - load->running;
    size_t due_retries = window->retried - window->timers.count;
    if (!tide_source_is_shared(env->source) || load->ready <= due_retries + (idle_threads * batch_size))
        return load->ready;
    size_t started =
        window->publishing + window->timers.count + load->attempted + (load->running * batch_size);
    return window->count > started + load->ready ? window->count - started : load->ready;
}

static tide_room window_room(const tide_io_thread *io, size_t max_messages)
{
    const tide_source_options *limits = &io->env->config->source;
    const tide_window *window = io->env->window;
    if (tide_drain_has_begun(&io->drain) || window->count >= limits->max_in_flight ||
        window->size >= limits->max_in_flight_bytes)
        return (tide_room){0};
    size_t messages = limits->max_in_flight - window->count;
    return (tide_room){messages < max_messages ? messages : max_messages,
                       limits->max_in_flight_bytes - window->size};
}

static int poll_timeout_ms(const tide_io_thread *io, bool collecting, int64_t now_ns)
{
    int64_t until_ns = tide_timers_next_ns(&io->env->window->timers);
    if (io->tick_at_ns < until_ns)
        until_ns = io->tick_at_ns;
    int64_t timeout_ms = until_ns > now_ns ? (until_ns - now_ns + TIDE_NS_PER_MS - 1) / TIDE_NS_PER_MS : 0;

    int64_t longest_ms = TICK_MS;
    if (collecting || tide_commit_pending(&io->commit))
        longest_ms = COLLECT_MS;
    else if (tide_drain_has_begun(&io->drain))
        longest_ms = DRAIN_POLL_MS;
    else if (io->env->options->watch_idle && io->env->window->count == 0)
        longest_ms = IDLE_POLL_MS;
    return (int)(timeout_ms < longest_ms ? timeout_ms : longest_ms);
}

static void poll_source(tide_io_thread *io, bool collecting, int64_t now_ns)
{
    const tide_consumer_env *env = io->env;
    tide_dispatch_note_released(env->dispatch, env->window->released_size);
    tide_dispatch_load load = tide_dispatch_measure(env->dispatch);
    size_t wanted = wanted_read_ahead(io);
    size_t ahead = count_read_ahead(env, &load);
    bool has_enough = ahead > wanted / 2; /* topping up by halves keeps the reads large */
    tide_room room = has_enough ? (tide_room){0} : window_room(io, wanted - ahead);

    int timeout_ms = poll_timeout_ms(io, collecting, now_ns);
    size_t min_ready = load.ready > wanted / 2 ? (wanted / 2) + 1 : has_enough;
    if (timeout_ms > 0 && !tide_dispatch_may_sleep(env->dispatch, collecting, min_ready))
        timeout_ms = 0;

    tide_error error;
    if (!env->source->failed) {
        if (env->source->ops->poll(env->source->handle, room, timeout_ms, &error) != TIDE_OK)
            tide_source_fail(env->source, &error);
    } else if (!env->options->stepped) {
        const struct timespec pause = tide_timespec(COLLECT_MS * TIDE_NS_PER_MS);
        nanosleep(&pause, NULL);
    }
}

static void watch_idle(tide_io_thread *io)
{
    const tide_consumer_env *env = io->env;
    uint64_t activity = atomic_load(&env->supervisor->activity);
    if (env->window->count > 0 || tide_drain_has_begun(&io->drain) || env->source->failed ||
        tide_env_now_ns(env) < io->ask_idle_at_ns || atomic_load(&io->idle_at) == activity)
        return;
    if (env->source->ops->caught_up(env->source->handle)) {
        atomic_store(&io->idle_at, activity);
        tide_supervisor_notify(env->supervisor);
    }
    io->ask_idle_at_ns = tide_time_after(tide_env_now_ns(env), IDLE_POLL_MS);
}

static void tick(tide_io_thread *io, int64_t now_ns)
{
    assert(tide_window_is_consistent(io->env->window));
    io->tick_at_ns = tide_time_after(now_ns, TICK_MS);
    io->attempts_last_tick = io->attempts_this_tick;
    io->attempts_this_tick = 0;
    tide_revoke_expire(&io->revoke, tide_drain_has_begun(&io->drain), now_ns);
    tide_consumer_host_rebalance(&io->host, now_ns);
    tide_reporter_refresh(&io->reporter, io->uncommitted_ms, now_ns);
}

bool tide_io_thread_step(tide_io_thread *io)
{
    const tide_consumer_env *env = io->env;
    int64_t now_ns = tide_env_now_ns(env);
    size_t attempts = tide_settler_advance(&io->settler, now_ns);
    io->attempts_this_tick += attempts;
    if (now_ns >= io->tick_at_ns)
        tick(io, now_ns);
    tide_drain_advance(&io->drain, now_ns);
    tide_revoke_advance(&io->revoke, now_ns);
    if (tide_drain_finish(&io->drain)) {
        tide_reporter_refresh(&io->reporter, io->uncommitted_ms, now_ns);
        return false;
    }

    poll_source(io, attempts > 0 && env->window->count > 0, now_ns);
    tide_revoke_advance(&io->revoke, now_ns);
    if (TIDE_CONNECTOR_SLOT(env->connection->connector, source, uncommitted_ms) && !env->source->failed)
        io->uncommitted_ms = tide_commit_check_overdue(&io->commit, tide_drain_has_begun(&io->drain));
    if (io->host.delivered.count > 0) {
        atomic_store(&io->idle_at, 0);
        tide_consumer_host_admit(&io->host);
    } else if (env->options->watch_idle) {
        watch_idle(io);
    }
    return true;
}

void *tide_io_thread_main(void *io)
{
    while (tide_io_thread_step(io))
        continue;
    tide_supervisor_thread_ended(((tide_io_thread *)io)->env->supervisor);
    return NULL;
}
