/* The series that each attempt is counted in. */
#ifndef TIDE_OBSERVE_METRICS_CONSUMER_METRICS_H
#define TIDE_OBSERVE_METRICS_CONSUMER_METRICS_H

#include <tidemill/context.h>
#include <tidemill/metrics.h>

typedef struct tide_consumer_series {
    tide_counter *messages[TIDE_SKIP + 1]; /* by outcome */
    tide_histogram *duration;
    tide_histogram *latency;
} tide_consumer_series;

/* All NULL when the provider "consumer_metrics" is disabled. Any thread. */
tide_consumer_series tide_consumer_series_of(const tide_app *app, const char *consumer);

/* Returns the value of the label `outcome`. */
const char *tide_outcome_label(tide_outcome outcome);

void tide_add_report_metrics(tide_app *app);

#endif
