/* A hash that is the same in every process. */
#ifndef TIDE_KAFKA_HASH_H
#define TIDE_KAFKA_HASH_H

#include <tidemill/core.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

/* Pass the last result as `seed` to cover several values. */
static inline uint64_t tide_kafka_hash(tide_bytes bytes, uint64_t seed)
{
    return XXH64(bytes.data, bytes.size, seed);
}

#endif
