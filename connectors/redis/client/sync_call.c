/* Drives a client until some calls have been answered. */
#include "redis/client/sync_call.h"

#include <assert.h>

static void on_reply(const tide_redis_call *call)
{
    tide_redis_sync_call *request = call->data;
    assert(!request->reply);
    if (!tide_redis_call_succeeded(call))
        return;
    request->reply = call->reply;
    request->reply->references++;
}

/* A single failure may be no more than a connection that went stale while nobody used it. */
static bool should_give_up(const tide_redis_client *client, const tide_redis_sync_call *request)
{
    return request->route.failing && (request->route.failures > 1 || client->discovery.failing);
}

tide_status tide_redis_sync_run(tide_redis_client *client, tide_redis_sync_call *requests, size_t count,
                                int64_t deadline_ms, tide_error *error)
{
    tide_redis_sync_call *end = requests + count;
    tide_redis_sync_call *failed = NULL;
    client->discovery = (tide_redis_route){0};
    for (size_t i = 0; i < count; i++)
        tide_redis_route_init(&requests[i].route, client, requests[i].key);
    tide_redis_client_tick(client);
    while (!failed) {
        while (requests < end && requests->reply)
            requests++;
        if (requests == end)
            return TIDE_OK;
        for (tide_redis_sync_call *request = requests; request < end && !failed; request++) {
            if (request->reply)
                continue;
            tide_redis_call *call =
                request->route.open_calls ? NULL : tide_redis_route_call(&request->route, on_reply, request);
            if (call)
                request->write(request, call);
            if (should_give_up(client, request) || client->now_ms >= deadline_ms)
                failed = request;
        }
        if (!failed)
            tide_redis_client_wait(client, deadline_ms);
    }

    const tide_error *last_error = &failed->route.last_error;
    tide_status status = failed->route.failing
                             ? tide_error_set(error, TIDE_FAILED, last_error->kind, "%s", last_error->message)
                             : tide_error_set(error, TIDE_TIMED_OUT, "broker.unreachable",
                                              "%s did not answer in time", client->settings->url->redacted);
    tide_redis_client_disconnect(client);
    return status;
}
