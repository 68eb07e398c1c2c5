/* Parses and writes entry ids. */
#include "redis/formats/entry_id.h"

#include <endian.h>
#include <stdio.h>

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
static inline const char *parse_part(const char *start, const char *end, uint64_t *number)
{
    *number = 0;
    const char *next = end - start >= 8 && parse_eight_digits(start, number) ? start + 8 : start;
    next = tide_redis_parse_digits(next, end, number);
    return next == start ? NULL : next;
}

bool tide_redis_parse_id(tide_bytes text, tide_position *id)
{
    if (text.size == 0)
        return false;
    const char *end = (const char *)text.data + text.size;
    const char *dash = parse_part(text.data, end, &id->major);
    return dash && dash < end && *dash == '-' && parse_part(dash + 1, end, &id->minor) == end;
}

void tide_redis_put_id(tide_redis_output *out, tide_position id)
{
    tide_redis_put_cached_id(out, &(tide_redis_id_cache){0}, id);
}

void tide_redis_put_after_id(tide_redis_output *out, tide_position id)
{
    char text[1 + TIDE_MESSAGE_ID_SIZE];
    (void)snprintf(text, sizeof text, "(%" PRIu64 "-%" PRIu64, id.major, id.minor);
    tide_redis_put_text(out, text);
}
