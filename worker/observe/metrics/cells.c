/* Reserves cells, and allocates a thread's copies when it first counts. */
#include "observe/metrics/cells.h"

#include "base/thread.h"

#include <assert.h>
#include <stdlib.h>

enum {
    MAX_SHARDS = 4096
};

bool tide_cells_init(tide_cells *cells)
{
    *cells = (tide_cells){.lock = PTHREAD_MUTEX_INITIALIZER};
    return pthread_key_create(&cells->own_shard, NULL) == 0;
}

void tide_cells_free(tide_cells *cells)
{
    pthread_key_delete(cells->own_shard);
    for (tide_shard *shard = cells->shards, *next; shard; shard = next) {
        next = shard->next;
        for (size_t i = 0; i < TIDE_CELL_PAGES; i++)
            free((void *)shard->pages[i]);
        free(shard);
    }
    pthread_mutex_destroy(&cells->lock);
}

size_t tide_cells_reserve(tide_cells *cells, size_t count)
{
    assert(count > 0 && count <= TIDE_CELLS_PER_PAGE);
    size_t left_in_page = TIDE_CELLS_PER_PAGE - cells->reserved % TIDE_CELLS_PER_PAGE;
    size_t first = cells->reserved + (count > left_in_page ? left_in_page : 0);
    if (first < TIDE_NO_CELL)
        cells->reserved = first + count;
    assert(cells->reserved <= TIDE_NO_CELL);
    return first;
}

static tide_shard *adopt_shard(tide_cells *cells)
{
    pthread_mutex_lock(&cells->lock);
    tide_shard *shard = cells->shards;
    while (shard && !pthread_equal(shard->thread, pthread_self()))
        shard = shard->next;
    if (!shard && cells->shard_count < MAX_SHARDS) {
        shard = tide_calloc_lines(1, sizeof *shard);
        if (shard) {
            shard->thread = pthread_self();
            shard->next = cells->shards;
            cells->shards = shard;
            cells->shard_count++;
        }
    }
    pthread_mutex_unlock(&cells->lock);
    return shard && pthread_setspecific(cells->own_shard, shard) == 0 ? shard : NULL;
}

tide_cell *tide_cells_first_use(tide_cells *cells, size_t index)
{
    tide_shard *shard = index < TIDE_NO_CELL ? adopt_shard(cells) : NULL;
    if (!shard)
        return NULL;
    if (!tide_shard_cell(shard, index))
        shard->pages[index / TIDE_CELLS_PER_PAGE] = tide_calloc_lines(TIDE_CELLS_PER_PAGE, sizeof(tide_cell));
    return tide_shard_cell(shard, index);
}
