/* The bounded queue between the handlers and the thread that exports their spans. */
#ifndef TIDE_OBSERVE_TRACING_SPAN_QUEUE_H
#define TIDE_OBSERVE_TRACING_SPAN_QUEUE_H

#include "base/array.h"
#include "base/buffer.h"
#include "observe/ticker.h"
#include "observe/tracing/collector_client.h"
#include "observe/tracing/protobuf.h"

#include <tidemill/metrics.h>

typedef struct tide_span_list {
    tide_buffer bytes;
    TIDE_ARRAY(size_t) ends; /* where each span ends */
} tide_span_list;

typedef struct tide_span_queue {
    const tide_trace_settings *settings;
    tide_logger *logger;
    tide_counter *exported;
    tide_counter *dropped;
    tide_counter *failed;
    tide_ticker ticker;

    pthread_mutex_t lock;
    tide_span_list waiting;
    bool flushed; /* the ticker must no longer be woken */

    tide_span_list exporting; /* only the exporting thread uses these three */
    tide_collector_client *client;
    tide_error problem; /* of the last export; its kind is empty if there was none */
} tide_span_queue;

/* Call while the app registers. The settings must outlive the queue. */
void tide_span_queue_init(tide_span_queue *queue, tide_app *app, const tide_trace_settings *settings);
tide_status tide_span_queue_start(tide_span_queue *queue, tide_error *error);

/* Copies an encoded span, or drops it if the queue is full. Any thread; never waits for the collector. */
void tide_span_queue_add(tide_span_queue *queue, const tide_protobuf *span);

/* Ends the exporting thread and exports what is left, for a second at most. Spans may still be added. */
void tide_span_queue_flush(tide_span_queue *queue);

/* Flushes the spans that later on_stop hooks have added, and frees the queue. Accepts a zeroed one. */
void tide_span_queue_free(tide_span_queue *queue);

#endif
