/* Drives a client until some calls have been answered. */
#include "redis/client/sync_call.h"

static void on_reply(const tide_redis_call *call)
{
    tide_redis_errand *errand = call->data;
    errand->in_flight = false;
    if (!tide_redis_route_succeeded(errand->client, &errand->route, call))
        return;
    errand->reply = call->reply;
    errand->reply->references++;
}

/* A single failure may be no more than a connection that went stale while nobody used it. */
static bool is_hopeless(const tide_redis_client *client, const tide_redis_errand *errand)
{
    return errand->route.troubled && (errand->route.failures > 1 || client->locator.troubled);
}

static void advance(tide_redis_client *client, tide_redis_errand *errand)
{
    errand->client = client;
    if (errand->in_flight)
        return;
    tide_redis_call *call = tide_redis_route_call(client, &errand->route, on_reply, errand);
    if (!call)
        return;
    errand->write(errand, call);
    errand->in_flight = true;
}

tide_status tide_redis_run(tide_redis_client *client, tide_redis_errand *errands, size_t count,
                           int64_t deadline_ms, tide_error *error)
{
    tide_redis_errand *end = errands + count;
    tide_redis_errand *failed = NULL;
    client->locator = (tide_redis_route){0};
    tide_redis_client_tick(client);
    while (!failed) {
        while (errands < end && errands->reply)
            errands++;
        if (errands == end)
            return TIDE_OK;
        for (tide_redis_errand *errand = errands; errand < end && !failed; errand++) {
            if (!errand->reply)
                advance(client, errand);
            if (!errand->reply && (is_hopeless(client, errand) || client->now_ms >= deadline_ms))
                failed = errand;
        }
        if (!failed)
            tide_redis_client_wait(client, deadline_ms);
    }

    const tide_error *problem = &failed->route.problem;
    tide_status status = failed->route.troubled
                             ? tide_error_set(error, TIDE_FAILED, problem->kind, "%s", problem->message)
                             : tide_error_set(error, TIDE_TIMED_OUT, "broker.unreachable",
                                              "%s did not answer in time", client->settings->url->redacted);
    tide_redis_client_disconnect(client);
    return status;
}
