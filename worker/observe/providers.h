/* The core providers that show what a worker does. */
#ifndef TIDE_OBSERVE_PROVIDERS_H
#define TIDE_OBSERVE_PROVIDERS_H

#include "base/tracer.h"

#include <tidemill/provider.h>

extern const tide_provider tide_metrics_provider;
extern const tide_provider tide_consumer_metrics_provider;
extern const tide_provider tide_process_metrics_provider;
extern const tide_provider tide_health_provider;
extern const tide_provider tide_status_page_provider;
extern const tide_provider tide_http_provider;
extern const tide_provider tide_tracing_provider;

/* Takes the state of the provider "tracing". */
tide_tracing tide_tracing_of(void *state);

#endif
