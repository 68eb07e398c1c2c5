/* A ring buffer with hash chains through it. A link is an index plus one; 0 ends a chain. */
#include "deduplication/seen.h"

#include <assert.h>
#include <stdlib.h>
#include <tidemill/sys/support.h>

struct tide_seen_entry {
    tide_digest digest;
    int64_t expires_ns;
    uint32_t older;
};

bool tide_seen_init(tide_seen *seen, uint32_t capacity)
{
    *seen = (tide_seen){.capacity = capacity, .mask = tide_bucket_mask(capacity), .seed = tide_random_seed()};
    seen->ring = calloc(capacity, sizeof *seen->ring);
    seen->buckets = calloc(seen->mask + 1, sizeof *seen->buckets);
    return seen->ring && seen->buckets;
}

void tide_seen_free(tide_seen *seen)
{
    free(seen->ring);
    free(seen->buckets);
}

static uint32_t *bucket_of(const tide_seen *seen, tide_digest digest)
{
    return &seen->buckets[tide_digest_hash(digest, seen->seed) & seen->mask];
}

/* The link to the entry with this digest, or the end of its chain. */
static uint32_t *find(const tide_seen *seen, tide_digest digest)
{
    uint32_t *link = bucket_of(seen, digest);
    while (*link && !XXH128_isEqual(seen->ring[*link - 1].digest, digest))
        link = &seen->ring[*link - 1].older;
    assert(*link <= seen->capacity && *link <= seen->added);
    return link;
}

bool tide_seen_has(const tide_seen *seen, tide_digest digest, int64_t now_ns)
{
    uint32_t link = *find(seen, digest);
    return link && now_ns < seen->ring[link - 1].expires_ns;
}

void tide_seen_add(tide_seen *seen, tide_digest digest, int64_t expires_ns)
{
    assert(seen->capacity > 0);
    uint32_t index = (uint32_t)(seen->added++ % seen->capacity);
    struct tide_seen_entry *entry = &seen->ring[index];
    uint32_t *evicted = find(seen, entry->digest);
    if (*evicted == index + 1)
        *evicted = entry->older;

    /* Unlink an expired entry with the same digest, so that a chain holds each digest once. */
    uint32_t *expired = find(seen, digest);
    if (*expired)
        *expired = seen->ring[*expired - 1].older;

    uint32_t *bucket = bucket_of(seen, digest);
    assert(*bucket != index + 1); /* the reused entry has left its chain, or it would link to itself */
    *entry = (struct tide_seen_entry){.digest = digest, .expires_ns = expires_ns, .older = *bucket};
    *bucket = index + 1;
}
