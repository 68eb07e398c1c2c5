/* Takes calls to the server that has their key, and decides what a failure means for the next one. */
#ifndef TIDE_REDIS_CLIENT_ROUTE_H
#define TIDE_REDIS_CLIENT_ROUTE_H

#include "redis/client/client.h"

/* The route starts on the shared connection. */
void tide_redis_route_init(tide_redis_route *route, tide_redis_client *client, tide_bytes key);

/* Asks where the servers are, if that is due. Every call does this too. */
void tide_redis_discover(tide_redis_client *client);

/* Begins a call. NULL while the route backs off or its server is not known; the client's wait ends when it is
 * worth trying again. Not for use in a handler. */
tide_redis_call *tide_redis_route_call(tide_redis_route *route, tide_redis_handler *handler, void *data);

/* Every handler starts with this: whether all replies came, and none is an error. If not, the route is ready
 * for the call to be made again. */
bool tide_redis_call_succeeded(const tide_redis_call *call);

/* How many of `wanted` items the next call may carry. The limit halves when a call may have been too large,
 * and doubles again after some successes. */
static inline size_t tide_redis_route_fit(const tide_redis_route *route, size_t wanted)
{
    return route->limit > 0 && route->limit < wanted ? route->limit : wanted;
}

/* Whether the call failed in a way that its size, or its reply's, could explain. Servers and proxies have no
 * common error for that: they send some ERR, or just close the connection. */
bool tide_redis_call_may_be_too_large(const tide_redis_call *call);

/* The text of the call's first error; null if there is none. */
tide_bytes tide_redis_call_error(const tide_redis_call *call);

/* Whether the call's first error starts with this word, also when a script met it. */
bool tide_redis_call_has_error(const tide_redis_call *call, const char *word);

#endif
