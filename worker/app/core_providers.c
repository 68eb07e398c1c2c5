/* The providers that every app has. */
#include "app/boot.h"
#include "observe/providers.h"

extern const tide_provider tide_deduplication_provider;

const tide_provider *const tide_core_providers[] = {
    &tide_metrics_provider, &tide_consumer_metrics_provider, &tide_process_metrics_provider,
    &tide_health_provider,  &tide_status_page_provider,      &tide_http_provider,
    &tide_tracing_provider, &tide_deduplication_provider,    NULL,
};

tide_tracing tide_app_tracing(const tide_app *app)
{
    void *state = tide_provider_state(app, tide_tracing_provider.name);
    return state ? tide_tracing_of(state) : (tide_tracing){0};
}
