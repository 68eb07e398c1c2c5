/* The leases that give each stream of an exclusive consumer to one worker at a time. */
#ifndef TIDE_REDIS_CONSUMER_LEASE_H
#define TIDE_REDIS_CONSUMER_LEASE_H

#include "redis/consumer/stream.h"

/* NULL when memory runs out. */
tide_redis_leases *tide_redis_leases_create(tide_redis_source *source);

const tide_redis_route *tide_redis_leases_route(const tide_redis_leases *leases);

/* Whether the server has answered a request, and the source has not yet released everything as it closes. */
bool tide_redis_leases_are_registered(const tide_redis_leases *leases);

/* Sends the request if it is due. `expedite` makes it due. */
void tide_redis_leases_advance(tide_redis_source *source);
void tide_redis_leases_expedite(tide_redis_leases *leases);

/* Ends the stream's lease if its time has run out. */
void tide_redis_lease_expire(tide_redis_stream *stream);

#endif
