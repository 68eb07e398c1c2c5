/* Appends commands to an output buffer. */
#include "redis/client/command.h"

#include <stdarg.h>
#include <stdlib.h>

/* The most that a type, a length and two line ends take. */
enum {
    FRAMING_SIZE = 1 + TIDE_REDIS_NUMBER_SIZE + 4
};

__attribute__((cold)) static bool grow(tide_redis_output *out, size_t size)
{
    size_t capacity = 2 * out->size + size + FRAMING_SIZE + 512;
    char *data = realloc(out->data, capacity);
    if (!data) {
        out->failed = true;
        return false;
    }
    out->data = data;
    out->capacity = capacity;
    return true;
}

static inline bool reserve(tide_redis_output *out, size_t size)
{
    return out->size + size + FRAMING_SIZE <= out->capacity || grow(out, size);
}

static inline char *end_line(char *next)
{
    next[0] = '\r';
    next[1] = '\n';
    return next + 2;
}

static inline char *write_length(char *next, char type, size_t length)
{
    *next = type;
    next += 1 + tide_redis_count_digits(length);
    tide_redis_format_number(next, length);
    return end_line(next);
}

static inline char *put_blank(tide_redis_output *out, size_t size)
{
    if (!reserve(out, size))
        return NULL;
    char *bytes = write_length(out->data + out->size, '$', size);
    out->size = (size_t)(end_line(bytes + size) - out->data);
    return bytes;
}

char *tide_redis_put_blank(tide_redis_output *out, size_t size)
{
    return put_blank(out, size);
}

void tide_redis_put(tide_redis_output *out, tide_bytes bytes)
{
    char *place = put_blank(out, bytes.size);
    if (place && bytes.size > 0)
        memcpy(place, bytes.data, bytes.size);
}

void tide_redis_put_joined(tide_redis_output *out, tide_bytes prefix, tide_bytes bytes)
{
    char *place = put_blank(out, prefix.size + bytes.size);
    if (place && prefix.size > 0)
        memcpy(place, prefix.data, prefix.size);
    if (place && bytes.size > 0)
        memcpy(place + prefix.size, bytes.data, bytes.size);
}

void tide_redis_put_text(tide_redis_output *out, const char *text)
{
    tide_redis_put(out, tide_text(text));
}

void tide_redis_put_number(tide_redis_output *out, uint64_t number)
{
    char text[TIDE_REDIS_NUMBER_SIZE];
    const char *start = tide_redis_format_number(text + sizeof text, number);
    tide_redis_put(out, (tide_bytes){start, (size_t)(text + sizeof text - start)});
}

static void put_words(tide_redis_output *out, const char *word, va_list values)
{
    for (const char *end; *word; word = *end ? end + 1 : end) {
        end = strchrnul(word, ' ');
        if (word[0] != '%')
            tide_redis_put(out, (tide_bytes){word, (size_t)(end - word)});
        else if (word[1] == 's')
            tide_redis_put_text(out, va_arg(values, const char *));
        else
            tide_redis_put_number(out, word[1] == 'z' ? (uint64_t)va_arg(values, size_t)
                                                      : va_arg(values, uint64_t));
    }
}

void tide_redis_put_words(tide_redis_output *out, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    put_words(out, format, values);
    va_end(values);
}

void tide_redis_begin_command(tide_redis_output *out, size_t count)
{
    out->commands++;
    if (reserve(out, 0))
        out->size = (size_t)(write_length(out->data + out->size, '*', count) - out->data);
}

void tide_redis_command(tide_redis_output *out, size_t more, const char *format, ...)
{
    for (const char *next = format; *next; next++)
        more += *next == ' ';
    tide_redis_begin_command(out, 1 + more);
    va_list values;
    va_start(values, format);
    put_words(out, format, values);
    va_end(values);
}
