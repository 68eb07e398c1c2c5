/* W3C Trace Context and Baggage: the headers `traceparent`, `tracestate` and `baggage`. Any thread. */
#ifndef TIDE_BASE_TRACE_CONTEXT_H
#define TIDE_BASE_TRACE_CONTEXT_H

#include <tidemill/core.h>

enum {
    TIDE_TRACEPARENT_SIZE = 55,
    TIDE_TRACEPARENT_TRACE_ID_AT = 3,
    TIDE_TRACEPARENT_SPAN_ID_AT = 36,
    TIDE_TRACESTATE_SIZE = 32 * (256 + 1 + 256 + 1), /* enough for any that is valid */
    TIDE_BAGGAGE_SIZE = 8192,                        /* what W3C requires to be propagated */
};

enum {
    TIDE_TRACE_SAMPLED = 1,
    TIDE_TRACE_RANDOM = 2,
};

typedef struct tide_trace_context {
    unsigned char trace_id[16];
    unsigned char span_id[8];
    unsigned char flags;
} tide_trace_context;

/* A quick test: false if there is nothing to propagate. */
bool tide_trace_headers_present(const tide_header *headers, size_t count);

/* False if `traceparent` is absent, malformed, or repeated with another context. */
bool tide_traceparent_read(const tide_header *headers, size_t count, tide_trace_context *context);

/* Writes no NUL. */
tide_bytes tide_traceparent_write(const tide_trace_context *context, char header[TIDE_TRACEPARENT_SIZE]);

/* Both combine all headers of their name in `buffer`, and leave out the list members that do not fit.
 * One malformed member, or a 33rd, empties a tracestate. Baggage loses only the malformed member. */
tide_bytes tide_tracestate_read(const tide_header *headers, size_t count, char *buffer, size_t capacity);
tide_bytes tide_baggage_read(const tide_header *headers, size_t count, char *buffer, size_t capacity);

#endif
