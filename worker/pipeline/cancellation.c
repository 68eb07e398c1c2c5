/* Deadlines and cancellation. No thread watches a timeout: each function here compares it with the clock. */
#include "pipeline/context.h"

#include <inttypes.h>
#include <sys/timerfd.h>
#include <unistd.h>

void tide_cancellation_init(tide_cancellation *cancellation)
{
    atomic_init(&cancellation->requested, false);
    pthread_mutex_init(&cancellation->lock, NULL);
    tide_condition_init(&cancellation->changed);
    cancellation->timer_fd = -1;
}

void tide_cancellation_free(tide_cancellation *cancellation)
{
    if (cancellation->timer_fd >= 0)
        close(cancellation->timer_fd);
    pthread_cond_destroy(&cancellation->changed);
    pthread_mutex_destroy(&cancellation->lock);
}

/* Setting the timer also makes it unreadable again, whatever an earlier attempt left. */
static void set_timer(int timer_fd, int64_t delay_ns)
{
    struct itimerspec when = {.it_value = tide_timespec(delay_ns > 0 ? delay_ns : 1)};
    if (timer_fd >= 0)
        timerfd_settime(timer_fd, 0, &when, NULL);
}

void tide_runner_cancel(tide_runner *runner)
{
    tide_cancellation *cancellation = &runner->cancellation;
    pthread_mutex_lock(&cancellation->lock);
    atomic_store(&cancellation->requested, true);
    set_timer(cancellation->timer_fd, 0);
    pthread_cond_broadcast(&cancellation->changed);
    pthread_mutex_unlock(&cancellation->lock);
}

void tide_runner_resume(tide_runner *runner)
{
    atomic_store(&runner->cancellation.requested, false);
}

int64_t tide_ctx_deadline_ns(const tide_ctx *ctx)
{
    int64_t timeout_ms = ctx->pipeline->timeout_ms;
    return timeout_ms > 0 ? tide_time_after(ctx->runner->run.started_ns, timeout_ms) : TIDE_NEVER;
}

static int64_t remaining_ns(const tide_ctx *ctx)
{
    if (atomic_load(&ctx->runner->cancellation.requested))
        return 0;
    int64_t remaining = tide_ctx_deadline_ns(ctx) - tide_clock_ns(ctx->pipeline->clock);
    return remaining > 0 ? remaining : 0;
}

bool tide_ctx_cancelled(const tide_ctx *ctx)
{
    return remaining_ns(ctx) == 0;
}

int64_t tide_ctx_remaining_ms(const tide_ctx *ctx)
{
    int64_t remaining = remaining_ns(ctx);
    return remaining / TIDE_NS_PER_MS + (remaining % TIDE_NS_PER_MS != 0);
}

int tide_ctx_cancel_fd(const tide_ctx *ctx)
{
    tide_cancellation *cancellation = &ctx->runner->cancellation;
    pthread_mutex_lock(&cancellation->lock);
    if (cancellation->timer_fd < 0)
        cancellation->timer_fd = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK);
    int timer_fd = cancellation->timer_fd;
    set_timer(timer_fd, remaining_ns(ctx));
    pthread_mutex_unlock(&cancellation->lock);
    return timer_fd;
}

/* Returns false if the runner was cancelled first. */
static bool wait_until(tide_cancellation *cancellation, tide_clock *clock, int64_t time_ns)
{
    pthread_mutex_lock(&cancellation->lock);
    bool waiting = !clock->is_virtual;
    while (waiting && !atomic_load(&cancellation->requested))
        waiting = tide_condition_wait_until(&cancellation->changed, &cancellation->lock, time_ns);
    bool reached = !atomic_load(&cancellation->requested);
    pthread_mutex_unlock(&cancellation->lock);
    if (reached && clock->is_virtual && clock->virtual_ns < time_ns)
        clock->virtual_ns = time_ns;
    return reached;
}

tide_status tide_sleep(tide_ctx *ctx, int64_t duration_ms)
{
    tide_clock *clock = ctx->pipeline->clock;
    int64_t wake_ns = tide_time_after(tide_clock_ns(clock), duration_ms);
    int64_t deadline_ns = tide_ctx_deadline_ns(ctx);
    bool fits = wake_ns <= deadline_ns;
    if (wait_until(&ctx->runner->cancellation, clock, fits ? wake_ns : deadline_ns) && fits)
        return TIDE_OK;

    tide_error error;
    tide_error_set(&error, TIDE_CANCELLED, "handler.cancelled", "a sleep of %" PRId64 " ms was cut short",
                   duration_ms);
    tide_ctx_force_failure(ctx, TIDE_CANCELLED, &error);
    return TIDE_CANCELLED;
}
