/* Writes commands in the wire format, straight into a buffer that is reused. */
#ifndef TIDE_REDIS_CLIENT_COMMAND_H
#define TIDE_REDIS_CLIENT_COMMAND_H

#include "redis/client/text.h"

#include <assert.h>
#include <inttypes.h>

enum {
    TIDE_REDIS_MAX_ARGUMENTS = 3999 /* of one command, on ElastiCache Serverless */
};

/* Starts out zeroed. A failed allocation sets `failed`, so writers need not check. */
typedef struct tide_redis_output {
    char *data;
    size_t size;
    size_t capacity;
    size_t commands; /* ever begun */
    bool failed;
} tide_redis_output;

/* Begins a command of exactly `count` arguments, its name included. */
void tide_redis_begin_command(tide_redis_output *out, size_t count);

/* Both write an argument for each space-separated word of the format: plain text, %s, %zu, or a 64-bit number
 * that is not negative. The first begins a command, and exactly `more` arguments must follow. */
void tide_redis_command(tide_redis_output *out, size_t more, const char *format, ...) TIDE_PRINTF(3, 4);
void tide_redis_put_words(tide_redis_output *out, const char *format, ...) TIDE_PRINTF(2, 3);

/* Removes the last command, which began at this size. */
static inline void tide_redis_remove_last_command(tide_redis_output *out, size_t size)
{
    assert(size <= out->size && out->commands > 0);
    out->size = size;
    out->commands--;
}

/* One argument each. */
void tide_redis_put(tide_redis_output *out, tide_bytes bytes);
void tide_redis_put_joined(tide_redis_output *out, tide_bytes prefix, tide_bytes bytes);
void tide_redis_put_text(tide_redis_output *out, const char *text);
void tide_redis_put_number(tide_redis_output *out, uint64_t number);

/* Adds an argument of `size` bytes, and returns where the caller writes them; NULL when memory runs out. */
char *tide_redis_put_blank(tide_redis_output *out, size_t size);

#endif
