/* Turning the consumers' reports into samples. */
#include "observe/metrics/report_metrics.h"

#include <inttypes.h>
#include <stdio.h>
#include <tidemill/app.h>
#include <tidemill/inspect.h>

enum {
    MAX_SERIES = 10000,
    NUMBER_SIZE = 12,
};

typedef struct report_metric {
    const char *name; /* a counter's ends in _total */
    const char *labels[6];
    const char *help;
    double value; /* of the consumer's only series, unless `sample` is set */
    void (*sample)(const tide_consumer_report *report, tide_samples *samples);
} report_metric;

static const char *format_int(int32_t number, char text[NUMBER_SIZE])
{
    (void)snprintf(text, NUMBER_SIZE, "%" PRId32, number);
    return text;
}

static void sample_lag(const tide_consumer_report *report, tide_samples *samples)
{
    char number[NUMBER_SIZE];
    for (size_t i = 0; i < report->partition_count; i++) {
        const tide_partition_report *held = report->partitions[i];
        if (held->lag >= 0)
            tide_samples_add(samples,
                             TIDE_NAMES(report->name, held->source, format_int(held->partition, number)),
                             (double)held->lag);
    }
}

static void sample_blocker(const tide_consumer_report *report, tide_samples *samples)
{
    char number[NUMBER_SIZE];
    const tide_message_report *blocker = report->blocker;
    if (blocker)
        tide_samples_add(samples,
                         TIDE_NAMES(report->name, blocker->source, format_int(blocker->partition, number),
                                    blocker->id, blocker->state),
                         1);
}

static void sample_publish_problem(const tide_consumer_report *report, tide_samples *samples)
{
    if (report->publish_problem)
        tide_samples_add(samples, TIDE_NAMES(report->name, report->publish_problem), 1);
}

static report_metric metric_at(size_t index, const tide_consumer_report *report)
{
    const report_metric metrics[] = {
        {"tidemill_connector_up",
         {"consumer", "connector"},
         "1 while the consumer reaches its broker.",
         .value = report->connected},
        {"tidemill_lag",
         {"consumer", "source", "partition"},
         "Messages that the group has yet to finish, for each partition that this worker holds.",
         .sample = sample_lag},
        {"tidemill_in_flight",
         {"consumer"},
         "Messages fetched and not yet acknowledged.",
         .value = (double)report->in_flight},
        {"tidemill_in_flight_bytes",
         {"consumer"},
         "The size of the messages in flight.",
         .value = (double)report->in_flight_bytes},
        {"tidemill_oldest_in_flight_age_seconds",
         {"consumer"},
         "The time since the oldest message in flight was fetched.",
         .value = (double)report->oldest_age_ms / 1000},
        {"tidemill_uncommitted_age_seconds",
         {"consumer"},
         "The age of the oldest finished work that the broker has not committed.",
         .value = (double)report->uncommitted_age_ms / 1000},
        {"tidemill_handlers_running",
         {"consumer"},
         "Handler threads that are busy.",
         .value = (double)report->running},
        {"tidemill_handlers_hung",
         {"consumer"},
         "Handlers that have ignored their timeout for longer than the grace period.",
         .value = (double)report->hung},
        {"tidemill_retrying", {"consumer"}, "Messages in back-off.", .value = (double)report->retrying},
        {"tidemill_publishing",
         {"consumer"},
         "Messages whose emits or dead letter the broker has yet to confirm.",
         .value = (double)report->publishing},
        {"tidemill_publish_stalled",
         {"consumer"},
         "1 while emits or dead letters cannot be written.",
         .value = report->publish_problem != NULL},
        {"tidemill_publish_problem_info",
         {"consumer", "reason"},
         "Says why emits or dead letters cannot be written, while that lasts.",
         .sample = sample_publish_problem},
        {"tidemill_blocked",
         {"consumer"},
         "1 while messages stay unread because a stuck or hot key fills the window.",
         .value = report->blocker != NULL},
        {"tidemill_blocker_info",
         {"consumer", "source", "partition", "id", "state"},
         "Names the first message of that key, while it blocks.",
         .sample = sample_blocker},
        {"tidemill_breaker_state",
         {"consumer"},
         "The circuit breaker: 0 closed, 1 open, 2 probing.",
         .value = report->breaker},
        {"tidemill_rebalances_total",
         {"consumer"},
         "Times that the group has dealt out its partitions.",
         .value = (double)report->rebalances},
        {"tidemill_claimed_total",
         {"consumer"},
         "Messages taken over from another worker.",
         .value = (double)report->claimed},
        {"tidemill_lost_total",
         {"consumer"},
         "Messages that the broker dropped before they were handled.",
         .value = (double)report->lost},
    };
    _Static_assert(sizeof metrics / sizeof *metrics == TIDE_REPORT_METRIC_COUNT, "update the count");
    return metrics[index];
}

static void sample_consumer(const tide_consumer_report *report, void *data)
{
    const struct tide_report_collector *collector = data;
    report_metric metric = metric_at(collector->index, report);
    if (metric.sample)
        metric.sample(report, collector->samples);
    else /* a metric without the label "connector" ignores the second value */
        tide_samples_add(collector->samples, TIDE_NAMES(report->name, report->connector), metric.value);
}

static void collect(tide_samples *samples, void *data)
{
    struct tide_report_collector *collector = data;
    collector->samples = samples;
    tide_app_inspect(collector->app, sample_consumer, collector);
}

void tide_add_report_metrics(tide_app *app, tide_report_metrics *metrics)
{
    for (size_t i = 0; i < TIDE_REPORT_METRIC_COUNT; i++) {
        metrics->collectors[i] = (struct tide_report_collector){.app = app, .index = i};
        report_metric metric = metric_at(i, &(tide_consumer_report){0});
        const tide_metric_options *options = TIDE_METRIC_OPTIONS(
            metric.name, .help = metric.help, .labels = metric.labels, .max_series = MAX_SERIES,
            .collect = collect, .data = &metrics->collectors[i]);
        if (strstr(metric.name, "_total"))
            tide_add_counter_with(app, options);
        else
            tide_add_gauge_with(app, options);
    }
}
