/* What the OTEL_* variables ask for. */
#ifndef TIDE_OBSERVE_TRACING_SETTINGS_H
#define TIDE_OBSERVE_TRACING_SETTINGS_H

#include "base/arena.h"

typedef struct tide_trace_pair {
    const char *name;
    const char *value;
    struct tide_trace_pair *next;
} tide_trace_pair;

typedef struct tide_trace_settings {
    tide_app *app;
    bool ignores_trace_context; /* these two apply without an exporter too */
    bool ignores_baggage;

    const char *endpoint; /* NULL when no exporter is wanted */
    tide_trace_pair *headers;
    const char *certificate; /* these three are files, or NULL */
    const char *client_certificate;
    const char *client_key;
    int64_t timeout_ms;

    tide_trace_pair *resource;
    bool follows_parent;
    double ratio; /* of the traces that are sampled, where no parent decides */

    int64_t delay_ms;
    size_t queue_size;
    size_t batch_size;
    tide_arena arena; /* holds the rest; the caller frees it */
    bool out_of_memory;
} tide_trace_settings;

/* As in every OpenTelemetry SDK, a value that makes no sense gets a warning, and the default applies.
 * False when memory runs out. */
bool tide_trace_settings_read(tide_trace_settings *settings, tide_app *app);

#endif
