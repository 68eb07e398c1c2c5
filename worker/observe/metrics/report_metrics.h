/* The metrics that are read from the consumers' reports at each scrape, and so vanish with their subject. */
#ifndef TIDE_OBSERVE_METRICS_REPORT_METRICS_H
#define TIDE_OBSERVE_METRICS_REPORT_METRICS_H

#include <tidemill/metrics.h>

typedef enum tide_report_figure {
    TIDE_FIGURE_CONNECTOR_UP,
    TIDE_FIGURE_LAG,
    TIDE_FIGURE_IN_FLIGHT,
    TIDE_FIGURE_IN_FLIGHT_BYTES,
    TIDE_FIGURE_OLDEST_AGE,
    TIDE_FIGURE_UNCOMMITTED_AGE,
    TIDE_FIGURE_RUNNING,
    TIDE_FIGURE_HUNG,
    TIDE_FIGURE_RETRYING,
    TIDE_FIGURE_PUBLISHING,
    TIDE_FIGURE_PUBLISH_STALLED,
    TIDE_FIGURE_PUBLISH_PROBLEM,
    TIDE_FIGURE_BLOCKED,
    TIDE_FIGURE_BLOCKER,
    TIDE_FIGURE_BREAKER,
    TIDE_FIGURE_REBALANCES, /* counters from here on */
    TIDE_FIGURE_CLAIMED,
    TIDE_FIGURE_LOST,
    TIDE_FIGURE_COUNT
} tide_report_figure;

/* The collectors' data, which must live as long as the app. */
typedef struct tide_report_metrics {
    struct tide_report_collector {
        tide_app *app;
        tide_report_figure figure;
        tide_samples *samples;
    } collectors[TIDE_FIGURE_COUNT];
} tide_report_metrics;

void tide_add_report_metrics(tide_app *app, tide_report_metrics *metrics);

#endif
