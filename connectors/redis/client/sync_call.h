/* Blocking Redis calls. */
#ifndef TIDE_REDIS_CLIENT_SYNC_CALL_H
#define TIDE_REDIS_CLIENT_SYNC_CALL_H

#include "redis/client/route.h"

typedef struct tide_redis_sync_call tide_redis_sync_call;

/* The caller zeroes it, then sets the first three fields. Its commands must be safe to repeat. */
struct tide_redis_sync_call {
    tide_bytes key; /* chooses the server */
    void (*write)(const tide_redis_sync_call *request, tide_redis_call *call);
    const void *argument;
    tide_redis_reply *reply; /* the result, which the caller releases, also after a failure */

    tide_redis_route route;
};

/* Runs the requests, pipelined, until all are done, one has failed twice, or the deadline has passed. The
 * client may carry no other calls. */
tide_status tide_redis_sync_run(tide_redis_client *client, tide_redis_sync_call *requests, size_t count,
                                int64_t deadline_ms, tide_error *error);

#endif
