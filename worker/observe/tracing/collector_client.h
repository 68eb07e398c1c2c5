/* Posts to an OpenTelemetry collector over HTTP, through libcurl. One thread at a time, unless noted. */
#ifndef TIDE_OBSERVE_TRACING_COLLECTOR_CLIENT_H
#define TIDE_OBSERVE_TRACING_COLLECTOR_CLIENT_H

#include "observe/tracing/settings.h"

typedef struct tide_collector_client tide_collector_client;

/* NULL when memory runs out. The settings must outlive it. It connects at the first post. `destroy` accepts
 * NULL. */
tide_collector_client *tide_collector_client_create(const tide_trace_settings *settings, tide_logger *logger);
void tide_collector_client_destroy(tide_collector_client *client);

/* Posts a request of `span_count` spans, a few times where OTLP allows that, and returns how many the
 * collector has accepted. `problem` says why that is not all, or holds the collector's warning; otherwise its
 * kind is empty. It quotes neither the URL's password nor a header. */
size_t tide_collector_client_export(tide_collector_client *client, tide_bytes request, size_t span_count,
                                    tide_error *problem);

/* From now on no post is retried, and every post ends by this monotonic time. Any thread. */
void tide_collector_client_set_deadline(tide_collector_client *client, int64_t deadline_ms);

#endif
