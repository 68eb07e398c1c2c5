/* How an array grows. */
#include "base/array.h"

#include <assert.h>
#include <stdlib.h>

bool tide_array_grow(void *items_address, size_t *capacity, size_t wanted, size_t item_size)
{
    assert(wanted > *capacity);
    size_t grown = *capacity < 4 ? 8 : *capacity * 2;
    if (grown < wanted)
        grown = wanted;
    if (grown > SIZE_MAX / item_size)
        return false;
    void *items; /* copied as bytes, since the caller's pointer has another type */
    memcpy((void *)&items, items_address, sizeof items);
    void *moved = realloc(items, grown * item_size);
    if (!moved)
        return false;
    memcpy(items_address, (const void *)&moved, sizeof moved);
    *capacity = grown;
    return true;
}
