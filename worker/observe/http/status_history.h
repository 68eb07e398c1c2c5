/* What the status page remembers: the state of the provider "status_page". */
#ifndef TIDE_OBSERVE_HTTP_STATUS_HISTORY_H
#define TIDE_OBSERVE_HTTP_STATUS_HISTORY_H

#include "base/array.h"
#include "observe/http/rates.h"
#include "observe/ticker.h"

enum {
    TIDE_KEPT_FAILURES = 20
};

typedef struct tide_recent_failure {
    int64_t wall_ms;
    const char *consumer;
    char source[256];
    char id[64];
    char kind[sizeof(tide_error){0}.kind];
    int32_t partition;
    uint32_t attempt;
    tide_outcome outcome;
} tide_recent_failure;

typedef struct tide_failure_ring {
    tide_recent_failure items[TIDE_KEPT_FAILURES];
    size_t count;
} tide_failure_ring;

typedef struct tide_status_history {
    tide_app *app;
    int64_t started_ms;
    char *graph; /* JSON, or NULL */
    tide_ticker sampler;

    pthread_mutex_t rates_lock;
    TIDE_ARRAY(tide_rates) rates; /* by consumer */

    pthread_mutex_t failure_lock;
    tide_failure_ring retries; /* apart, so that a storm of retries pushes no dead letter out */
    tide_failure_ring dead_letters;
} tide_status_history;

#endif
