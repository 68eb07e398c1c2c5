/* The replies to one call, as a flat list of values over one buffer, which callers may borrow from.
 * An array is followed by its elements. One thread at a time uses a pool and its replies. */
#ifndef TIDE_REDIS_CLIENT_REPLY_H
#define TIDE_REDIS_CLIENT_REPLY_H

#include <assert.h>
#include <hiredis/hiredis.h>
#include <tidemill/sys/support.h>

typedef struct tide_redis_value {
    int type;       /* a REDIS_REPLY_ constant; 0 past the last value */
    uint32_t size;  /* of a text in bytes, of an array in elements */
    int64_t number; /* an integer; for a text, where it starts in the buffer */
} tide_redis_value;

typedef struct tide_redis_reply tide_redis_reply;

/* Starts out zeroed. */
typedef struct tide_redis_pool {
    tide_redis_reply *spare;
    size_t spare_bytes;
} tide_redis_pool;

struct tide_redis_reply {
    tide_redis_value *values;
    size_t count;
    size_t capacity;
    char *text;
    size_t text_size;
    size_t text_capacity;
    tide_arena *arena; /* for whatever the caller derives from the values */

    size_t text_limit;  /* the first text that would pass it is dropped, with every value after it */
    bool truncated;     /* whether that has happened */
    size_t first_error; /* the index of the first error, at any depth; else SIZE_MAX */

    size_t references;
    tide_redis_pool *pool;
    tide_redis_reply *next_spare;
};

/* An empty reply with one reference; NULL when memory runs out. */
tide_redis_reply *tide_redis_reply_create(tide_redis_pool *pool);

void tide_redis_reply_recycle(tide_redis_reply *reply);

/* Accepts NULL. */
static inline void tide_redis_reply_release(tide_redis_reply *reply)
{
    assert(!reply || reply->references > 0);
    if (reply && --reply->references == 0)
        tide_redis_reply_recycle(reply);
}

void tide_redis_pool_free(tide_redis_pool *pool);

/* A hiredis parser that appends to the reply in its `privdata`; NULL when memory runs out. */
redisReader *tide_redis_parser_create(void);

/* The accessors below accept any index and any type of value, so an unexpected reply is harmless. */
static inline tide_redis_value tide_redis_value_at(const tide_redis_reply *reply, size_t index)
{
    return index < reply->count ? reply->values[index] : (tide_redis_value){0};
}

/* Null unless the value is a text. */
static inline tide_bytes tide_redis_text_at(const tide_redis_reply *reply, size_t index)
{
    tide_redis_value value = tide_redis_value_at(reply, index);
    bool is_text = value.type == REDIS_REPLY_STRING || value.type == REDIS_REPLY_STATUS ||
                   value.type == REDIS_REPLY_ERROR;
    return is_text ? (tide_bytes){reply->text + value.number, value.size} : (tide_bytes){0};
}

/* 0 unless the value is an integer. */
static inline int64_t tide_redis_integer_at(const tide_redis_reply *reply, size_t index)
{
    tide_redis_value value = tide_redis_value_at(reply, index);
    return value.type == REDIS_REPLY_INTEGER ? value.number : 0;
}

/* 0 unless the value is an array. */
static inline size_t tide_redis_length_at(const tide_redis_reply *reply, size_t index)
{
    tide_redis_value value = tide_redis_value_at(reply, index);
    return value.type == REDIS_REPLY_ARRAY ? value.size : 0;
}

/* The index after the value and all that it contains; above `count` if part of it is missing. */
size_t tide_redis_skip(const tide_redis_reply *reply, size_t index);

#endif
