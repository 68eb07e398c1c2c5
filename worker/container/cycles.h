/* The cycles among declared needs. */
#ifndef TIDE_CONTAINER_CYCLES_H
#define TIDE_CONTAINER_CYCLES_H

#include "container/registry.h"

#include <tidemill/graph.h>

enum {
    TIDE_MAX_CYCLES = 100 /* n services that all need each other have about n! cycles */
};

typedef struct tide_cycles {
    tide_cycle list[TIDE_MAX_CYCLES];
    const tide_service *starts[TIDE_MAX_CYCLES];
    size_t count;
    bool more;
} tide_cycles;

/* Each cycle once, in `arena`; NULL when memory runs out. Takes linear time if there is none. */
const tide_cycles *tide_cycles_find(const tide_container *container, tide_arena *arena);

#endif
