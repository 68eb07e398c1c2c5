/* Open addressing over the hashes, with a list for each. An item follows the pointer to the next one. */
#include "base/index.h"

#include <assert.h>
#include <stdlib.h>

enum {
    FIRST_SLOT_COUNT = 16
};

typedef struct tide_index_slot {
    uint64_t hash;
    void *first; /* NULL in a free slot */
    void **end;
} index_slot;

/* The slot that has this hash, or the free one where it belongs. */
static index_slot *slot_for(index_slot *slots, size_t count, uint64_t hash)
{
    assert(count > 0 && (count & (count - 1)) == 0);
    size_t at = (size_t)(hash ^ (hash >> 32)) & (count - 1);
    while (slots[at].first && slots[at].hash != hash)
        at = (at + 1) & (count - 1);
    return &slots[at];
}

static bool grow(tide_index *index)
{
    size_t count = index->slot_count ? 2 * index->slot_count : FIRST_SLOT_COUNT;
    index_slot *slots = calloc(count, sizeof *slots);
    if (!slots)
        return false;
    for (size_t at = 0; at < index->slot_count; at++)
        if (index->slots[at].first)
            *slot_for(slots, count, index->slots[at].hash) = index->slots[at];
    free(index->slots);
    index->slots = slots;
    index->slot_count = count;
    return true;
}

bool tide_index_add(tide_index *index, uint64_t hash, const void *item, size_t size)
{
    void **link = (void **)tide_arena_alloc(&index->items, sizeof *link + size);
    if (!link || (2 * index->used_slots >= index->slot_count && !grow(index)))
        return false;
    assert(index->used_slots < index->slot_count);
    index_slot *slot = slot_for(index->slots, index->slot_count, hash);
    assert(!slot->first || !*slot->end);
    index->used_slots += !slot->first;
    *(slot->first ? slot->end : &slot->first) = memcpy((void *)(link + 1), item, size);
    slot->end = link;
    slot->hash = hash;
    return true;
}

void *tide_index_first(const tide_index *index, uint64_t hash)
{
    return index->slots ? slot_for(index->slots, index->slot_count, hash)->first : NULL;
}

void *tide_index_next(const void *item)
{
    return ((void *const *)item)[-1];
}

void tide_index_free(tide_index *index)
{
    free(index->slots);
    tide_arena_free(&index->items);
    *index = (tide_index){0};
}
