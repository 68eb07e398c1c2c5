/* Builds replies from the callbacks of hiredis's reader, and keeps their memory for the next ones. */
#include "redis/client/reply.h"

#include <assert.h>
#include <stdlib.h>

enum {
    MAX_SPARE_BYTES = 3 << 20,
    MAX_SPARE_ARENA_BYTES = 2 << 20, /* of each reply */
    MAX_IDLE_READER_BYTES = 256 << 10,
};

#if HIREDIS_MAJOR >= 1
typedef size_t element_count;
#else
typedef int element_count;
#endif

static size_t footprint(const tide_redis_reply *reply)
{
    return sizeof *reply + reply->capacity * sizeof *reply->values + reply->text_capacity;
}

static void destroy(tide_redis_reply *reply)
{
    tide_arena_destroy(reply->arena);
    free(reply->values);
    free(reply->text);
    free(reply);
}

tide_redis_reply *tide_redis_reply_create(tide_redis_pool *pool)
{
    tide_redis_reply *reply = pool->spare;
    if (reply) {
        assert(reply->references == 0 && pool->spare_bytes >= footprint(reply));
        pool->spare = reply->next_spare;
        pool->spare_bytes -= footprint(reply);
    } else if (!(reply = calloc(1, sizeof *reply)) || !(reply->arena = tide_arena_create())) {
        free(reply);
        return NULL;
    }
    reply->count = reply->text_size = 0;
    reply->text_limit = reply->first_error = SIZE_MAX;
    reply->truncated = false;
    reply->references = 1;
    reply->pool = pool;
    return reply;
}

void tide_redis_reply_recycle(tide_redis_reply *reply)
{
    assert(reply->references == 0);
    tide_redis_pool *pool = reply->pool;
    size_t bytes = footprint(reply);
    if (pool->spare_bytes + bytes > MAX_SPARE_BYTES) {
        destroy(reply);
        return;
    }
    tide_arena_reset(reply->arena, MAX_SPARE_ARENA_BYTES);
    reply->next_spare = pool->spare;
    pool->spare = reply;
    pool->spare_bytes += bytes;
}

void tide_redis_pool_free(tide_redis_pool *pool)
{
    while (pool->spare) {
        tide_redis_reply *reply = pool->spare;
        pool->spare = reply->next_spare;
        destroy(reply);
    }
}

__attribute__((cold)) static bool grow_values(tide_redis_reply *reply)
{
    size_t more = reply->capacity / 2 + 12;
    tide_redis_value *values = realloc(reply->values, (reply->capacity + more) * sizeof *values);
    if (!values)
        return false;
    reply->values = values;
    reply->capacity += more;
    return true;
}

static bool grow_text(tide_redis_reply *reply, size_t size)
{
    size_t more = reply->text_capacity / 2 + size + 64;
    char *text = realloc(reply->text, reply->text_capacity + more);
    if (!text)
        return false;
    reply->text = text;
    reply->text_capacity += more;
    return true;
}

/* These return NULL when memory runs out, and else any other pointer, which is all that hiredis needs. */
static inline void *append(tide_redis_reply *reply, int type, size_t size, int64_t number)
{
    if (reply->truncated)
        return reply;
    if (size > UINT32_MAX || (reply->count == reply->capacity && !grow_values(reply)))
        return NULL;
    reply->values[reply->count++] = (tide_redis_value){type, (uint32_t)size, number};
    return reply;
}

__attribute__((noinline)) static void *append_text(tide_redis_reply *reply, int type, const char *text,
                                                   size_t size)
{
    size_t start = reply->text_size;
    if (type != REDIS_REPLY_ERROR)
        reply->truncated |= start + size > reply->text_limit;
    else if (reply->first_error == SIZE_MAX)
        reply->first_error = reply->count;
    if (reply->truncated)
        return reply;
    /* Growing when it would just fit gives even an empty text a buffer to point into. */
    if (start + size >= reply->text_capacity && !grow_text(reply, size))
        return NULL;
    memcpy(reply->text + start, text, size);
    reply->text_size = start + size;
    return append(reply, type, size, (int64_t)start);
}

/* This runs for every string of every reply, so the usual case has a fast path. */
static void *on_text(const redisReadTask *task, char *text, size_t size)
{
    tide_redis_reply *reply = task->privdata;
    size_t start = reply->text_size;
    size_t end = start + size;
    if (task->type == REDIS_REPLY_ERROR || reply->truncated || end > reply->text_limit ||
        end >= reply->text_capacity || size > UINT32_MAX || reply->count == reply->capacity)
        return append_text(reply, task->type, text, size);
    reply->values[reply->count++] = (tide_redis_value){task->type, (uint32_t)size, (int64_t)start};
    reply->text_size = end;
    return memcpy(reply->text + start, text, size);
}

static void *on_array(const redisReadTask *task, element_count elements)
{
    return append(task->privdata, REDIS_REPLY_ARRAY, (size_t)elements, 0);
}

static void *on_integer(const redisReadTask *task, long long number)
{
    return append(task->privdata, REDIS_REPLY_INTEGER, 0, number);
}

static void *on_nil(const redisReadTask *task)
{
    return append(task->privdata, REDIS_REPLY_NIL, 0, 0);
}

#if HIREDIS_MAJOR >= 1
/* Nothing asks for these RESP3 types, but with no callback hiredis would leave them out of their array. */
static void *on_double(const redisReadTask *task, double number, char *text, size_t size)
{
    (void)number;
    return on_text(task, text, size);
}

static void *on_bool(const redisReadTask *task, int truth)
{
    return on_integer(task, truth);
}
#endif

/* The call owns the reply, not the parser. */
static void on_free(void *reply)
{
    (void)reply;
}

redisReader *tide_redis_parser_create(void)
{
    static const redisReplyObjectFunctions functions = {
        .createString = on_text,
        .createArray = on_array,
        .createInteger = on_integer,
        .createNil = on_nil,
        .freeObject = on_free,
#if HIREDIS_MAJOR >= 1
        .createDouble = on_double,
        .createBool = on_bool,
#endif
    };
    redisReader *reader = redisReaderCreateWithFunctions((redisReplyObjectFunctions *)&functions);
    if (reader)
        reader->maxbuf = MAX_IDLE_READER_BYTES;
    return reader;
}

size_t tide_redis_skip(const tide_redis_reply *reply, size_t index)
{
    for (size_t left = 1; left > 0 && index <= reply->count; left--)
        left += tide_redis_length_at(reply, index++);
    return index;
}
