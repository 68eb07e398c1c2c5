/* Numbers that every thread keeps a copy of, so that counting takes no lock and shares no cache line. */
#ifndef TIDE_OBSERVE_METRICS_CELLS_H
#define TIDE_OBSERVE_METRICS_CELLS_H

#include <assert.h>
#include <pthread.h>
#include <stdatomic.h>
#include <tidemill/core.h>

enum {
    TIDE_CELLS_PER_PAGE = 512,
    TIDE_CELL_PAGES = 256,
    TIDE_NO_CELL = TIDE_CELLS_PER_PAGE * TIDE_CELL_PAGES,
};

/* Only its thread writes a cell; it is atomic so that others may read. */
typedef _Atomic uint64_t tide_cell;

/* One thread's copies. They outlive the thread, and the next thread with the same id reuses them. */
typedef struct tide_shard {
    _Atomic(tide_cell *) pages[TIDE_CELL_PAGES + 1]; /* the last is TIDE_NO_CELL's, and stays NULL */
    pthread_t thread;
    struct tide_shard *next;
} tide_shard;

typedef struct tide_cells {
    pthread_key_t own_shard;
    pthread_mutex_t lock;
    _Atomic(tide_shard *) shards;
    size_t shard_count;
    size_t reserved;
} tide_cells;

bool tide_cells_init(tide_cells *cells);
void tide_cells_free(tide_cells *cells);

/* Reserves `count` adjacent cells in one page and returns the first, or TIDE_NO_CELL. Not thread-safe. */
size_t tide_cells_reserve(tide_cells *cells, size_t count);

tide_cell *tide_cells_first_use(tide_cells *cells, size_t index);

static inline tide_cell *tide_shard_cell(const tide_shard *shard, size_t index)
{
    assert(index <= TIDE_NO_CELL);
    tide_cell *page = atomic_load_explicit(&shard->pages[index / TIDE_CELLS_PER_PAGE], memory_order_acquire);
    return page ? page + index % TIDE_CELLS_PER_PAGE : NULL;
}

/* The calling thread's copy. NULL for TIDE_NO_CELL, and when threads or memory have run out. */
static inline tide_cell *tide_cells_own(tide_cells *cells, size_t index)
{
    const tide_shard *shard = pthread_getspecific(cells->own_shard);
    tide_cell *cell = shard ? tide_shard_cell(shard, index) : NULL;
    return cell ? cell : tide_cells_first_use(cells, index);
}

#endif
