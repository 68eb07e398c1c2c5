/* Reads a stream's new entries. */
#ifndef TIDE_REDIS_CONSUMER_READER_H
#define TIDE_REDIS_CONSUMER_READER_H

#include "redis/consumer/stream.h"

/* NULL when memory runs out. */
tide_redis_reader *tide_redis_reader_create(const tide_redis_stream *stream);

const tide_redis_route *tide_redis_reader_route(const tide_redis_stream *stream);

/* Sends the reads that are due. */
void tide_redis_reader_advance(tide_redis_stream *stream);

/* Ends a blocked read; what it may still bring stays pending. Returns whether no read is open any more. */
bool tide_redis_reader_interrupt(tide_redis_stream *stream);

/* How much more the stream may take in. */
tide_room tide_redis_stream_room(const tide_redis_stream *stream);

/* Adds the entry at `index` of the call's reply to those in flight. False when memory runs out. */
bool tide_redis_stream_add_entry(tide_redis_stream *stream, const tide_redis_call *call, size_t index,
                                 tide_position id, int64_t redeliveries);

#endif
