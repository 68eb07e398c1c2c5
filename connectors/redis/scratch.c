/* Hands out pieces of blocks, each at least twice the size of the last. */
#include "redis/scratch.h"

#include <stdlib.h>

struct tide_redis_block {
    struct tide_redis_block *older;
    size_t size;
    char data[];
};

void *tide_redis_scratch_alloc(tide_redis_scratch *scratch, size_t size)
{
    size = (size + sizeof(void *) - 1) & ~(sizeof(void *) - 1);
    struct tide_redis_block *block = scratch->newest;
    if (!block || block->size - scratch->used < size) {
        size_t block_size = size + (block ? 2 * block->size : 0);
        block = malloc(sizeof *block + block_size);
        if (!block)
            return NULL;
        block->older = scratch->newest;
        block->size = block_size;
        *scratch = (tide_redis_scratch){.newest = block};
    }
    scratch->used += size;
    return block->data + scratch->used - size;
}

void tide_redis_scratch_clear(tide_redis_scratch *scratch)
{
    scratch->used = 0;
    while (scratch->newest && scratch->newest->older) {
        struct tide_redis_block *older = scratch->newest->older;
        scratch->newest->older = older->older;
        free(older);
    }
}

void tide_redis_scratch_free(tide_redis_scratch *scratch)
{
    tide_redis_scratch_clear(scratch);
    free(scratch->newest);
    scratch->newest = NULL;
}
