/* Arrays that grow. */
#ifndef TIDE_BASE_ARRAY_H
#define TIDE_BASE_ARRAY_H

#include <tidemill/core.h>

#define TIDE_COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* The struct that has `pointer` as its `member`. */
#define TIDE_CONTAINER_OF(pointer, type, member) \
    ((type *)(void *)((char *)(pointer) - offsetof(type, member)))

/* A zeroed struct is valid and empty. Free `items` when done. Growing moves the items. */
#define TIDE_ARRAY(type) \
    struct {             \
        type *items;     \
        size_t count;    \
        size_t capacity; \
    }

/* Both are false when memory runs out, and then change nothing. `array` is evaluated more than once. */
#define tide_array_reserve(array, wanted) \
    ((wanted) <= (array)->capacity ||     \
     tide_array_grow((void *)&(array)->items, &(array)->capacity, wanted, sizeof((array)->items[0])))
#define tide_array_push(array, ...)                   \
    (tide_array_reserve(array, (array)->count + 1) && \
     ((array)->items[(array)->count] = (__VA_ARGS__), (array)->count += 1, true))

bool tide_array_grow(void *items_address, size_t *capacity, size_t wanted, size_t item_size);

#endif
