/* What a collector's HTTP response means, by OTLP. */
#ifndef TIDE_OBSERVE_TRACING_COLLECTOR_RESPONSE_H
#define TIDE_OBSERVE_TRACING_COLLECTOR_RESPONSE_H

#include "observe/tracing/settings.h"

typedef struct tide_collector_response {
    long code;
    const char *content_type; /* NULL if there is none */
    tide_bytes body;
} tide_collector_response;

/* TIDE_NOT_YET if the request may be repeated. After TIDE_OK, `*accepted` of the spans were taken.
 * `problem` is as for tide_collector_client_export. */
tide_status tide_collector_response_read(const tide_collector_response *response,
                                         const tide_trace_settings *settings, size_t span_count,
                                         size_t *accepted, tide_error *problem);

#endif
