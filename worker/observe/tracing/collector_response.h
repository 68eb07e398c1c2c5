/* What a collector's HTTP response means: by OTLP, or as a redirect. */
#ifndef TIDE_OBSERVE_TRACING_COLLECTOR_RESPONSE_H
#define TIDE_OBSERVE_TRACING_COLLECTOR_RESPONSE_H

#include "observe/tracing/settings.h"

#include <curl/curl.h>

/* Reads the response that `easy` has received. TIDE_NOT_YET if the request may be repeated. After TIDE_OK,
 * `*accepted` of the spans were taken. `problem` is as for tide_collector_client_export. */
tide_status tide_collector_response_read(CURL *easy, tide_bytes body, const tide_trace_settings *settings,
                                         size_t span_count, size_t *accepted, tide_error *problem);

typedef struct tide_redirect {
    char *url;           /* the caller frees it with curl_free */
    bool is_same_origin; /* the scheme, the host and the port are the endpoint's */
} tide_redirect;

/* Returns what is wrong with a redirect to the absolute `location`, or NULL. The result has the endpoint's
 * user and password at the same origin, and none elsewhere. An https endpoint cannot redirect to another
 * scheme. */
const char *tide_redirect_resolve(const char *endpoint, const char *location, tide_redirect *redirect);

#endif
