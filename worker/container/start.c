/* Building the eager singletons, and waiting for those that say "not yet". */
#include "container/request.h"

#include <inttypes.h>
#include <time.h>

enum {
    FIRST_PAUSE_MS = 10,
    LONGEST_PAUSE_MS = 1000,
    STOP_POLL_MS = 10,
};

struct tide_start {
    tide_startup options; /* its clock is never NULL */
    int64_t deadline_ns;
};

static bool is_stopped(const struct tide_start *start)
{
    return start->options.stop && atomic_load(start->options.stop);
}

static bool is_late(const struct tide_start *start)
{
    return tide_clock_ns(start->options.clock) >= start->deadline_ns;
}

bool tide_scope_cancelled(const tide_scope *scope)
{
    tide_container *container = scope->container;
    pthread_mutex_lock(&container->lock);
    bool cancelled = container->start && (is_stopped(container->start) || is_late(container->start));
    pthread_mutex_unlock(&container->lock);
    return cancelled;
}

static void pause_for(const struct tide_start *start, int64_t duration_ms)
{
    tide_clock *clock = start->options.clock;
    int64_t end_ns = tide_time_after(tide_clock_ns(clock), duration_ms);
    if (end_ns > start->deadline_ns)
        end_ns = start->deadline_ns;
    if (clock->is_virtual) {
        clock->virtual_ns = end_ns;
        return;
    }
    for (int64_t now_ns = tide_monotonic_ns(); now_ns < end_ns && !is_stopped(start);
         now_ns = tide_monotonic_ns()) {
        int64_t poll_ns = tide_time_after(now_ns, STOP_POLL_MS);
        struct timespec wake = tide_timespec(poll_ns < end_ns ? poll_ns : end_ns);
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &wake, NULL);
    }
}

/* Tries each eager singleton once. One that is not ready delays only its dependants. */
static tide_status try_each(tide_container *container, const struct tide_start *start, tide_error *reason)
{
    tide_status result = TIDE_OK;
    for (size_t i = 0; i < container->services.count && !is_stopped(start); i++) {
        tide_service *service = container->services.items[i];
        if (!service->options.eager || service->binding->active != service)
            continue;
        tide_status status = TIDE_OK;
        if (tide_resolve(container->root, service, reason, &status))
            continue;
        if (status != TIDE_NOT_YET)
            return status;
        result = TIDE_NOT_YET;
        if (start->options.on_waiting)
            start->options.on_waiting(reason, start->options.data);
    }
    return result;
}

static tide_status keep_trying(tide_container *container, const struct tide_start *start, tide_error *error)
{
    uint64_t random = tide_random_seed();
    for (uint32_t round = 1;; round++) {
        tide_error reason;
        tide_status status = try_each(container, start, &reason);
        if (is_stopped(start))
            return tide_error_set(error, TIDE_CANCELLED, "service.cancelled",
                                  "stopped while the eager services were being built");
        if (status == TIDE_OK)
            return TIDE_OK;
        if (status != TIDE_NOT_YET)
            return tide_error_set(error, status, reason.kind, "%s", reason.message);
        if (is_late(start))
            return tide_error_set(error, TIDE_TIMED_OUT, "service.timeout",
                                  "an eager service was not ready within %" PRId64 " ms: %s",
                                  start->options.timeout_ms, reason.message);
        pause_for(start, tide_backoff_ms(FIRST_PAUSE_MS, LONGEST_PAUSE_MS, round, &random));
    }
}

static void set_current_start(tide_container *container, const struct tide_start *start)
{
    pthread_mutex_lock(&container->lock);
    container->start = start;
    pthread_mutex_unlock(&container->lock);
}

tide_status tide_container_start_with(tide_container *container, const tide_startup *startup,
                                      tide_error *error)
{
    if (!container)
        return tide_error_no_memory(error);
    tide_clock monotonic = {0};
    struct tide_start start = {.options = *startup};
    if (!start.options.clock)
        start.options.clock = &monotonic;
    start.deadline_ns = tide_time_after(tide_clock_ns(start.options.clock), startup->timeout_ms);

    set_current_start(container, &start);
    tide_status status = keep_trying(container, &start, error);
    set_current_start(container, NULL);
    return status;
}

tide_status tide_container_start(tide_container *container, int64_t timeout_ms, tide_error *error)
{
    return tide_container_start_with(container, &(tide_startup){.timeout_ms = timeout_ms}, error);
}
