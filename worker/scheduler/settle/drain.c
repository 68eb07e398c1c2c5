/* The stages of a drain, and their times. */
#include "scheduler/settle/drain.h"

#include "scheduler/dispatch/dispatch.h"
#include "scheduler/jobs/window.h"
#include "scheduler/source.h"
#include "scheduler/supervisor.h"

/* How long before the deadline the last steps begin, at most. */
enum {
    CANCEL_MARGIN_MS = 2000,
    CLOSE_MARGIN_MS = 1000,
    EXIT_MARGIN_MS = 200,
};

void tide_drain_request(tide_drain *drain, int64_t deadline_ms)
{
    tide_dispatch_pause(drain->env->dispatch, TIDE_PAUSE_SHUTDOWN, true);
    atomic_store(&drain->deadline_ms, deadline_ms < TIDE_NEVER ? deadline_ms : TIDE_NEVER - 1);
    tide_source_wake(drain->env->source);
}

static int64_t margin_ms(int64_t longest_ms, int64_t available_ms)
{
    int64_t share_ms = available_ms * longest_ms / (CANCEL_MARGIN_MS * INT64_C(4));
    return share_ms < longest_ms ? share_ms : longest_ms;
}

static void begin(tide_drain *drain, int64_t deadline_ms, int64_t now_ns)
{
    int64_t available_ms = deadline_ms - (now_ns / TIDE_NS_PER_MS);
    if (available_ms > INT32_MAX)
        available_ms = INT32_MAX;
    drain->stage = TIDE_DRAIN_WAITING;
    drain->cancel_at_ns = tide_time_after(0, deadline_ms - margin_ms(CANCEL_MARGIN_MS, available_ms));
    drain->time_out_at_ns = tide_time_after(0, deadline_ms - margin_ms(CLOSE_MARGIN_MS, available_ms));
    drain->close_by_ms = deadline_ms - margin_ms(EXIT_MARGIN_MS, available_ms);
    tide_partitions_advance_all(&drain->env->window->partitions, TIDE_PARTITION_REVOKING, now_ns);
    const tide_source *source = drain->env->source;
    if (source->ops->stop_reading)
        source->ops->stop_reading(source->handle);
}

static void time_out(tide_drain *drain, int64_t now_ns)
{
    const tide_consumer_env *env = drain->env;
    size_t unsettled = tide_partitions_unsettled(&env->window->partitions);
    if (unsettled == 0)
        return;
    tide_error error;
    tide_error_set(
        &error, TIDE_TIMED_OUT, "drain.timeout",
        "consumer \"%s\" ran out of shutdown_timeout with %zu message%s unacknowledged, %zu of them "
        "waiting for the broker; they will be delivered again",
        env->pipeline->consumer.name, unsettled, unsettled == 1 ? "" : "s", env->window->publishing);
    tide_supervisor_fail(env->supervisor, &error);
    drain->stage = TIDE_DRAIN_TIMED_OUT;
    tide_partitions_advance_all(&env->window->partitions, TIDE_PARTITION_FENCED, now_ns);
}

void tide_drain_advance(tide_drain *drain, int64_t now_ns)
{
    int64_t deadline_ms = atomic_load(&drain->deadline_ms);
    if (drain->stage == TIDE_DRAIN_NOT_BEGUN && deadline_ms != TIDE_NEVER) {
        begin(drain, deadline_ms, now_ns);
    } else if (drain->stage == TIDE_DRAIN_WAITING && now_ns >= drain->cancel_at_ns) {
        drain->stage = TIDE_DRAIN_CANCELLED;
        tide_journal_note_exiting(drain->env->options->journal);
        tide_dispatch_cancel(drain->env->dispatch, true);
    } else if (drain->stage == TIDE_DRAIN_CANCELLED && now_ns >= drain->time_out_at_ns) {
        time_out(drain, now_ns);
    }
}

bool tide_drain_finish(tide_drain *drain)
{
    if (!tide_drain_has_begun(drain) || tide_partitions_unsettled(&drain->env->window->partitions) > 0)
        return false;
    tide_source_close(drain->env->source, drain->close_by_ms);
    return true;
}
