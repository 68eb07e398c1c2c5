/* An app's metrics: a family for each name, and in it a series for each set of label values. */
#ifndef TIDE_OBSERVE_METRICS_REGISTRY_H
#define TIDE_OBSERVE_METRICS_REGISTRY_H

#include "base/arena.h"
#include "observe/metrics/cells.h"

#include <tidemill/metrics.h>

enum {
    TIDE_MAX_LABELS = 8,
    TIDE_MAX_BUCKETS = 64,
    TIDE_MAX_LABEL_SIZE = 128,
};

typedef enum tide_metric_type {
    TIDE_COUNTER,
    TIDE_GAUGE,
    TIDE_HISTOGRAM,
} tide_metric_type;

typedef struct tide_family tide_family;

/* Label values as they are shown: UTF-8, cut to size, secrets masked, and each followed by a NUL. */
typedef struct tide_label_values {
    size_t size;
    char text[TIDE_MAX_LABELS * (TIDE_MAX_LABEL_SIZE + 1)];
} tide_label_values;

/* The three public handle types all point to this. A counter has one cell. A histogram has its sum, as the
 * bits of a double, and then a count for each bucket and one for what is above them all. */
typedef struct tide_series {
    tide_family *family;
    tide_cells *cells;
    size_t first_cell;
    tide_bytes values;
    _Atomic(struct tide_series *) next;
    tide_cell shared[]; /* a gauge's value, and the cells of the threads that have none of their own */
} tide_series;

typedef struct tide_registry {
    tide_logger *logger;
    tide_cells cells;
    _Atomic(tide_family *) families;
    uint64_t seed;
    pthread_mutex_t create_lock;  /* guards the arena, and the adding of series */
    pthread_mutex_t collect_lock; /* one collector at a time */
    tide_arena arena;
} tide_registry;

struct tide_family {
    tide_registry *registry;
    tide_metric_type type;
    tide_metric_options options;
    size_t label_count;
    tide_series *base; /* the first in the list: the only series, or else "other" */
    tide_series *last;
    _Atomic(tide_series *) *table; /* open addressing; at most half full; entries are never removed */
    size_t table_size;
    atomic_size_t series_count;
    _Atomic(tide_family *) next;
};

/* NULL when the provider "metrics" is disabled. */
tide_registry *tide_registry_of(const tide_app *app);

/* If `name` is that of one of the family's samples, what it adds to the family's own: "" or "_sum". */
const char *tide_family_suffix_in(const tide_family *family, const char *name);

/* The metric that a collector is being asked for. */
const char *tide_samples_name(const tide_samples *samples);

void tide_label_values_set(tide_label_values *shown, const tide_family *family, const char *const *values);

/* The caller holds `create_lock`. NULL when memory runs out. */
tide_series *tide_series_create(tide_family *family, const tide_label_values *values);

/* Adds up all threads' copies: of a count, and of a histogram's sum or a gauge's value. */
uint64_t tide_series_count(const tide_series *series, size_t cell);
double tide_series_real(const tide_series *series);

#endif
