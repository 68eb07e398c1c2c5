/* Passes bytes through the connector's reader, as if a server had sent them. */
#ifndef TIDE_TESTS_REDIS_WIRE_H
#define TIDE_TESTS_REDIS_WIRE_H

#include "redis/client/reply.h"

/* Feeds one whole reply in pieces of `step` bytes. The caller releases the result. */
tide_redis_reply *parse_wire(tide_redis_pool *pool, tide_bytes wire, size_t step, size_t text_limit);

#endif
