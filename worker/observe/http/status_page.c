/* The provider "status_page": records recent rates and failures, and serves them as JSON and as a page.
 * It leaves out keys, headers and the texts of errors, since any of them may quote a payload. */

#include "base/array.h"
#include "base/json_writer.h"
#include "observe/http/port.h"
#include "observe/http/rates.h"
#include "observe/providers.h"
#include "observe/ticker.h"

#include <stdio.h>
#include <stdlib.h>
#include <tidemill/event.h>
#include <tidemill/graph.h>
#include <tidemill/log.h>

enum {
    KEPT_FAILURES = 20
};

typedef struct recent_failure {
    int64_t wall_ms;
    const char *consumer;
    char source[256];
    char id[64];
    char kind[sizeof(tide_error){0}.kind];
    int32_t partition;
    uint32_t attempt;
    tide_outcome outcome;
} recent_failure;

typedef struct failure_ring {
    recent_failure items[KEPT_FAILURES];
    size_t count;
} failure_ring;

typedef struct status_history {
    tide_app *app;
    int64_t started_ms;
    char *graph; /* JSON, or NULL */
    tide_ticker sampler;

    pthread_mutex_t rates_lock;
    TIDE_ARRAY(tide_rates) rates; /* by consumer */

    pthread_mutex_t failure_lock;
    failure_ring retries; /* separate, so that many retries cannot evict a dead letter */
    failure_ring dead_letters;
} status_history;

static void record_failure(const tide_ctx *ctx, void *data)
{
    status_history *history = data;
    tide_outcome outcome = tide_ctx_outcome(ctx);
    const tide_error *error =
        outcome == TIDE_RETRY || outcome == TIDE_DEAD_LETTER ? tide_ctx_error(ctx) : NULL;
    if (!error)
        return;
    recent_failure failure = {.wall_ms = tide_wall_ms(),
                              .consumer = tide_ctx_consumer(ctx),
                              .partition = tide_event_partition(ctx),
                              .attempt = tide_event_attempt(ctx),
                              .outcome = outcome};
    (void)snprintf(failure.source, sizeof failure.source, "%s", tide_event_source(ctx));
    (void)snprintf(failure.id, sizeof failure.id, "%s", tide_event_id(ctx));
    memcpy(failure.kind, error->kind, sizeof failure.kind);

    failure_ring *ring = outcome == TIDE_RETRY ? &history->retries : &history->dead_letters;
    pthread_mutex_lock(&history->failure_lock);
    ring->items[ring->count++ % KEPT_FAILURES] = failure;
    pthread_mutex_unlock(&history->failure_lock);
}

static void sample_consumer(const tide_consumer_report *report, void *data)
{
    status_history *history = data;
    pthread_mutex_lock(&history->rates_lock);
    while (history->rates.count <= report->index && tide_array_push(&history->rates, (tide_rates){0}))
        continue;
    if (report->index < history->rates.count) {
        tide_rates *rates = &history->rates.items[report->index];
        if (rates->count == 0)
            rates->series = tide_consumer_series_of(history->app, report->name);
        tide_rates_sample(rates, report, tide_monotonic_ms());
    }
    pthread_mutex_unlock(&history->rates_lock);
}

static void sample(void *data)
{
    status_history *history = data;
    (void)tide_metric_value(history->app, "tidemill_messages_total", NULL); /* counts late dead letters */
    tide_app_inspect(history->app, sample_consumer, history);
}

static void draw_graph(tide_app *app, void *data)
{
    tide_graph *graph = tide_graph_create(tide_app_container(app), NULL);
    ((status_history *)data)->graph = graph ? tide_graph_draw(graph, TIDE_GRAPH_JSON) : NULL;
    tide_graph_destroy(graph);
}

static void start_sampling(tide_app *app, void *data)
{
    status_history *history = data;
    tide_error error;
    if (tide_ticker_start(&history->sampler, "tide-status", TIDE_RATES_STEP_MS, sample, history, &error) !=
        TIDE_OK)
        tide_log(tide_app_logger(app), TIDE_LOG_WARN, "the status page will have no plots: %s",
                 error.message);
}

static void stop_sampling(tide_app *app, void *data)
{
    (void)app;
    tide_ticker_stop(&((status_history *)data)->sampler);
}

static void status_page_boot(tide_app *app)
{
    status_history *history = tide_provider_state(app, NULL);
    history->app = app;
    history->started_ms = tide_monotonic_ms();
    history->rates_lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    history->failure_lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    if (tide_serves_http(app))
        tide_add_hooks(app, .on_blueprint_prepared = draw_graph, .on_start = start_sampling,
                       .on_terminate = record_failure, .on_stop = stop_sampling, .data = history);
}

static void status_page_destroy(void *self)
{
    status_history *history = self;
    tide_ticker_stop(&history->sampler);
    free(history->rates.items);
    free(history->graph);
}

const tide_provider tide_status_page_provider = TIDE_PROVIDER_INIT(
    "status_page", .tier = TIDE_TIER_CORE, .after = TIDE_NAMES("consumer_metrics"),
    .on_boot = status_page_boot, .size = sizeof(status_history), .destroy = status_page_destroy);

typedef struct status_writer {
    status_history *history;
    tide_buffer *json;
} status_writer;

/* NULL leaves the member out. */
static void write_text(const status_writer *writer, const char *name, const char *text)
{
    char *masked = text ? strdup(text) : NULL;
    tide_logger_redact(tide_app_logger(writer->history->app), masked);
    if (masked)
        tide_json_add_string(writer->json, name, masked);
    free(masked);
}

static void begin_position(const status_writer *writer, const char *name, const char *source,
                           int32_t partition, const char *id)
{
    tide_json_begin_object(writer->json, name);
    write_text(writer, "source", source);
    tide_json_add_int(writer->json, "partition", partition);
    write_text(writer, "id", id);
}

static void write_message(const status_writer *writer, const char *name, const tide_message_report *message)
{
    begin_position(writer, name, message->source, message->partition, message->id);
    write_text(writer, "state", message->state);
    write_text(writer, "error_kind", message->error_kind);
    tide_json_add_int(writer->json, "attempts", message->attempts);
    tide_json_add_int(writer->json, "age_ms", message->age_ms);
    tide_json_end_object(writer->json);
}

static void write_window(const status_writer *writer, const tide_consumer_report *report)
{
    tide_json_add_int(writer->json, "in_flight", (int64_t)report->in_flight);
    tide_json_add_int(writer->json, "running", (int64_t)report->running);
    tide_json_add_int(writer->json, "retrying", (int64_t)report->retrying);
    tide_json_add_int(writer->json, "hung", (int64_t)report->hung);
    tide_json_add_int(writer->json, "oldest_age_ms", report->oldest_age_ms);
    if (report->blocker)
        write_message(writer, "blocker", report->blocker);
    tide_json_begin_array(writer->json, "retries");
    for (size_t i = 0; i < report->retry_count; i++)
        write_message(writer, NULL, report->retries[i]);
    tide_json_end_array(writer->json);
    tide_json_begin_array(writer->json, "partitions");
    for (size_t i = 0; i < report->partition_count; i++) {
        begin_position(writer, NULL, report->partitions[i]->source, report->partitions[i]->partition, NULL);
        tide_json_add_int(writer->json, "lag", report->partitions[i]->lag);
        tide_json_end_object(writer->json);
    }
    tide_json_end_array(writer->json);
}

static void write_consumer(const tide_consumer_report *report, void *data)
{
    static const char *const breaker_states[] = {"closed", "open", "probing"};
    const status_writer *writer = data;
    status_history *history = writer->history;
    tide_json_begin_object(writer->json, NULL);
    write_text(writer, "name", report->name);
    write_text(writer, "connector", report->connector);
    write_text(writer, "group", report->group);
    tide_json_add_raw(writer->json, "connected", report->connected ? "true" : "false");
    write_text(writer, "publish_problem", report->publish_problem);
    write_text(writer, "breaker", breaker_states[report->breaker]);
    write_window(writer, report);

    pthread_mutex_lock(&history->rates_lock);
    if (report->index < history->rates.count)
        tide_rates_write(&history->rates.items[report->index], writer->json);
    pthread_mutex_unlock(&history->rates_lock);
    tide_json_end_object(writer->json);
}

static void write_failures(const status_writer *writer, const failure_ring *shared)
{
    pthread_mutex_lock(&writer->history->failure_lock);
    failure_ring ring = *shared;
    pthread_mutex_unlock(&writer->history->failure_lock);
    for (size_t i = 0; i < ring.count && i < KEPT_FAILURES; i++) {
        const recent_failure *failure = &ring.items[(ring.count - 1 - i) % KEPT_FAILURES];
        begin_position(writer, NULL, failure->source, failure->partition, failure->id);
        tide_json_add_int(writer->json, "time_ms", failure->wall_ms);
        write_text(writer, "consumer", failure->consumer);
        write_text(writer, "outcome", tide_outcome_label(failure->outcome));
        write_text(writer, "error_kind", failure->kind);
        tide_json_add_int(writer->json, "attempt", failure->attempt);
        tide_json_end_object(writer->json);
    }
}

bool tide_status_json_write(tide_app *app, tide_buffer *json)
{
    status_writer writer = {.history = tide_provider_state(app, "status_page"), .json = json};
    if (!writer.history)
        return false;
    tide_json_begin_object(json, NULL);
    write_text(&writer, "app", tide_app_name(app));
    write_text(&writer, "environment", tide_app_environment(app));
    write_text(&writer, "version", tide_version());
    tide_json_add_int(json, "time_ms", tide_wall_ms());
    tide_json_add_int(json, "uptime_ms", tide_monotonic_ms() - writer.history->started_ms);

    tide_buffer reasons = {0};
    bool is_ready = tide_readyz_write(app, &reasons);
    tide_json_add_raw(json, "ready", is_ready ? "true" : "false");
    write_text(&writer, "reasons", is_ready ? "" : tide_buffer_text(&reasons));
    tide_buffer_free(&reasons);

    tide_json_begin_array(json, "consumers");
    tide_app_inspect(app, write_consumer, &writer);
    tide_json_end_array(json);
    tide_json_begin_array(json, "failures");
    write_failures(&writer, &writer.history->dead_letters);
    write_failures(&writer, &writer.history->retries);
    tide_json_end_array(json);
    tide_json_add_raw(json, "graph", writer.history->graph ? writer.history->graph : "null");
    tide_json_end_object(json);
    tide_buffer_add_text(json, "\n");
    return true;
}

bool tide_status_page_write(tide_app *app, tide_buffer *html)
{
    static const char page[] = {
#include "assets/status.html.inc"
    };
    static const char style[] = {
#include "assets/status.css.inc"
    };
    static const char script[] = {
#include "assets/status.js.inc"
    };
    if (!tide_provider_state(app, "status_page"))
        return false;
    const char *body = strstr(page, "<body>");
    tide_buffer_format(html, "%.*s<style>\n%s</style>\n%s<script>\n%s</script>\n", (int)(body - page), page,
                       style, body, script);
    return true;
}
