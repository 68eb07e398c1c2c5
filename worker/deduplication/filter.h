/* Runs the first of a consumer's duplicates, and remembers it once it is acknowledged. */
#ifndef TIDE_DEDUPLICATION_FILTER_H
#define TIDE_DEDUPLICATION_FILTER_H

#include "deduplication/claims.h"
#include "deduplication/seen.h"
#include "deduplication/shared_store.h"

#include <tidemill/tidemill.h>

typedef struct tide_duplicate_filter {
    /* Read-only while the consumer runs. */
    const char *consumer;
    bool by_key;
    const char *header;
    int64_t window_ms;
    const char *store_name;                  /* a connector; NULL for memory alone */
    const tide_named_connection *connection; /* of that name, if it has a store */
    bool waits_for_store;
    tide_shared_store *store;
    const tide_clock *clock;
    tide_counter *duplicates;
    struct tide_duplicate_filter *next;

    pthread_mutex_t lock;
    tide_seen seen; /* used with a shared store too, which is written a moment later */
    tide_claims claims;
} tide_duplicate_filter;

/* Adds the middleware and the hooks. The filter outlives the app's run. */
void tide_duplicate_filter_install(tide_duplicate_filter *filter, tide_app *app);

#endif
