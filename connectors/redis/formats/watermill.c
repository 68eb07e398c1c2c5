/* Watermill's metadata: a MessagePack map of strings, read in place. A Go string need not be UTF-8. */
#include "redis/formats/foreign.h"

enum {
    FIXMAP = 0x80,
    FIXSTR = 0xA0,
    NIL = 0xC0,
    STR8 = 0xD9,
    STR32 = 0xDB,
    MAP16 = 0xDE,
    MAP32 = 0xDF,
};

static tide_bytes take_string(tide_bytes *rest)
{
    uint64_t type = tide_redis_take_number(rest, 1);
    if (type >= FIXSTR && type < NIL)
        return tide_redis_take(rest, type - FIXSTR);
    if (type >= STR8 && type <= STR32)
        return tide_redis_take(rest, tide_redis_take_number(rest, (size_t)1 << (type - STR8)));
    return (tide_bytes){0};
}

/* UINT64_MAX unless it is a map. */
static uint64_t take_map_size(tide_bytes *rest)
{
    if (rest->size == 0)
        return 0;
    uint64_t type = tide_redis_take_number(rest, 1);
    if (type >= FIXMAP && type < FIXMAP + 16)
        return type - FIXMAP;
    if (type == MAP16 || type == MAP32)
        return tide_redis_take_number(rest, type == MAP16 ? 2 : 4);
    return type == NIL ? 0 : UINT64_MAX;
}

static bool is_strings(tide_bytes rest, uint64_t pairs)
{
    if (pairs > rest.size)
        return false;
    for (uint64_t i = 0; i < 2 * pairs; i++)
        if (!take_string(&rest).data)
            return false;
    return rest.size == 0;
}

bool tide_redis_read_watermill(tide_bytes metadata, tide_message *message, tide_arena *arena)
{
    tide_bytes rest = metadata;
    uint64_t pairs = take_map_size(&rest);
    bool understood = is_strings(rest, pairs);
    size_t count = understood ? (size_t)pairs : 1;
    tide_header *headers = tide_redis_extend_headers(message, count, arena);
    if (!headers)
        return false;
    for (size_t i = 0; i < count; i++) {
        headers[i].name = understood ? take_string(&rest) : TIDE_REDIS_TEXT("metadata");
        headers[i].value = understood ? take_string(&rest) : metadata;
    }
    message->header_count += (uint32_t)count;
    return true;
}
