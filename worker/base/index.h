/* A hash index over an array that its user keeps: from a hash to the positions that were added under it.
 * It holds no keys, so the user compares each item that it yields. */
#ifndef TIDE_BASE_INDEX_H
#define TIDE_BASE_INDEX_H

#include "base/array.h"

/* Links are numbered from 1, so that 0 is none. */
typedef struct tide_index_link {
    size_t position;
    size_t next;
} tide_index_link;

/* A zeroed struct is valid and empty. */
typedef struct tide_index {
    struct tide_index_slot *slots;
    size_t slot_count; /* 0 or a power of two */
    size_t used_slots;
    TIDE_ARRAY(tide_index_link) links;
} tide_index;

/* False when memory runs out, and then it changes nothing. */
bool tide_index_add(tide_index *index, uint64_t hash, size_t position);

/* for (size_t cursor = tide_index_find(index, hash), at; tide_index_next(index, &cursor, &at);)
 * yields the positions in the order they were added. A cursor is 0 after the last. */
size_t tide_index_find(const tide_index *index, uint64_t hash);
static inline bool tide_index_next(const tide_index *index, size_t *cursor, size_t *position)
{
    if (*cursor == 0 || *cursor > index->links.count)
        return false;
    const tide_index_link *link = &index->links.items[*cursor - 1];
    *position = link->position;
    *cursor = link->next;
    return true;
}

/* Frees its memory and leaves it valid and empty. */
void tide_index_free(tide_index *index);

#endif
