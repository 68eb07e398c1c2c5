/* The schemas that one codec has checked, with what binding needs to know about each. */
#ifndef TIDE_SERIALIZERS_SCHEMA_CACHE_H
#define TIDE_SERIALIZERS_SCHEMA_CACHE_H

#include "base/array.h"

#include <tidemill/schema.h>

typedef struct tide_checked_schema {
    const tide_schema *schema;
    uint64_t is_plain; /* a bit for each of the first 64 fields: a string or an int64_t that is only stored */
} tide_checked_schema;

/* Zeroed, it is empty and ready. It also has every schema that its schemas nest. */
typedef TIDE_ARRAY(tide_checked_schema) tide_schema_cache;

static inline const tide_checked_schema *tide_schema_cache_find(const tide_schema_cache *cache,
                                                                const tide_schema *schema)
{
    for (size_t at = 0; at < cache->count; at++)
        if (cache->items[at].schema == schema)
            return &cache->items[at];
    return NULL;
}

/* As tide_schema_check, for the schemas that the cache lacks. It keeps them if all are valid. */
tide_status tide_schema_cache_add(tide_schema_cache *cache, const tide_schema *schema, tide_error *error);

#endif
