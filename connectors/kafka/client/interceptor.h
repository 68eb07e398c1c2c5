/* Watches a client's requests through the library's interceptor interface, to learn at once that its group is
 * rebalancing, or that its broker is back. Written by the library's threads. */
#ifndef TIDE_KAFKA_CLIENT_INTERCEPTOR_H
#define TIDE_KAFKA_CLIENT_INTERCEPTOR_H

#include <stdatomic.h>

#include "kafka/library.h"

/* Times are those of tide_monotonic_ms, and 0 for never. */
typedef struct tide_kafka_request_stats {
    _Atomic int64_t answered_ms; /* the last answer to anything that needs a login */
    _Atomic int64_t heartbeat_sent_ms;
    _Atomic int64_t heartbeat_answered_ms;
    /* The last sign that fetching was interrupted: a request for metadata, which follows a failed fetch, or a
     * fetch that came more than `fetch_gap_ms` after the one before. */
    _Atomic int64_t interrupted_ms;
    _Atomic int64_t fetch_sent_ms;
    int64_t fetch_gap_ms;
    _Atomic uint64_t joins; /* requests sent; the newer group protocol has neither these nor the next */
    _Atomic uint64_t syncs;
    _Atomic uint64_t leaves; /* answered */
} tide_kafka_request_stats;

/* `requests` must outlive the client that is made from `conf`. */
void tide_kafka_interceptor_install(tide_kafka_request_stats *requests, rd_kafka_conf_t *conf);

#endif
