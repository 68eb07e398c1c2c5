/* The 128-bit hash that identifies a message and its duplicates. */
#ifndef TIDE_DEDUPLICATION_DIGEST_H
#define TIDE_DEDUPLICATION_DIGEST_H

#include "base/hash.h"

typedef XXH128_hash_t tide_digest;

/* Producers choose the ids, so each table has a random `seed` against hash flooding. */
static inline uint64_t tide_digest_hash(tide_digest digest, uint64_t seed)
{
    return tide_hash((tide_bytes){&digest, sizeof digest}, seed);
}

/* The least power of two that is not below `count`, less one. */
static inline size_t tide_bucket_mask(size_t count)
{
    size_t mask = 0;
    while (mask + 1 < count)
        mask = (mask << 1) | 1;
    return mask;
}

#endif
