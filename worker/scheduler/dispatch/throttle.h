/* What may keep ready messages from starting: the rate limit and the circuit breaker. Plain state, with no
 * lock and no clock of its own. */
#ifndef TIDE_SCHEDULER_DISPATCH_THROTTLE_H
#define TIDE_SCHEDULER_DISPATCH_THROTTLE_H

#include "scheduler/config.h"

#include <tidemill/inspect.h>

typedef struct tide_throttle {
    bool active; /* false lets the hot path pass it by */

    double rate; /* tokens a nanosecond; 0 without a limit */
    double burst;
    double tokens;
    int64_t refilled_ns;

    const tide_breaker_policy *policy;
    tide_breaker_state breaker;
    uint32_t failures; /* in a row */
    int64_t probe_at_ns;
    const void *prober; /* who runs the probe */
} tide_throttle;

void tide_throttle_init(tide_throttle *throttle, const tide_consumer_config *config, int64_t now_ns);

/* How many of `wanted` attempts may start now. When none, lowers `*retry_at_ns` to when time alone will
 * change that. */
size_t tide_throttle_allowance(tide_throttle *throttle, size_t wanted, int64_t now_ns, int64_t *retry_at_ns);

/* `who` has started `count` attempts, or is back from them. */
void tide_throttle_start(tide_throttle *throttle, size_t count, const void *who);
void tide_throttle_finish(tide_throttle *throttle, const void *who);

/* Tells the breaker that an attempt of `who` has succeeded (NULL) or failed; true when it takes the blame for
 * the failure. Once the breaker has opened, only the result of a probe changes its state. */
bool tide_throttle_record(tide_throttle *throttle, const void *who, const tide_error *error, int64_t now_ns);

#endif
