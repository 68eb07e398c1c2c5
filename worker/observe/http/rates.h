/* The last five minutes of one consumer, a point a second, for the status page. One thread at a time. */
#ifndef TIDE_OBSERVE_HTTP_RATES_H
#define TIDE_OBSERVE_HTTP_RATES_H

#include "base/buffer.h"
#include "observe/metrics/consumer_metrics.h"
#include "observe/metrics/registry.h"

#include <tidemill/inspect.h>

enum {
    TIDE_RATES_STEP_MS = 1000,
    TIDE_RATES_POINTS = 300,
    TIDE_CURVE_COUNT = 9, /* a rate for each outcome, two quantiles of two histograms, and the lag */
};

/* Set `series` and zero the rest. */
typedef struct tide_rates {
    tide_consumer_series series;
    int64_t sampled_ms; /* 0 before the first sample; the next three are as of that time */
    uint64_t messages[TIDE_SKIP + 1];
    uint64_t durations[TIDE_MAX_BUCKETS + 1];
    uint64_t latencies[TIDE_MAX_BUCKETS + 1];
    size_t count;
    float points[TIDE_RATES_POINTS][TIDE_CURVE_COUNT]; /* a ring; NaN where nothing is known */
} tide_rates;

void tide_rates_sample(tide_rates *rates, const tide_consumer_report *report, int64_t now_ms);

/* Writes the members "totals" and "history" of a JSON object. */
void tide_rates_write(const tide_rates *rates, tide_buffer *json);

#endif
