/* Spans as OTLP encodes them, named by OpenTelemetry's conventions for messaging. */
#ifndef TIDE_OBSERVE_TRACING_OTLP_H
#define TIDE_OBSERVE_TRACING_OTLP_H

#include "base/trace_context.h"
#include "observe/tracing/protobuf.h"
#include "observe/tracing/settings.h"

#include <tidemill/sys/message.h>

enum {
    TIDE_OTLP_MAX_SPAN_SIZE = 4096 /* enough for any span, since its texts are cut */
};

/* What the spans of attempts and of sends have in common. */
typedef struct tide_span {
    tide_trace_context context;
    const tide_trace_context *parent; /* NULL at the root of a trace */
    const tide_header *headers;       /* those that hold its tracestate */
    size_t header_count;
    uint64_t start_ns; /* since the epoch */
    uint64_t end_ns;
    const char *system;
    const char *server_address; /* NULL if there is none */
    uint16_t server_port;       /* 0 if unknown */
    const tide_error *error;    /* NULL unless it failed */
} tide_span;

void tide_otlp_add_process_span(tide_protobuf *out, const tide_span *span, const tide_ctx *ctx,
                                const char *group);
void tide_otlp_add_send_span(tide_protobuf *out, tide_span span, const tide_record *record);

/* An ExportTraceServiceRequest around spans that those two wrote, and the most bytes that it needs. */
void tide_otlp_add_request(tide_protobuf *out, const tide_trace_pair *resource, tide_bytes spans);
size_t tide_otlp_max_request_size(const tide_trace_pair *resource, tide_bytes spans);

#endif
