/* All that an attempt needs to know about one consumer. The app fills it in at boot; from then on it is
 * read-only, shared by the consumer's threads, and outlives them. */
#ifndef TIDE_PIPELINE_PIPELINE_H
#define TIDE_PIPELINE_PIPELINE_H

#include "base/clock.h"
#include "base/tracer.h"
#include "serializers/codec.h"

#include <tidemill/consumer.h>
#include <tidemill/hooks.h>
#include <tidemill/middleware.h>

#define TIDE_UNLIMITED_ATTEMPTS UINT32_MAX

typedef enum tide_tombstones {
    TIDE_TOMBSTONES_BY_SCHEMA = 0, /* a dead letter where a schema is expected, else handled */
    TIDE_TOMBSTONES_HANDLE,
    TIDE_TOMBSTONES_SKIP,
} tide_tombstones;

typedef struct tide_retry_policy {
    uint32_t attempts; /* including the first */
    int64_t backoff_ms;
    int64_t max_backoff_ms;
} tide_retry_policy;

typedef struct tide_pipeline {
    tide_app *app;
    tide_container *container;
    tide_logger *logger;
    tide_clock *clock;
    tide_tracing tracing;

    tide_consumer_options consumer;
    size_t index;
    const tide_route_options *routes;
    size_t route_count;
    /* Only what applies to this consumer: middleware outermost first, the others as registered. */
    const tide_middleware_options *middleware;
    size_t middleware_count;
    const tide_error_handler_options *error_handlers;
    size_t error_handler_count;
    const tide_hooks *hooks;
    size_t hook_count;

    const char *const *connectors; /* the names that an emit may use */
    size_t connector_count;
    size_t connector; /* the consumer's own, as an index into them */

    tide_codec_options codec;
    tide_tombstones tombstones;
    tide_retry_policy retry;
    int64_t timeout_ms; /* 0 for none */
    size_t batch_size;  /* 1 without a batch handler */
    const char *group;
    const char *dead_letter; /* NULL for "<source>.<group>.dlq" */
    bool replaying;          /* the messages are dead letters, which handlers see as the originals */
} tide_pipeline;

#endif
