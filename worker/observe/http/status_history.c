/* The provider "status_page": samples the consumers, and notes the latest failures. */
#include "observe/http/status_history.h"

#include "observe/http/listen.h"
#include "observe/providers.h"

#include <stdio.h>
#include <stdlib.h>
#include <tidemill/event.h>
#include <tidemill/graph.h>
#include <tidemill/log.h>
#include <tidemill/scope.h>

static void record_failure(const tide_ctx *ctx, void *data)
{
    tide_status_history *history = data;
    tide_outcome outcome = tide_ctx_outcome(ctx);
    const tide_error *error =
        outcome == TIDE_RETRY || outcome == TIDE_DEAD_LETTER ? tide_ctx_error(ctx) : NULL;
    if (!error)
        return;
    tide_recent_failure failure = {.wall_ms = tide_wall_ms(),
                                   .consumer = tide_ctx_consumer(ctx),
                                   .partition = tide_event_partition(ctx),
                                   .attempt = tide_event_attempt(ctx),
                                   .outcome = outcome};
    (void)snprintf(failure.source, sizeof failure.source, "%s", tide_event_source(ctx));
    (void)snprintf(failure.id, sizeof failure.id, "%s", tide_event_id(ctx));
    memcpy(failure.kind, error->kind, sizeof failure.kind);

    tide_failure_ring *ring = outcome == TIDE_RETRY ? &history->retries : &history->dead_letters;
    pthread_mutex_lock(&history->failure_lock);
    ring->items[ring->count++ % TIDE_KEPT_FAILURES] = failure;
    pthread_mutex_unlock(&history->failure_lock);
}

static void sample_consumer(const tide_consumer_report *report, void *data)
{
    tide_status_history *history = data;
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
    tide_status_history *history = data;
    (void)tide_metric_value(history->app, "tidemill_messages_total",
                            NULL); /* takes in the late dead letters */
    tide_app_inspect(history->app, sample_consumer, history);
}

static void draw_graph(tide_app *app, void *data)
{
    tide_graph *graph = tide_graph_create(tide_app_container(app), NULL);
    ((tide_status_history *)data)->graph = graph ? tide_graph_draw(graph, TIDE_GRAPH_JSON) : NULL;
    tide_graph_destroy(graph);
}

static void start_sampling(tide_app *app, void *data)
{
    tide_status_history *history = data;
    tide_error error;
    if (tide_ticker_start(&history->sampler, "tide-status", TIDE_RATES_STEP_MS, sample, history, &error) !=
        TIDE_OK)
        tide_log(tide_app_logger(app), TIDE_LOG_WARN, "the status page will have no plots: %s",
                 error.message);
}

static void stop_sampling(tide_app *app, void *data)
{
    (void)app;
    tide_ticker_stop(&((tide_status_history *)data)->sampler);
}

static void status_page_boot(tide_app *app)
{
    tide_status_history *history = tide_provider_state(app, NULL);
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
    tide_status_history *history = self;
    tide_ticker_stop(&history->sampler);
    free(history->rates.items);
    free(history->graph);
}

const tide_provider tide_status_page_provider = TIDE_PROVIDER_INIT(
    "status_page", .tier = TIDE_TIER_CORE, .after = TIDE_NAMES("consumer_metrics"),
    .on_boot = status_page_boot, .size = sizeof(tide_status_history), .destroy = status_page_destroy);
