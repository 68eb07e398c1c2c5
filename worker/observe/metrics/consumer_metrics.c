/* The provider "consumer_metrics": counts and times each attempt, at on_terminate. */
#include "observe/metrics/consumer_metrics.h"

#include "base/array.h"
#include "observe/providers.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <tidemill/event.h>
#include <tidemill/inspect.h>
#include <time.h>

enum {
    CACHED_CONSUMERS = 128, /* further ones are looked up by name each time */
    MAX_ERROR_SERIES = 200,
};

typedef struct consumer_metrics {
    tide_app *app;
    tide_counter *messages;
    tide_counter *errors;
    tide_histogram *duration;
    tide_histogram *latency;
    TIDE_ARRAY(uint64_t) late_dead_letters; /* those counted so far, by consumer; collector only */

    struct {
        atomic_bool claimed; /* by the one thread that fills `series` and then sets `known` */
        atomic_bool known;
        tide_consumer_series series;
    } consumers[CACHED_CONSUMERS];
} consumer_metrics;

const char *tide_outcome_label(tide_outcome outcome)
{
    static const char *const labels[] = {"", "ack", "retry", "dead_letter", "skip"};
    return labels[outcome];
}

static tide_consumer_series look_up(const consumer_metrics *metrics, const char *consumer)
{
    tide_consumer_series series = {.duration = tide_histogram_for(metrics->duration, TIDE_NAMES(consumer)),
                                   .latency = tide_histogram_for(metrics->latency, TIDE_NAMES(consumer))};
    for (tide_outcome outcome = TIDE_ACK; outcome <= TIDE_SKIP; outcome++)
        series.messages[outcome] =
            tide_counter_for(metrics->messages, TIDE_NAMES(consumer, tide_outcome_label(outcome)));
    return series;
}

tide_consumer_series tide_consumer_series_of(const tide_app *app, const char *consumer)
{
    const consumer_metrics *metrics = tide_provider_state(app, "consumer_metrics");
    return metrics ? look_up(metrics, consumer) : (tide_consumer_series){0};
}

/* The coarse clock is some milliseconds behind at most, and much cheaper to read. */
static double seconds_since(int64_t wall_ms)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME_COARSE, &now);
    int64_t now_ms = (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
    return now_ms > wall_ms ? (double)(now_ms - wall_ms) * 1e-3 : 0;
}

static void record(const consumer_metrics *metrics, const tide_consumer_series *series, const tide_ctx *ctx)
{
    tide_outcome outcome = tide_ctx_outcome(ctx);
    tide_counter_add(series->messages[outcome], 1);
    tide_histogram_observe(series->duration, (double)tide_ctx_duration_ns(ctx) * 1e-9);

    int64_t published_ms = tide_event_time_ms(ctx);
    if (outcome != TIDE_RETRY && published_ms > 0)
        tide_histogram_observe(series->latency, seconds_since(published_ms));

    const tide_error *error =
        outcome == TIDE_RETRY || outcome == TIDE_DEAD_LETTER ? tide_ctx_error(ctx) : NULL;
    if (error)
        tide_counter_add(tide_counter_for(metrics->errors, TIDE_NAMES(tide_ctx_consumer(ctx), error->kind)),
                         1);
}

static void count_attempt(const tide_ctx *ctx, void *data)
{
    consumer_metrics *metrics = data;
    size_t index = tide_ctx_consumer_index(ctx);
    bool has_place = index < CACHED_CONSUMERS;
    if (has_place && atomic_load_explicit(&metrics->consumers[index].known, memory_order_acquire)) {
        record(metrics, &metrics->consumers[index].series, ctx);
        return;
    }
    tide_consumer_series series = look_up(metrics, tide_ctx_consumer(ctx));
    record(metrics, &series, ctx);
    if (has_place && !atomic_exchange(&metrics->consumers[index].claimed, true)) {
        metrics->consumers[index].series = series;
        metrics->consumers[index].known = true;
    }
}

/* Also makes the consumer's series exist before its first message, so that rate() sees that one too. */
static void count_late_dead_letters(const tide_consumer_report *report, void *data)
{
    consumer_metrics *metrics = data;
    tide_consumer_series series = look_up(metrics, report->name);
    while (metrics->late_dead_letters.count <= report->index)
        if (!tide_array_push(&metrics->late_dead_letters, 0))
            return;
    uint64_t *counted = &metrics->late_dead_letters.items[report->index];
    tide_counter_add(series.messages[TIDE_DEAD_LETTER], (int64_t)(report->late_dead_letters - *counted));
    *counted = report->late_dead_letters;
}

static void collect_late_dead_letters(tide_samples *samples, void *data)
{
    (void)samples;
    tide_app_inspect(((consumer_metrics *)data)->app, count_late_dead_letters, data);
}

static void consumer_metrics_register(tide_app *app)
{
    consumer_metrics *metrics = tide_provider_state(app, NULL);
    metrics->app = app;
    metrics->messages =
        tide_add_counter(app, "tidemill_messages_total", .labels = TIDE_NAMES("consumer", "outcome"),
                         .max_series = 4000, .collect = collect_late_dead_letters, .data = metrics,
                         .help = "Attempts at messages, by how they ended.");
    metrics->errors = tide_add_counter(app, "tidemill_errors_total", .labels = TIDE_NAMES("consumer", "kind"),
                                       .max_series = MAX_ERROR_SERIES,
                                       .help = "Failed attempts, by the kind of their error.");
    metrics->duration =
        tide_add_histogram(app, "tidemill_handler_duration_seconds", .labels = TIDE_NAMES("consumer"),
                           TIDE_BUCKETS(1e-5, 5e-5, 1e-4, 2.5e-4, 5e-4, 0.001, 0.0025, 0.005, 0.01, 0.025,
                                        0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300),
                           .help = "How long an attempt took, with its middleware and decoding.");
    metrics->latency = tide_add_histogram(
        app, "tidemill_end_to_end_latency_seconds", .labels = TIDE_NAMES("consumer"),
        TIDE_BUCKETS(0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 900, 3600, 21600),
        .help = "From a message's timestamp to the end of its last attempt.");
    tide_add_report_metrics(app);
    if (metrics->messages)
        tide_add_hooks(app, .on_terminate = count_attempt, .data = metrics);
}

static void consumer_metrics_destroy(void *self)
{
    consumer_metrics *metrics = self;
    free(metrics->late_dead_letters.items);
}

const tide_provider tide_consumer_metrics_provider =
    TIDE_PROVIDER_INIT("consumer_metrics", .tier = TIDE_TIER_CORE, .after = TIDE_NAMES("metrics"),
                       .on_register = consumer_metrics_register, .size = sizeof(consumer_metrics),
                       .destroy = consumer_metrics_destroy);
