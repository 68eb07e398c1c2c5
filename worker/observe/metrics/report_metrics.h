/* The metrics that are read from the consumers' reports at each scrape, so stale series disappear. */
#ifndef TIDE_OBSERVE_METRICS_REPORT_METRICS_H
#define TIDE_OBSERVE_METRICS_REPORT_METRICS_H

#include <tidemill/metrics.h>

#define TIDE_REPORT_METRIC_COUNT 18

/* The collectors' data, which must live as long as the app. */
typedef struct tide_report_metrics {
    struct tide_report_collector {
        tide_app *app;
        size_t index;
        tide_samples *samples;
    } collectors[TIDE_REPORT_METRIC_COUNT];
} tide_report_metrics;

void tide_add_report_metrics(tide_app *app, tide_report_metrics *metrics);

#endif
