/* A hash index, from a hash to the items that were added under it. It holds no keys, so the user compares
 * each item that it yields. */
#ifndef TIDE_BASE_INDEX_H
#define TIDE_BASE_INDEX_H

#include "base/arena.h"

/* A zeroed struct is valid and empty. */
typedef struct tide_index {
    struct tide_index_slot *slots;
    size_t slot_count; /* 0 or a power of two */
    size_t used_slots;
    tide_arena items;
} tide_index;

/* Copies the item, aligned as a pointer, to where it stays. False when memory runs out. */
bool tide_index_add(tide_index *index, uint64_t hash, const void *item, size_t size);

/* The items with a hash, in the order they were added, and then NULL. */
void *tide_index_first(const tide_index *index, uint64_t hash);
void *tide_index_next(const void *item);

/* Frees its memory and leaves it valid and empty. */
void tide_index_free(tide_index *index);

#endif
