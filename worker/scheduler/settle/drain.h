/* A consumer's graceful shutdown. It revokes every partition; as the deadline nears, it cancels what still
 * runs, and then gives up on what is still unacknowledged. */
#ifndef TIDE_SCHEDULER_SETTLE_DRAIN_H
#define TIDE_SCHEDULER_SETTLE_DRAIN_H

#include "scheduler/env.h"

/* The I/O thread sets `env`, and sets `deadline_ms` to TIDE_NEVER. */
typedef struct tide_drain {
    const tide_consumer_env *env;
    _Atomic int64_t deadline_ms;
    enum {
        TIDE_DRAIN_NOT_BEGUN = 0,
        TIDE_DRAIN_WAITING,
        TIDE_DRAIN_CANCELLED,
        TIDE_DRAIN_TIMED_OUT,
    } stage;
    int64_t cancel_at_ns;
    int64_t time_out_at_ns;
    int64_t close_by_ms;
} tide_drain;

/* No job starts after this. Any thread; the rest is for the I/O thread. */
void tide_drain_request(tide_drain *drain, int64_t deadline_ms);

static inline bool tide_drain_has_begun(const tide_drain *drain)
{
    return drain->stage != TIDE_DRAIN_NOT_BEGUN;
}

void tide_drain_advance(tide_drain *drain, int64_t now_ns);

/* Closes the source, and returns true, if the drain has begun and every message is settled. */
bool tide_drain_finish(tide_drain *drain);

#endif
