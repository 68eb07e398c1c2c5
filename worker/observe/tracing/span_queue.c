/* Collecting spans, and exporting them in batches. */
#include "observe/tracing/span_queue.h"

#include "observe/tracing/otlp.h"

#include <assert.h>
#include <stdlib.h>
#include <tidemill/log.h>

enum {
    LAST_EXPORT_MS = 1000
};

void tide_span_queue_init(tide_span_queue *queue, tide_app *app, const tide_trace_settings *settings)
{
    tide_counter *spans =
        tide_add_counter(app, "tidemill_spans_total", .labels = TIDE_NAMES("result"),
                         .help = "Sampled spans: exported, dropped from a full queue, or failed in export.");
    *queue = (tide_span_queue){.settings = settings,
                               .logger = tide_app_logger(app),
                               .exported = tide_counter_for(spans, TIDE_NAMES("exported")),
                               .dropped = tide_counter_for(spans, TIDE_NAMES("dropped")),
                               .failed = tide_counter_for(spans, TIDE_NAMES("failed")),
                               .lock = PTHREAD_MUTEX_INITIALIZER};
}

void tide_span_queue_add(tide_span_queue *queue, const tide_protobuf *span)
{
    tide_span_list *waiting = &queue->waiting;
    pthread_mutex_lock(&queue->lock);
    bool kept = !span->overflowed && waiting->ends.count < queue->settings->queue_size &&
                tide_array_reserve(&waiting->ends, waiting->ends.count + 1);
    if (kept)
        tide_buffer_add(&waiting->bytes, span->bytes, span->size);
    kept = kept && !waiting->bytes.failed;
    if (kept)
        waiting->ends.items[waiting->ends.count++] = waiting->bytes.size;
    if (kept && waiting->ends.count == queue->settings->batch_size && !queue->flushed)
        tide_ticker_wake(&queue->ticker);
    pthread_mutex_unlock(&queue->lock);

    if (!kept)
        tide_counter_add(queue->dropped, 1);
}

/* Logs only when the kind of problem changes. */
static void report(tide_span_queue *queue, const tide_error *problem, bool lost)
{
    if (strcmp(problem->kind, queue->problem.kind) == 0)
        return;
    if (!*problem->kind)
        tide_log(queue->logger, TIDE_LOG_INFO, "spans are exported again");
    else
        tide_log(queue->logger, TIDE_LOG_WARN, "%s%s", lost ? "spans are being lost: " : "",
                 problem->message);
    queue->problem = *problem;
}

static void export_batch(tide_span_queue *queue, tide_bytes spans, size_t count)
{
    size_t room = tide_otlp_max_request_size(queue->settings->resource, spans);
    tide_protobuf request = {.bytes = malloc(room), .capacity = room};
    tide_error problem = {0};
    size_t accepted = 0;
    if (request.bytes) {
        tide_otlp_add_request(&request, queue->settings->resource, spans);
        assert(!request.overflowed);
        accepted = tide_collector_client_export(queue->client, (tide_bytes){request.bytes, request.size},
                                                count, &problem);
    } else {
        tide_error_no_memory(&problem);
    }
    free(request.bytes);

    assert(accepted <= count);
    report(queue, &problem, accepted < count);
    tide_counter_add(queue->exported, (int64_t)accepted);
    tide_counter_add(queue->failed, (int64_t)(count - accepted));
}

static void export_waiting(void *data)
{
    tide_span_queue *queue = data;
    pthread_mutex_lock(&queue->lock);
    assert(queue->exporting.ends.count == 0 && queue->exporting.bytes.size == 0);
    tide_span_list list = queue->waiting;
    queue->waiting = queue->exporting;
    pthread_mutex_unlock(&queue->lock);

    size_t batch_size = queue->settings->batch_size;
    assert(batch_size > 0);
    assert(list.bytes.size == (list.ends.count > 0 ? list.ends.items[list.ends.count - 1] : 0));
    for (size_t first = 0; first < list.ends.count; first += batch_size) {
        size_t count = list.ends.count - first < batch_size ? list.ends.count - first : batch_size;
        size_t start = first > 0 ? list.ends.items[first - 1] : 0;
        export_batch(queue, (tide_bytes){list.bytes.data + start, list.ends.items[first + count - 1] - start},
                     count);
    }
    list.ends.count = 0;
    tide_buffer_clear(&list.bytes);
    queue->exporting = list;
}

tide_status tide_span_queue_start(tide_span_queue *queue, tide_error *error)
{
    queue->client = tide_collector_client_create(queue->settings, queue->logger);
    if (!queue->client)
        return tide_error_set(error, TIDE_FAILED, "tracing", "libcurl cannot start");
    return tide_ticker_start(&queue->ticker, "tide-spans", queue->settings->delay_ms, export_waiting, queue,
                             error);
}

void tide_span_queue_flush(tide_span_queue *queue)
{
    if (!queue->client)
        return;
    pthread_mutex_lock(&queue->lock);
    queue->flushed = true;
    pthread_mutex_unlock(&queue->lock);
    tide_collector_client_set_deadline(queue->client, tide_monotonic_ms() + LAST_EXPORT_MS);
    tide_ticker_stop(&queue->ticker);
    export_waiting(queue);
}

void tide_span_queue_free(tide_span_queue *queue)
{
    tide_span_queue_flush(queue);
    tide_collector_client_destroy(queue->client);
    tide_buffer_free(&queue->waiting.bytes);
    free(queue->waiting.ends.items);
    tide_buffer_free(&queue->exporting.bytes);
    free(queue->exporting.ends.items);
}
