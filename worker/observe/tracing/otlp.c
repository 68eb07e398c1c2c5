/* The field numbers are those of opentelemetry/proto/{collector/trace,trace,resource,common}/v1. */
#include "observe/tracing/otlp.h"

#include <inttypes.h>
#include <stdio.h>
#include <tidemill/context.h>
#include <tidemill/event.h>

enum {
    REQUEST_RESOURCE_SPANS = 1,
    RESOURCE_SPANS_RESOURCE = 1,
    RESOURCE_SPANS_SCOPE_SPANS = 2,
    RESOURCE_ATTRIBUTES = 1,
    SCOPE_SPANS_SCOPE = 1,
    SCOPE_SPANS_SPANS = 2,
    SCOPE_NAME = 1,
    SCOPE_VERSION = 2,

    SPAN_TRACE_ID = 1, /* a link has these two as well */
    SPAN_ID = 2,
    SPAN_TRACE_STATE = 3,
    SPAN_PARENT_ID = 4,
    SPAN_NAME = 5,
    SPAN_KIND = 6,
    SPAN_START = 7,
    SPAN_END = 8,
    SPAN_ATTRIBUTES = 9,
    SPAN_LINKS = 13,
    SPAN_STATUS = 15,
    SPAN_FLAGS = 16,
    STATUS_MESSAGE = 2,
    STATUS_CODE = 3,

    PAIR_KEY = 1,
    PAIR_VALUE = 2,
    VALUE_STRING = 1,
    VALUE_INT = 3,
};

enum {
    KIND_CLIENT = 3,
    KIND_PRODUCER = 4,
    KIND_CONSUMER = 5,
    CODE_ERROR = 2,
    FLAG_KNOWS_IF_REMOTE = 0x100,
    FLAG_PARENT_IS_REMOTE = 0x200,
    MAX_TEXT_SIZE = 255,
    MAX_TRACE_STATE_SIZE = 512,
    MAX_FRAMING_SIZE = 128,
};

/* A NULL text means that the value is the number. */
static void add_pair(tide_protobuf *out, unsigned field, const char *key, tide_bytes text, uint64_t number)
{
    size_t pair = tide_protobuf_open(out, field);
    tide_protobuf_string(out, PAIR_KEY, tide_text(key));
    size_t value = tide_protobuf_open(out, PAIR_VALUE);
    if (text.data)
        tide_protobuf_string(out, VALUE_STRING, text);
    else
        tide_protobuf_varint(out, VALUE_INT, number);
    tide_protobuf_close(out, value);
    tide_protobuf_close(out, pair);
}

static void add_attribute(tide_protobuf *out, const char *key, const char *text)
{
    if (text)
        add_pair(out, SPAN_ATTRIBUTES, key, (tide_bytes){text, strnlen(text, MAX_TEXT_SIZE)}, 0);
}

static void add_ids(tide_protobuf *out, const tide_trace_context *context)
{
    tide_protobuf_bytes(out, SPAN_TRACE_ID, (tide_bytes){context->trace_id, sizeof context->trace_id});
    tide_protobuf_bytes(out, SPAN_ID, (tide_bytes){context->span_id, sizeof context->span_id});
}

static void add_link(tide_protobuf *out, const tide_trace_context *context)
{
    size_t link = tide_protobuf_open(out, SPAN_LINKS);
    add_ids(out, context);
    tide_protobuf_close(out, link);
}

static void add_parent(tide_protobuf *out, const tide_span *span)
{
    const tide_trace_context *parent = span->parent;
    tide_protobuf_bytes(out, SPAN_PARENT_ID, (tide_bytes){parent->span_id, sizeof parent->span_id});
    char room[MAX_TRACE_STATE_SIZE];
    tide_bytes state = tide_tracestate_read(span->headers, span->header_count, room, sizeof room);
    if (state.size > 0)
        tide_protobuf_string(out, SPAN_TRACE_STATE, state);
}

static void add_error(tide_protobuf *out, const tide_error *error)
{
    add_attribute(out, "error.type", error->kind);
    size_t status = tide_protobuf_open(out, SPAN_STATUS);
    tide_protobuf_string(out, STATUS_MESSAGE, tide_text(error->message));
    tide_protobuf_varint(out, STATUS_CODE, CODE_ERROR);
    tide_protobuf_close(out, status);
}

/* Writes what every span has. The caller closes it. */
static size_t open_span(tide_protobuf *out, const tide_span *span, unsigned kind, const char *destination)
{
    const char *operation = kind == KIND_CONSUMER ? "process" : "send";
    char name[MAX_TEXT_SIZE + sizeof "process "];
    (void)snprintf(name, sizeof name, "%s %.*s", operation, MAX_TEXT_SIZE, destination);

    size_t start = tide_protobuf_open(out, SCOPE_SPANS_SPANS);
    add_ids(out, &span->context);
    if (span->parent)
        add_parent(out, span);
    uint32_t remote = span->parent && kind == KIND_CONSUMER ? FLAG_PARENT_IS_REMOTE : 0;
    tide_protobuf_fixed(out, SPAN_FLAGS, span->context.flags | remote | FLAG_KNOWS_IF_REMOTE,
                        sizeof(uint32_t));
    tide_protobuf_string(out, SPAN_NAME, tide_text(name));
    tide_protobuf_varint(out, SPAN_KIND, kind);
    tide_protobuf_fixed(out, SPAN_START, span->start_ns, sizeof(uint64_t));
    tide_protobuf_fixed(out, SPAN_END, span->end_ns, sizeof(uint64_t));
    add_attribute(out, "messaging.system", span->system);
    add_attribute(out, "messaging.operation.name", operation);
    add_attribute(out, "messaging.operation.type", operation);
    add_attribute(out, "messaging.destination.name", destination);
    add_attribute(out, "server.address", span->server_address);
    if (span->server_port > 0)
        add_pair(out, SPAN_ATTRIBUTES, "server.port", (tide_bytes){0}, span->server_port);
    if (span->error)
        add_error(out, span->error);
    return start;
}

/* The conventions always ask for a link to the message's creator, and allow it as the parent too. */
void tide_otlp_add_process_span(tide_protobuf *out, const tide_span *span, const tide_ctx *ctx,
                                const char *group)
{
    char partition[12];
    (void)snprintf(partition, sizeof partition, "%" PRId32, tide_event_partition(ctx));
    size_t start = open_span(out, span, KIND_CONSUMER, tide_event_source(ctx));
    add_attribute(out, "messaging.destination.partition.id", partition);
    add_attribute(out, "messaging.consumer.group.name", group);
    add_attribute(out, "messaging.message.id", tide_event_id(ctx));
    add_attribute(out, "tidemill.consumer", tide_ctx_consumer(ctx));
    add_pair(out, SPAN_ATTRIBUTES, "tidemill.attempt", (tide_bytes){0}, tide_event_attempt(ctx));
    if (span->parent)
        add_link(out, span->parent);
    tide_protobuf_close(out, start);
}

/* By the conventions, it is a producer span only if the record carries its context. Otherwise it is a client
 * span, and links to the context that the record does carry. */
void tide_otlp_add_send_span(tide_protobuf *out, tide_span span, const tide_record *record)
{
    tide_trace_context carried;
    bool carries = tide_traceparent_read(record->headers, record->header_count, &carried);
    bool is_creator = carries && memcmp(&carried, &span.context, sizeof carried) == 0;
    if (is_creator) {
        span.headers = record->headers;
        span.header_count = record->header_count;
    }
    size_t start = open_span(out, &span, is_creator ? KIND_PRODUCER : KIND_CLIENT, record->destination);
    if (carries && !is_creator)
        add_link(out, &carried);
    tide_protobuf_close(out, start);
}

size_t tide_otlp_max_request_size(const tide_trace_pair *resource, tide_bytes spans)
{
    size_t room = spans.size + MAX_FRAMING_SIZE;
    for (; resource; resource = resource->next)
        room += strlen(resource->name) + strlen(resource->value) + MAX_FRAMING_SIZE;
    return room;
}

void tide_otlp_add_request(tide_protobuf *out, const tide_trace_pair *resource, tide_bytes spans)
{
    size_t resource_spans = tide_protobuf_open(out, REQUEST_RESOURCE_SPANS);
    size_t attributes = tide_protobuf_open(out, RESOURCE_SPANS_RESOURCE);
    for (; resource; resource = resource->next)
        add_pair(out, RESOURCE_ATTRIBUTES, resource->name, tide_text(resource->value), 0);
    tide_protobuf_close(out, attributes);

    size_t scope_spans = tide_protobuf_open(out, RESOURCE_SPANS_SCOPE_SPANS);
    size_t scope = tide_protobuf_open(out, SCOPE_SPANS_SCOPE);
    tide_protobuf_string(out, SCOPE_NAME, tide_text("tidemill"));
    tide_protobuf_string(out, SCOPE_VERSION, tide_text(tide_version()));
    tide_protobuf_close(out, scope);
    tide_protobuf_raw(out, spans);
    tide_protobuf_close(out, scope_spans);
    tide_protobuf_close(out, resource_spans);
}
