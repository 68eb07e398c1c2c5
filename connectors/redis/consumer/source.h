/* The steps of a source that call its host. source.c runs them. */
#ifndef TIDE_REDIS_CONSUMER_SOURCE_H
#define TIDE_REDIS_CONSUMER_SOURCE_H

#include "redis/consumer/lease.h"
#include "redis/consumer/stream_tasks.h"

/* assignment.c: assigns, revokes or releases the stream, and reports on it. Returns whether it revoked. */
bool tide_redis_assignment_update(tide_redis_stream *stream);

/* Stops reading the stream, and begins to hand back what the host does not have. */
void tide_redis_assignment_drain(tide_redis_stream *stream, bool lost);

/* delivery.c: returns how many messages the host got. */
size_t tide_redis_deliver(tide_redis_stream *stream);

/* close.c: fails if finished work could not be acknowledged by the deadline. */
tide_status tide_redis_source_close(tide_redis_source *source, int64_t deadline_ms, tide_error *error);

#endif
