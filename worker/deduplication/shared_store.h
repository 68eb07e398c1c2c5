/* A consumer's client for the store that all its workers share. Any thread, between start and stop. */
#ifndef TIDE_DEDUPLICATION_SHARED_STORE_H
#define TIDE_DEDUPLICATION_SHARED_STORE_H

#include "deduplication/digest.h"
#include "scheduler/scheduler.h"

typedef struct tide_shared_store tide_shared_store;

/* The connection must have a store. It and the pipeline outlive the result, which the caller owns. */
tide_status tide_shared_store_start(const tide_named_connection *connection, const tide_pipeline *pipeline,
                                    int64_t window_ms, tide_shared_store **store, tide_error *error);

/* Writes what is left, unless the store is down, and frees it. Accepts NULL. */
void tide_shared_store_stop(tide_shared_store *store);

/* Waits for the store, and returns whether it answered. Fails at once while it is known to be down. */
bool tide_shared_store_query(tide_shared_store *store, tide_digest digest, bool *found, tide_error *error);

/* Never blocks: a background thread writes the digest, and retries on failure. */
void tide_shared_store_add(tide_shared_store *store, tide_digest digest);

#endif
