/* A bump allocator that keeps its memory from one use to the next. */
#ifndef TIDE_BASE_ARENA_H
#define TIDE_BASE_ARENA_H

#include <assert.h>
#include <stdalign.h>
#include <stdarg.h>
#include <tidemill/sys/support.h>

typedef struct tide_arena_chunk tide_arena_chunk;

/* A zeroed struct is valid and empty. */
struct tide_arena {
    unsigned char *free;
    size_t free_size;         /* a multiple of the alignment */
    tide_arena_chunk *chunks; /* the newest and largest first */
};

void *tide_arena_grow(tide_arena *arena, size_t size);

/* As tide_arena_alloc, but not zeroed. */
static inline void *tide_arena_take(tide_arena *arena, size_t size)
{
    if (size >= arena->free_size)
        return tide_arena_grow(arena, size);
    size_t rounded = (size + alignof(max_align_t) - 1) & ~(alignof(max_align_t) - 1);
    assert(rounded <= arena->free_size);
    void *memory = arena->free;
    arena->free += rounded;
    arena->free_size -= rounded;
    return memory;
}

/* NULL when memory runs out. */
char *tide_arena_format(tide_arena *arena, const char *format, ...) TIDE_PRINTF(2, 3);
char *tide_arena_vformat(tide_arena *arena, const char *format, va_list arguments) TIDE_PRINTF(2, 0);

/* Frees its memory and leaves it valid and empty. */
void tide_arena_free(tide_arena *arena);

#endif
