/* The entries of other frameworks. What does not parse is passed on as it is, so these fail only when memory
 * runs out. What they make lives in `arena`. */
#ifndef TIDE_REDIS_FORMATS_FOREIGN_H
#define TIDE_REDIS_FORMATS_FOREIGN_H

#include "redis/client/text.h"

#include <tidemill/sys/message.h>
#include <tidemill/sys/support.h>

/* Adds the headers that are packed in Watermill's `metadata` field. */
bool tide_redis_read_watermill(tide_bytes metadata, tide_message *message, tide_arena *arena);

/* Splits the payload, which is FastStream's `__data__` field, into a body and headers. */
bool tide_redis_read_faststream(tide_message *message, tide_arena *arena);

/* Turns a field that Spring's RedisTemplate wrote with Java's serialisation into plain text. */
bool tide_redis_read_spring(tide_header *field, tide_arena *arena);

enum {
    TIDE_REDIS_JAVA_FIRST_BYTE = 0xAC
};

static inline bool tide_redis_is_java(tide_bytes bytes)
{
    return tide_redis_starts_with(bytes, TIDE_REDIS_TEXT("\xAC\xED\x00\x05"));
}

/* Takes `size` bytes off the front of `rest`; null if there are fewer. */
static inline tide_bytes tide_redis_take(tide_bytes *rest, uint64_t size)
{
    if (size > rest->size)
        return (tide_bytes){0};
    tide_bytes taken = {rest->data, (size_t)size};
    *rest = tide_redis_after(*rest, taken.size);
    return taken;
}

/* Takes a big-endian number of at most 8 bytes; UINT64_MAX if there are fewer. */
static inline uint64_t tide_redis_take_number(tide_bytes *rest, size_t size)
{
    const uint8_t *bytes = tide_redis_take(rest, size).data;
    uint64_t number = 0;
    for (size_t i = 0; bytes && i < size; i++)
        number = number << 8 | bytes[i];
    return bytes ? number : UINT64_MAX;
}

/* Makes room for `more` headers after the message's own, and returns it. NULL when memory runs out. */
static inline tide_header *tide_redis_extend_headers(tide_message *message, size_t more, tide_arena *arena)
{
    tide_header *headers = tide_arena_alloc(arena, (message->header_count + more) * sizeof *headers);
    if (!headers)
        return NULL;
    message->headers = memcpy(headers, message->headers, message->header_count * sizeof *headers);
    return headers + message->header_count;
}

#endif
