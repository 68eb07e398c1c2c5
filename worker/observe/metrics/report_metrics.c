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

static const struct {
    const char *name;
    const char *labels[6];
    const char *help;
} figures[TIDE_FIGURE_COUNT] = {
    [TIDE_FIGURE_CONNECTOR_UP] = {"tidemill_connector_up",
                                  {"consumer", "connector"},
                                  "1 while the consumer reaches its broker."},
    [TIDE_FIGURE_LAG] =
        {"tidemill_lag",
         {"consumer", "source", "partition"},
         "Messages that the group has yet to finish, for each partition that this worker holds."},
    [TIDE_FIGURE_IN_FLIGHT] = {"tidemill_in_flight",
                               {"consumer"},
                               "Messages fetched and not yet acknowledged."},
    [TIDE_FIGURE_IN_FLIGHT_BYTES] = {"tidemill_in_flight_bytes",
                                     {"consumer"},
                                     "The size of the messages in flight."},
    [TIDE_FIGURE_OLDEST_AGE] = {"tidemill_oldest_in_flight_age_seconds",
                                {"consumer"},
                                "The time since the oldest message in flight was fetched."},
    [TIDE_FIGURE_UNCOMMITTED_AGE] =
        {"tidemill_uncommitted_age_seconds",
         {"consumer"},
         "The age of the oldest finished work that the broker has not committed."},
    [TIDE_FIGURE_RUNNING] = {"tidemill_handlers_running", {"consumer"}, "Handler threads that are busy."},
    [TIDE_FIGURE_HUNG] = {"tidemill_handlers_hung",
                          {"consumer"},
                          "Handlers that have ignored their timeout for longer than the grace period."},
    [TIDE_FIGURE_RETRYING] = {"tidemill_retrying", {"consumer"}, "Messages in back-off."},
    [TIDE_FIGURE_PUBLISHING] = {"tidemill_publishing",
                                {"consumer"},
                                "Messages whose emits or dead letter the broker has yet to confirm."},
    [TIDE_FIGURE_PUBLISH_STALLED] = {"tidemill_publish_stalled",
                                     {"consumer"},
                                     "1 while emits or dead letters cannot be written."},
    [TIDE_FIGURE_PUBLISH_PROBLEM] = {"tidemill_publish_problem_info",
                                     {"consumer", "reason"},
                                     "Says why emits or dead letters cannot be written, while that lasts."},
    [TIDE_FIGURE_BLOCKED] = {"tidemill_blocked",
                             {"consumer"},
                             "1 while messages stay unread because a stuck or hot key fills the window."},
    [TIDE_FIGURE_BLOCKER] = {"tidemill_blocker_info",
                             {"consumer", "source", "partition", "id", "state"},
                             "Names the first message of that key, while it blocks."},
    [TIDE_FIGURE_BREAKER] = {"tidemill_breaker_state",
                             {"consumer"},
                             "The circuit breaker: 0 closed, 1 open, 2 probing."},
    [TIDE_FIGURE_REBALANCES] = {"tidemill_rebalances_total",
                                {"consumer"},
                                "Times that the group has dealt out its partitions."},
    [TIDE_FIGURE_CLAIMED] = {"tidemill_claimed_total",
                             {"consumer"},
                             "Messages taken over from another worker."},
    [TIDE_FIGURE_LOST] = {"tidemill_lost_total",
                          {"consumer"},
                          "Messages that the broker dropped before they were handled."},
};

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

static void sample_consumer(const tide_consumer_report *report, void *data)
{
    const struct tide_report_collector *collector = data;
    const double values[TIDE_FIGURE_COUNT] = {
        [TIDE_FIGURE_CONNECTOR_UP] = report->connected,
        [TIDE_FIGURE_IN_FLIGHT] = (double)report->in_flight,
        [TIDE_FIGURE_IN_FLIGHT_BYTES] = (double)report->in_flight_bytes,
        [TIDE_FIGURE_OLDEST_AGE] = (double)report->oldest_age_ms / 1000,
        [TIDE_FIGURE_UNCOMMITTED_AGE] = (double)report->uncommitted_age_ms / 1000,
        [TIDE_FIGURE_RUNNING] = (double)report->running,
        [TIDE_FIGURE_HUNG] = (double)report->hung,
        [TIDE_FIGURE_RETRYING] = (double)report->retrying,
        [TIDE_FIGURE_PUBLISHING] = (double)report->publishing,
        [TIDE_FIGURE_PUBLISH_STALLED] = report->publish_problem != NULL,
        [TIDE_FIGURE_BLOCKED] = report->blocker != NULL,
        [TIDE_FIGURE_BREAKER] = report->breaker,
        [TIDE_FIGURE_REBALANCES] = (double)report->rebalances,
        [TIDE_FIGURE_CLAIMED] = (double)report->claimed,
        [TIDE_FIGURE_LOST] = (double)report->lost,
    };
    if (collector->figure == TIDE_FIGURE_LAG)
        sample_lag(report, collector->samples);
    else if (collector->figure == TIDE_FIGURE_BLOCKER)
        sample_blocker(report, collector->samples);
    else if (collector->figure != TIDE_FIGURE_PUBLISH_PROBLEM) /* a value that has no label is ignored */
        tide_samples_add(collector->samples, TIDE_NAMES(report->name, report->connector),
                         values[collector->figure]);
    else if (report->publish_problem)
        tide_samples_add(collector->samples, TIDE_NAMES(report->name, report->publish_problem), 1);
}

static void collect(tide_samples *samples, void *data)
{
    struct tide_report_collector *collector = data;
    collector->samples = samples;
    tide_app_inspect(collector->app, sample_consumer, collector);
}

void tide_add_report_metrics(tide_app *app, tide_report_metrics *metrics)
{
    for (tide_report_figure figure = 0; figure < TIDE_FIGURE_COUNT; figure++) {
        metrics->collectors[figure] = (struct tide_report_collector){.app = app, .figure = figure};
        const tide_metric_options *options = TIDE_METRIC_OPTIONS(
            figures[figure].name, .help = figures[figure].help, .labels = figures[figure].labels,
            .max_series = MAX_SERIES, .collect = collect, .data = &metrics->collectors[figure]);
        if (figure >= TIDE_FIGURE_REBALANCES)
            tide_add_counter_with(app, options);
        else
            tide_add_gauge_with(app, options);
    }
}
