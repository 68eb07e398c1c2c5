/* Cache-line helpers for the library's threads. */
#ifndef TIDE_BASE_THREAD_H
#define TIDE_BASE_THREAD_H

#include <stdalign.h>
#include <tidemill/sys/thread.h>

#define TIDE_CACHE_LINE 64

/* As calloc, but the memory starts on a cache line and shares none. */
void *tide_calloc_lines(size_t count, size_t size);

/* Prefetches memory that another core has written. The address need not be valid. */
static inline void tide_prefetch(const void *memory, size_t size)
{
    for (size_t offset = 0; offset < size; offset += TIDE_CACHE_LINE)
        __builtin_prefetch((const void *)((uintptr_t)memory + offset));
}

static inline void tide_prefetch_to_write(const void *memory, size_t size)
{
    for (size_t offset = 0; offset < size; offset += TIDE_CACHE_LINE)
        __builtin_prefetch((const void *)((uintptr_t)memory + offset), 1);
}

#endif
