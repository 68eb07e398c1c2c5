/* Turning what the counters gained in a second into rates and quantiles. */
#include "observe/http/rates.h"

#include <inttypes.h>
#include <math.h>

/* As Prometheus does, it takes the values to be spread evenly within a bucket. */
static float quantile(const tide_metric_options *options, const uint64_t *gained, uint64_t total,
                      double share)
{
    if (total == 0)
        return NAN;
    double rank = share * (double)total;
    double lower = 0;
    for (size_t i = 0; i < options->bucket_count; i++) {
        if (rank <= (double)gained[i])
            return (float)(lower + (options->buckets[i] - lower) * rank / (double)gained[i]);
        rank -= (double)gained[i];
        lower = options->buckets[i];
    }
    return (float)lower;
}

static void sample_quantiles(const tide_histogram *histogram, uint64_t *seen, float *p50, float *p99)
{
    const tide_series *series = (const tide_series *)histogram;
    *p50 = *p99 = NAN;
    if (!series)
        return;
    const tide_metric_options *options = &series->family->options;
    uint64_t gained[TIDE_MOST_BUCKETS + 1] = {0};
    uint64_t total = 0;
    for (size_t i = 0; i <= options->bucket_count; i++) {
        gained[i] = tide_series_count(series, 1 + i) - seen[i];
        seen[i] += gained[i];
        total += gained[i];
    }
    *p50 = quantile(options, gained, total, 0.5);
    *p99 = quantile(options, gained, total, 0.99);
}

static float total_lag(const tide_consumer_report *report)
{
    float lag = report->connected ? 0 : NAN;
    for (size_t i = 0; i < report->partition_count; i++)
        lag += report->partitions[i]->lag >= 0 ? (float)report->partitions[i]->lag : NAN;
    return lag;
}

void tide_history_sample(tide_history *history, const tide_consumer_report *report, int64_t now_ms)
{
    float *point = history->points[history->taken++ % TIDE_HISTORY_POINTS];
    int64_t elapsed_ms = history->sampled_ms > 0 ? now_ms - history->sampled_ms : TIDE_HISTORY_STEP_MS;
    history->sampled_ms = now_ms;
    for (tide_outcome outcome = TIDE_ACK; outcome <= TIDE_SKIP; outcome++) {
        const tide_series *series = (const tide_series *)history->series.messages[outcome];
        uint64_t gained = series ? tide_series_count(series, 0) - history->messages[outcome] : 0;
        history->messages[outcome] += gained;
        point[outcome - TIDE_ACK] = series ? (float)gained * 1000 / (float)elapsed_ms : NAN;
    }
    sample_quantiles(history->series.duration, history->durations, &point[TIDE_CURVE_DURATION_P50],
                     &point[TIDE_CURVE_DURATION_P99]);
    sample_quantiles(history->series.latency, history->latencies, &point[TIDE_CURVE_LATENCY_P50],
                     &point[TIDE_CURVE_LATENCY_P99]);
    point[TIDE_CURVE_LAG] = total_lag(report);
}

/* In millionths, which needs no decimal point and so no locale. */
static void write_value(tide_buffer *json, float value)
{
    if (!isfinite(value))
        tide_buffer_add_text(json, "null");
    else
        tide_buffer_format(json, value > 0 ? "%.0fe-6" : "%.0f", (double)value * 1e6);
}

void tide_history_write(const tide_history *history, tide_buffer *json)
{
    static const char *const names[TIDE_CURVE_COUNT] = {"ack",         "retry",        "dead_letter",
                                                        "skip",        "duration_p50", "duration_p99",
                                                        "latency_p50", "latency_p99",  "lag"};
    for (tide_outcome outcome = TIDE_ACK; outcome <= TIDE_SKIP; outcome++)
        tide_buffer_format(json, "%s\"%s\":%" PRIu64, outcome == TIDE_ACK ? "\"totals\":{" : ",",
                           tide_outcome_label(outcome), history->messages[outcome]);

    size_t first = history->taken > TIDE_HISTORY_POINTS ? history->taken - TIDE_HISTORY_POINTS : 0;
    for (tide_curve curve = 0; curve < TIDE_CURVE_COUNT; curve++) {
        tide_buffer_format(json, "%s\"%s\":[", curve == 0 ? "},\"history\":{" : "],", names[curve]);
        for (size_t i = first; i < history->taken; i++) {
            tide_buffer_add(json, ",", i > first);
            write_value(json, history->points[i % TIDE_HISTORY_POINTS][curve]);
        }
    }
    tide_buffer_add_text(json, "]}");
}
