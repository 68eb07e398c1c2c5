/* Numbers and entry ids as Redis writes them, without the C library's locale-aware slow paths. */
#ifndef TIDE_REDIS_CLIENT_TEXT_H
#define TIDE_REDIS_CLIENT_TEXT_H

#include <tidemill/sys/message.h>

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
    return (tide_bytes){(const char *)bytes.data + count, bytes.size - count};
}

static inline int tide_redis_id_compare(tide_position left, tide_position right)
{
    if (left.major != right.major)
        return left.major < right.major ? -1 : 1;
    return (left.minor > right.minor) - (left.minor < right.minor);
}

/* Both take nothing but digits, and refuse what overflows. */
bool tide_redis_parse_number(tide_bytes text, uint64_t *number);
bool tide_redis_parse_id(tide_bytes text, tide_position *id);

/* Both write backwards from `end`, and return where the text starts. */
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

static inline char *tide_redis_format_id(char *end, tide_position id)
{
    char *start = tide_redis_format_number(end, id.minor);
    *--start = '-';
    return tide_redis_format_number(start, id.major);
}

#endif
