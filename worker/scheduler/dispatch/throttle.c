/* A token bucket, and a breaker that counts failures in a row. */
#include "scheduler/dispatch/throttle.h"

#define NS_PER_SECOND 1e9
#define MAX_WAIT_NS 1e15

void tide_throttle_init(tide_throttle *throttle, const tide_consumer_config *config, int64_t now_ns)
{
    double burst = config->rate_burst > 0 ? (double)config->rate_burst : config->rate_limit / 10;
    if (config->rate_burst == 0 && burst < (double)config->pipeline->batch_size)
        burst = (double)config->pipeline->batch_size;
    *throttle = (tide_throttle){.active = config->rate_limit > 0 || config->breaker.failures > 0,
                                .rate = config->rate_limit / NS_PER_SECOND,
                                .burst = burst,
                                .tokens = burst,
                                .refilled_ns = now_ns,
                                .policy = &config->breaker};
}

/* A batch waits for all its tokens, or as many as the bucket holds: it would else shrink to one message. */
static size_t tokens_at(tide_throttle *throttle, size_t wanted, int64_t now_ns, int64_t *next_ns)
{
    if (throttle->rate <= 0)
        return wanted;
    throttle->tokens += (double)(now_ns - throttle->refilled_ns) * throttle->rate;
    throttle->refilled_ns = now_ns;
    if (throttle->tokens > throttle->burst)
        throttle->tokens = throttle->burst;
    if ((double)wanted > throttle->burst)
        wanted = (size_t)throttle->burst;
    if (throttle->tokens >= (double)wanted)
        return wanted;
    double wait_ns = ((double)wanted - throttle->tokens) / throttle->rate;
    *next_ns = now_ns + 1 + (int64_t)(wait_ns < MAX_WAIT_NS ? wait_ns : MAX_WAIT_NS);
    return 0;
}

size_t tide_throttle_allowance(tide_throttle *throttle, size_t wanted, int64_t now_ns, int64_t *retry_at_ns)
{
    if (throttle->breaker == TIDE_BREAKER_OPEN && now_ns >= throttle->probe_at_ns)
        throttle->breaker = TIDE_BREAKER_PROBING;

    int64_t next_ns = TIDE_NEVER;
    size_t allowance = 0;
    if (throttle->breaker == TIDE_BREAKER_OPEN)
        next_ns = throttle->probe_at_ns;
    else if (throttle->breaker == TIDE_BREAKER_CLOSED)
        allowance = tokens_at(throttle, wanted, now_ns, &next_ns);
    else if (!throttle->prober)
        allowance = tokens_at(throttle, 1, now_ns, &next_ns);
    if (next_ns < *retry_at_ns)
        *retry_at_ns = next_ns;
    return allowance;
}

void tide_throttle_start(tide_throttle *throttle, size_t count, const void *who)
{
    if (throttle->rate > 0)
        throttle->tokens -= (double)count;
    if (throttle->breaker == TIDE_BREAKER_PROBING)
        throttle->prober = who;
}

void tide_throttle_finish(tide_throttle *throttle, const void *who)
{
    if (throttle->prober == who)
        throttle->prober = NULL;
}

static bool counts(const tide_breaker_policy *policy, const tide_error *error)
{
    for (size_t i = 0; i < policy->kind_count; i++)
        if (tide_error_is(error, policy->kinds[i]))
            return true;
    return policy->kind_count == 0;
}

bool tide_throttle_record(tide_throttle *throttle, const void *who, const tide_error *error, int64_t now_ns)
{
    if (error && !counts(throttle->policy, error))
        return false;
    if (throttle->breaker != TIDE_BREAKER_CLOSED && throttle->prober != who)
        return error != NULL;
    if (!error) {
        throttle->failures = 0;
        throttle->breaker = TIDE_BREAKER_CLOSED;
        return false;
    }
    if (throttle->breaker == TIDE_BREAKER_CLOSED && ++throttle->failures < throttle->policy->failures)
        return false;
    throttle->probe_at_ns = tide_time_after(now_ns, throttle->policy->cooldown_ms);
    throttle->breaker = TIDE_BREAKER_OPEN;
    return true;
}
