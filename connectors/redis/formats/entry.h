/* How a message is laid out in the fields of a stream entry. docs/redis.md describes the format. */
#ifndef TIDE_REDIS_FORMATS_ENTRY_H
#define TIDE_REDIS_FORMATS_ENTRY_H

#include "redis/client/command.h"

#include <tidemill/sys/message.h>
#include <tidemill/sys/support.h>

/* Fills in the key, payload, headers and flags of a zeroed message, and its time if the entry has one. Any
 * fields make some message. It points into `fields`, which is rewritten, their bytes and `arena`.
 * False when memory runs out. */
bool tide_redis_entry_read(tide_header *fields, size_t count, tide_arena *arena, tide_message *message);

/* Writes the XADD of a record; with a `max_length`, one that also caps the stream. */
void tide_redis_entry_write(tide_redis_output *out, const tide_record *record, uint64_t max_length);

#endif
