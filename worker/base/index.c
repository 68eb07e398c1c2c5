/* Open addressing over the hashes, with a linked list of positions for each. */
#include "base/index.h"

#include <assert.h>
#include <stdlib.h>

enum {
    FIRST_SLOT_COUNT = 16
};

typedef struct tide_index_slot {
    uint64_t hash;
    size_t first; /* link; 0 in a free slot */
    size_t last;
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

bool tide_index_add(tide_index *index, uint64_t hash, size_t position)
{
    if ((2 * index->used_slots >= index->slot_count && !grow(index)) ||
        !tide_array_push(&index->links, (tide_index_link){.position = position}))
        return false;
    assert(index->used_slots < index->slot_count);
    index_slot *slot = slot_for(index->slots, index->slot_count, hash);
    assert(!slot->first || index->links.items[slot->last - 1].next == 0);
    index->used_slots += !slot->first;
    *(slot->first ? &index->links.items[slot->last - 1].next : &slot->first) = index->links.count;
    slot->last = index->links.count;
    slot->hash = hash;
    return true;
}

size_t tide_index_find(const tide_index *index, uint64_t hash)
{
    return index->slots ? slot_for(index->slots, index->slot_count, hash)->first : 0;
}

void tide_index_free(tide_index *index)
{
    free(index->slots);
    free(index->links.items);
    *index = (tide_index){0};
}
