/* The ids of stream entries, such as 1700000000000-3. */
#ifndef TIDE_REDIS_FORMATS_ENTRY_ID_H
#define TIDE_REDIS_FORMATS_ENTRY_ID_H

#include "redis/client/command.h"

#include <tidemill/sys/message.h>

static inline int tide_redis_id_compare(tide_position left, tide_position right)
{
    if (left.major != right.major)
        return left.major < right.major ? -1 : 1;
    return (left.minor > right.minor) - (left.minor < right.minor);
}

bool tide_redis_parse_id(tide_bytes text, tide_position *id);

/* Each writes one argument. The second is the start of a range that leaves `id` itself out. */
void tide_redis_put_id(tide_redis_output *out, tide_position id);
void tide_redis_put_after_id(tide_redis_output *out, tide_position id);

/* The first part of the last id, and its digits. In a busy stream, hundreds in a row share it. */
typedef struct tide_redis_id_cache {
    uint64_t major;
    size_t size; /* 0 before the first id */
    char text[TIDE_REDIS_NUMBER_SIZE];
} tide_redis_id_cache;

static inline void tide_redis_put_cached_id(tide_redis_output *out, tide_redis_id_cache *cache,
                                            tide_position id)
{
    char *text_end = cache->text + sizeof cache->text;
    if (id.major != cache->major || cache->size == 0) {
        cache->major = id.major;
        cache->size = (size_t)(text_end - tide_redis_format_number(text_end, id.major));
    }
    size_t size = cache->size + 1 + tide_redis_count_digits(id.minor);
    char *place = tide_redis_put_blank(out, size);
    if (!place)
        return;
    tide_redis_format_number(place + size, id.minor)[-1] = '-';
    memcpy(place, text_end - cache->size, cache->size);
}

#endif
