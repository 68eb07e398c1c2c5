/* Parses numbers and entry ids. */
#include "redis/client/text.h"

#include <endian.h>

/* Takes eight digits at once, if there are that many. Every id starts with thirteen. */
static inline bool parse_eight_digits(const char *text, uint64_t *number)
{
    const uint64_t each_byte = 0x0101010101010101;
    uint64_t word;
    memcpy(&word, text, sizeof word);
    word = le64toh(word) ^ '0' * each_byte;
    if ((word | (word + (0x80 - 10) * each_byte)) & 0x80 * each_byte)
        return false;
    word = (word * 10 + (word >> 8)) & 0x00FF00FF00FF00FF;
    word = (word * 100 + (word >> 16)) & 0x0000FFFF0000FFFF;
    *number = (word * 10000 + (word >> 32)) & 0xFFFFFFFF;
    return true;
}

/* Returns where the digits end; NULL if there are none, or too many. */
static inline const char *parse_digits(const char *start, const char *end, uint64_t *number)
{
    uint64_t value = 0;
    const char *next = end - start >= 8 && parse_eight_digits(start, &value) ? start + 8 : start;
    for (uint64_t digit; next < end && (digit = (uint64_t)*next - '0') <= 9; next++)
        if (__builtin_mul_overflow(value, 10, &value) || __builtin_add_overflow(value, digit, &value))
            return NULL;
    *number = value;
    return next > start ? next : NULL;
}

bool tide_redis_parse_number(tide_bytes text, uint64_t *number)
{
    const char *start = text.data;
    return text.size > 0 && parse_digits(start, start + text.size, number) == start + text.size;
}

bool tide_redis_parse_id(tide_bytes text, tide_position *id)
{
    if (text.size == 0)
        return false;
    const char *end = (const char *)text.data + text.size;
    const char *dash = parse_digits(text.data, end, &id->major);
    return dash && dash < end && *dash == '-' && parse_digits(dash + 1, end, &id->minor) == end;
}
