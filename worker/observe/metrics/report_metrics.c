/* The metrics that are read from the consumers' reports at each scrape, so that stale series disappear. */
#include "observe/metrics/consumer_metrics.h"
#include "observe/metrics/registry.h"

#include <inttypes.h>
#include <stdio.h>
#include <tidemill/inspect.h>

enum {
    MAX_SERIES = 10000,
    NUMBER_SIZE = 12,
};

typedef struct report_metric {
    const char *name; /* a counter's ends in _total */
    const char *help;
    double value; /* of the consumer's only series, unless `sample` is set */
    void (*sample)(const tide_consumer_report *report, tide_samples *samples);
    const char *labels[4]; /* after "consumer" */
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

/* Beyond the last one, it has no name. */
static report_metric metric_at(size_t index, const tide_consumer_report *report)
{
    const report_metric metrics[] = {
        {"tidemill_connector_up", "1 while the consumer reaches its broker.", .value = report->connected,
         .labels = {"connector"}},
        {"tidemill_lag",
         "Messages that the group has yet to finish, for each partition that this worker holds.",
         .sample = sample_lag, .labels = {"source", "partition"}},
        {"tidemill_in_flight", "Messages fetched and not yet acknowledged.",
         .value = (double)report->in_flight},
        {"tidemill_in_flight_bytes", "The size of the messages in flight.",
         .value = (double)report->in_flight_bytes},
        {"tidemill_oldest_in_flight_age_seconds", "The time since the oldest message in flight was fetched.",
         .value = (double)report->oldest_age_ms / 1000},
        {"tidemill_uncommitted_age_seconds",
         "The age of the oldest finished work that the broker has not committed.",
         .value = (double)report->uncommitted_age_ms / 1000},
        {"tidemill_handlers_running", "Handler threads that are busy.", .value = (double)report->running},
        {"tidemill_handlers_hung",
         "Handlers that have ignored their timeout for longer than the grace period.",
         .value = (double)report->hung},
        {"tidemill_retrying", "Messages in back-off.", .value = (double)report->retrying},
        {"tidemill_publishing", "Messages whose emits or dead letter the broker has yet to confirm.",
         .value = (double)report->publishing},
        {"tidemill_publish_stalled", "1 while emits or dead letters cannot be written.",
         .value = report->publish_problem != NULL},
        {"tidemill_publish_problem_info",
         "Says why emits or dead letters cannot be written, while that lasts.",
         .sample = sample_publish_problem, .labels = {"reason"}},
        {"tidemill_blocked", "1 while messages stay unread because a stuck or hot key fills the window.",
         .value = report->blocker != NULL},
        {"tidemill_blocker_info", "Names the first message of that key, while it blocks.",
         .sample = sample_blocker, .labels = {"source", "partition", "id", "state"}},
        {"tidemill_breaker_state", "The circuit breaker: 0 closed, 1 open, 2 probing.",
         .value = report->breaker},
        {"tidemill_rebalances_total", "Times that the group has dealt out its partitions.",
         .value = (double)report->rebalances},
        {"tidemill_claimed_total", "Messages taken over from another worker.",
         .value = (double)report->claimed},
        {"tidemill_lost_total", "Messages that the broker dropped before they were handled.",
         .value = (double)report->lost},
        {0},
    };
    return metrics[index];
}

static void sample_consumer(const tide_consumer_report *report, void *samples)
{
    report_metric metric = metric_at(0, report);
    for (size_t i = 1; metric.name && strcmp(metric.name, tide_samples_name(samples)) != 0; i++)
        metric = metric_at(i, report);
    if (metric.sample)
        metric.sample(report, samples);
    else /* a metric without the label "connector" ignores the second value */
        tide_samples_add(samples, TIDE_NAMES(report->name, report->connector), metric.value);
}

static void collect(tide_samples *samples, void *app)
{
    tide_app_inspect(app, sample_consumer, samples);
}

void tide_add_report_metrics(tide_app *app)
{
    report_metric metric;
    for (size_t i = 0; (metric = metric_at(i, &(tide_consumer_report){0})).name; i++) {
        const char *const *more = metric.labels;
        const tide_metric_options *options =
            TIDE_METRIC_OPTIONS(metric.name, .help = metric.help,
                                .labels = TIDE_NAMES("consumer", more[0], more[1], more[2], more[3]),
                                .max_series = MAX_SERIES, .collect = collect, .data = app);
        if (strstr(metric.name, "_total"))
            tide_add_counter_with(app, options);
        else
            tide_add_gauge_with(app, options);
    }
}
