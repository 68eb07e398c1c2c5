/* Computes rates and quantiles from each second's increase in the counters. */
#include "observe/http/rates.h"

#include "base/json_writer.h"

#include <math.h>

/* As Prometheus does, it takes the values to be spread evenly within a bucket. */
static float quantile(const tide_metric_options *options, const uint64_t *delta, uint64_t total, double share)
{
    if (total == 0)
        return NAN;
    double rank = share * (double)total;
    double lower = 0;
    for (size_t i = 0; i < options->bucket_count; i++) {
        if (rank <= (double)delta[i])
            return (float)(lower + (options->buckets[i] - lower) * rank / (double)delta[i]);
        rank -= (double)delta[i];
        lower = options->buckets[i];
    }
    return (float)lower;
}

/* Writes the median and the 99th percentile, and returns where the next value goes. */
static float *sample_quantiles(const tide_histogram *histogram, uint64_t *seen, float *point)
{
    const tide_series *series = (const tide_series *)histogram;
    const tide_metric_options *options = series ? &series->family->options : NULL;
    uint64_t delta[TIDE_MAX_BUCKETS + 1] = {0};
    uint64_t total = 0;
    for (size_t i = 0; options && i <= options->bucket_count; i++) {
        delta[i] = tide_series_count(series, 1 + i) - seen[i];
        seen[i] += delta[i];
        total += delta[i];
    }
    *point++ = quantile(options, delta, total, 0.5);
    *point++ = quantile(options, delta, total, 0.99);
    return point;
}

static float total_lag(const tide_consumer_report *report)
{
    float lag = report->connected ? 0 : NAN;
    for (size_t i = 0; i < report->partition_count; i++)
        lag += report->partitions[i]->lag >= 0 ? (float)report->partitions[i]->lag : NAN;
    return lag;
}

void tide_rates_sample(tide_rates *rates, const tide_consumer_report *report, int64_t now_ms)
{
    float *point = rates->points[rates->count++ % TIDE_RATES_POINTS];
    int64_t elapsed_ms = rates->sampled_ms > 0 ? now_ms - rates->sampled_ms : TIDE_RATES_STEP_MS;
    rates->sampled_ms = now_ms;
    for (tide_outcome outcome = TIDE_ACK; outcome <= TIDE_SKIP; outcome++) {
        const tide_series *series = (const tide_series *)rates->series.messages[outcome];
        uint64_t delta = series ? tide_series_count(series, 0) - rates->messages[outcome] : 0;
        rates->messages[outcome] += delta;
        *point++ = series ? (float)delta * 1000 / (float)elapsed_ms : NAN;
    }
    point = sample_quantiles(rates->series.duration, rates->durations, point);
    point = sample_quantiles(rates->series.latency, rates->latencies, point);
    *point = total_lag(report);
}

/* In millionths, which needs no decimal point and so no locale. */
static void write_value(tide_buffer *json, float value)
{
    tide_json_add_raw(json, NULL, isfinite(value) ? "" : "null");
    if (isfinite(value))
        tide_buffer_format(json, value > 0 ? "%.0fe-6" : "%.0f", (double)value * 1e6);
}

void tide_rates_write(const tide_rates *rates, tide_buffer *json)
{
    /* In the order in which tide_rates_sample fills a point. */
    static const char *const names[TIDE_CURVE_COUNT] = {"ack",         "retry",        "dead_letter",
                                                        "skip",        "duration_p50", "duration_p99",
                                                        "latency_p50", "latency_p99",  "lag"};
    tide_json_begin_object(json, "totals");
    for (tide_outcome outcome = TIDE_ACK; outcome <= TIDE_SKIP; outcome++)
        tide_json_add_int(json, tide_outcome_label(outcome), (int64_t)rates->messages[outcome]);
    tide_json_end_object(json);

    size_t first = rates->count > TIDE_RATES_POINTS ? rates->count - TIDE_RATES_POINTS : 0;
    tide_json_begin_object(json, "history");
    for (size_t curve = 0; curve < TIDE_CURVE_COUNT; curve++) {
        tide_json_begin_array(json, names[curve]);
        for (size_t i = first; i < rates->count; i++)
            write_value(json, rates->points[i % TIDE_RATES_POINTS][curve]);
        tide_json_end_array(json);
    }
    tide_json_end_object(json);
}
