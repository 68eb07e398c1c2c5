/* Numbers as Redis writes them, without the C library's locale-aware slow paths. */
#ifndef TIDE_REDIS_CLIENT_TEXT_H
#define TIDE_REDIS_CLIENT_TEXT_H

#include <assert.h>
#include <tidemill/core.h>

#define TIDE_REDIS_TEXT(literal) ((tide_bytes){literal, sizeof(literal) - 1})

enum {
    TIDE_REDIS_NUMBER_SIZE = 20
};

static inline bool tide_redis_starts_with(tide_bytes bytes, tide_bytes prefix)
{
    return bytes.size >= prefix.size && memcmp(bytes.data, prefix.data, prefix.size) == 0;
}

/* `count` is at most the size. */
static inline tide_bytes tide_redis_after(tide_bytes bytes, size_t count)
{
    assert(count <= bytes.size);
    return (tide_bytes){(const char *)bytes.data + count, bytes.size - count};
}

/* Appends the digits at `next` to `*number`. Returns where they end, or NULL if the number overflows. */
static inline const char *tide_redis_parse_digits(const char *next, const char *end, uint64_t *number)
{
    uint64_t value = *number;
    for (uint64_t digit; next < end && (digit = (uint64_t)*next - '0') <= 9; next++)
        if (__builtin_mul_overflow(value, 10, &value) || __builtin_add_overflow(value, digit, &value))
            return NULL;
    *number = value;
    return next;
}

/* Accepts nothing but digits. */
static inline bool tide_redis_parse_number(tide_bytes text, uint64_t *number)
{
    const char *start = text.data;
    *number = 0;
    return text.size > 0 && tide_redis_parse_digits(start, start + text.size, number) == start + text.size;
}

static inline size_t tide_redis_count_digits(uint64_t number)
{
    size_t count = 1;
    for (; number >= 10; number /= 10)
        count++;
    return count;
}

/* Writes backwards from `end`, and returns where the text starts. */
static inline char *tide_redis_format_number(char *end, uint64_t number)
{
    static const char pairs[] = "00010203040506070809101112131415161718192021222324"
                                "25262728293031323334353637383940414243444546474849"
                                "50515253545556575859606162636465666768697071727374"
                                "75767778798081828384858687888990919293949596979899";
    for (; number >= 100; number /= 100)
        memcpy(end -= 2, &pairs[2 * (number % 100)], 2);
    if (number >= 10)
        return memcpy(end - 2, &pairs[2 * number], 2);
    *--end = (char)('0' + number);
    return end;
}

#endif
