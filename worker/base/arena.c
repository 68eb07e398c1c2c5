/* The arena's chunks. */
#include "base/arena.h"

#include <assert.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    FIRST_CHUNK_SIZE = 512
};

struct tide_arena_chunk {
    tide_arena_chunk *next;
    size_t size;
    alignas(max_align_t) unsigned char bytes[];
};

void *tide_arena_grow(tide_arena *arena, size_t size)
{
    if (size > SIZE_MAX / 4)
        return NULL;
    assert(size >= arena->free_size);
    size_t rounded = (size + alignof(max_align_t) - 1) & ~(alignof(max_align_t) - 1);
    size_t chunk_size = arena->chunks ? arena->chunks->size * 2 : FIRST_CHUNK_SIZE;
    if (chunk_size < rounded)
        chunk_size = rounded + FIRST_CHUNK_SIZE;
    tide_arena_chunk *chunk = malloc(sizeof *chunk + chunk_size);
    if (!chunk)
        return NULL;
    chunk->next = arena->chunks;
    chunk->size = chunk_size;
    *arena = (tide_arena){.free = chunk->bytes + rounded, .free_size = chunk_size - rounded, .chunks = chunk};
    return chunk->bytes;
}

void *tide_arena_alloc(tide_arena *arena, size_t size)
{
    void *memory = tide_arena_take(arena, size);
    return memory ? memset(memory, 0, size) : NULL;
}

char *tide_arena_copy(tide_arena *arena, tide_bytes bytes)
{
    char *copy = bytes.size < SIZE_MAX ? tide_arena_take(arena, bytes.size + 1) : NULL;
    if (!copy)
        return NULL;
    if (bytes.size > 0)
        memcpy(copy, bytes.data, bytes.size);
    copy[bytes.size] = '\0';
    return copy;
}

char *tide_arena_vformat(tide_arena *arena, const char *format, va_list arguments)
{
    va_list copy_of_arguments;
    va_copy(copy_of_arguments, arguments);
    int length = vsnprintf(NULL, 0, format, copy_of_arguments);
    va_end(copy_of_arguments);
    char *text = length < 0 ? NULL : tide_arena_take(arena, (size_t)length + 1);
    if (text)
        (void)vsnprintf(text, (size_t)length + 1, format, arguments);
    return text;
}

char *tide_arena_format(tide_arena *arena, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *text = tide_arena_vformat(arena, format, arguments);
    va_end(arguments);
    return text;
}

static void free_chunks(tide_arena_chunk *chunk)
{
    while (chunk) {
        tide_arena_chunk *next = chunk->next;
        free(chunk);
        chunk = next;
    }
}

void tide_arena_reset(tide_arena *arena, size_t keep_size)
{
    tide_arena_chunk *kept = arena->chunks;
    if (!kept)
        return;
    if (kept->size > keep_size) {
        tide_arena_free(arena);
        return;
    }
    assert(arena->free + arena->free_size == kept->bytes + kept->size);
    free_chunks(kept->next);
    kept->next = NULL;
    arena->free = kept->bytes;
    arena->free_size = kept->size;
}

void tide_arena_free(tide_arena *arena)
{
    free_chunks(arena->chunks);
    *arena = (tide_arena){0};
}

tide_arena *tide_arena_create(void)
{
    return calloc(1, sizeof(tide_arena));
}

void tide_arena_destroy(tide_arena *arena)
{
    if (arena)
        free_chunks(arena->chunks);
    free(arena);
}
