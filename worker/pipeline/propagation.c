/* With an exporter, a message carries the context of its own send span. Without one it carries the incoming
 * context unchanged, because a new span id would name a span that no backend receives. */
#include "pipeline/propagation.h"

#include <assert.h>

typedef struct inherited_headers {
    tide_header headers[4];
    size_t count;
    char traceparent[TIDE_TRACEPARENT_SIZE];
    char tracestate[TIDE_TRACESTATE_SIZE];
    char baggage[TIDE_BAGGAGE_SIZE];
} inherited_headers;

static void inherit(inherited_headers *self, const char *name, tide_bytes value)
{
    assert(self->count + 1 < sizeof self->headers / sizeof *self->headers);
    if (value.size > 0)
        self->headers[self->count++] = (tide_header){tide_text(name), value};
}

/* A tracestate belongs to one trace, and the caller may have put the message into another. */
static bool stays_in_trace(const tide_emit_options *options, const tide_trace_context *parent)
{
    tide_trace_context own;
    if (!options->headers || !tide_headers_find(options->headers, options->header_count, "traceparent"))
        return true;
    return tide_traceparent_read(options->headers, options->header_count, &own) &&
           memcmp(own.trace_id, parent->trace_id, sizeof own.trace_id) == 0;
}

static void inherit_trace(inherited_headers *self, const tide_cause *cause, const tide_emit_options *options,
                          const tide_send_span *span)
{
    if (span->tracer || span->has_parent)
        inherit(self, "traceparent",
                tide_traceparent_write(span->tracer ? &span->context : &span->parent, self->traceparent));
    if (span->has_parent && stays_in_trace(options, &span->parent))
        inherit(self, "tracestate",
                tide_tracestate_read(cause->headers, cause->header_count, self->tracestate,
                                     sizeof self->tracestate));
}

tide_status tide_outgoing_add_traced(tide_outgoing *outgoing, tide_codec *codec,
                                     const tide_emit_options *options, size_t connector,
                                     const tide_cause *cause, tide_error *error)
{
    const tide_tracing *tracing = cause->tracing;
    tide_send_span span = {.tracer = tracing->tracer};
    span.has_parent = tide_traceparent_read(cause->headers, cause->header_count, &span.parent);
    if (span.tracer)
        span.context = span.tracer->begin(span.tracer, span.has_parent ? &span.parent : NULL);
    tide_send_span *sampled = NULL;
    if (span.context.flags & TIDE_TRACE_SAMPLED) {
        sampled = tide_arena_take(&outgoing->arena, sizeof *sampled);
        if (!sampled)
            return tide_error_no_memory(error);
        span.began_ns = tide_monotonic_ns();
        *sampled = span;
    }

    inherited_headers inherited; /* too large to zero */
    inherited.count = 0;
    if (!tracing->ignores_trace_context)
        inherit_trace(&inherited, cause, options, &span);
    if (!tracing->ignores_baggage)
        inherit(&inherited, "baggage",
                tide_baggage_read(cause->headers, cause->header_count, inherited.baggage,
                                  sizeof inherited.baggage));
    const tide_header *correlation =
        cause->asked_for_reply ? tide_headers_find(cause->headers, cause->header_count, "correlation-id")
                               : NULL;
    if (correlation)
        inherited.headers[inherited.count++] = (tide_header){tide_text("correlation-id"), correlation->value};

    tide_status status =
        tide_outgoing_add(outgoing, codec, options, connector, inherited.headers, inherited.count, error);
    if (status == TIDE_OK)
        outgoing->last->span = sampled;
    return status;
}
