/* The store in memory: the newest digests, up to a fixed number. One thread at a time. */
#ifndef TIDE_DEDUPLICATION_SEEN_H
#define TIDE_DEDUPLICATION_SEEN_H

#include "deduplication/digest.h"

typedef struct tide_seen {
    struct tide_seen_entry *ring;
    uint32_t *buckets;
    uint32_t capacity;
    uint64_t added; /* ever */
    size_t mask;
    uint64_t seed;
} tide_seen;

/* Returns false when memory runs out; free it in that case too. No later call allocates. */
bool tide_seen_init(tide_seen *seen, uint32_t capacity);
void tide_seen_free(tide_seen *seen);

bool tide_seen_has(const tide_seen *seen, tide_digest digest, int64_t now_ns);

/* When the ring is full, this evicts the oldest digest. */
void tide_seen_add(tide_seen *seen, tide_digest digest, int64_t expires_ns);

#endif
