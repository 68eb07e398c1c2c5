/* The provider "tracing": a span for each attempt and each send, if OTEL_* variables name an exporter. */
#include "base/clock.h"
#include "base/hash.h"
#include "observe/providers.h"
#include "observe/tracing/otlp.h"
#include "observe/tracing/span_queue.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <tidemill/event.h>
#include <tidemill/inspect.h>
#include <tidemill/log.h>
#include <tidemill/middleware.h>
#include <tidemill/sys/url.h>

typedef struct traced_connector {
    const char *name;
    const char *address; /* the first host of its URL, or else the path of its Unix socket */
    uint16_t port;
} traced_connector;

typedef struct traced_consumer {
    const char *connector;
    const char *system;
    const char *group;
} traced_consumer;

typedef struct tracing_state {
    tide_tracer tracer; /* first, so that a pointer to it is one to the state */
    tide_trace_settings settings;
    tide_span_queue queue;
    TIDE_ARRAY(traced_connector) connectors; /* both are filled before the first message */
    TIDE_ARRAY(traced_consumer) consumers;   /* by index */
    uint64_t seed;
    _Atomic uint64_t spans_begun;
} tracing_state;

/* The id is never zero, which W3C defines as invalid. */
static void generate_id(const tracing_state *tracing, uint64_t span_number, uint64_t part,
                        unsigned char id[8])
{
    const uint64_t input[] = {span_number, part};
    uint64_t hash = tide_hash((tide_bytes){input, sizeof input}, tracing->seed);
    memcpy(id, &(uint64_t){hash ? hash : 1}, sizeof hash);
}

/* Samples by the id's last seven bytes, which W3C defines as random, so that all workers agree. */
static bool is_within_ratio(const tide_trace_context *context, double ratio)
{
    uint64_t random = 0;
    for (size_t i = sizeof context->trace_id - 7; i < sizeof context->trace_id; i++)
        random = random << 8 | context->trace_id[i];
    return random >= (uint64_t)((1 - ratio) * 0x1p56);
}

static tide_trace_context begin_context(tide_tracer *tracer, const tide_trace_context *parent)
{
    tracing_state *tracing = (tracing_state *)tracer;
    uint64_t number = atomic_fetch_add_explicit(&tracing->spans_begun, 1, memory_order_relaxed);
    tide_trace_context context = parent ? *parent : (tide_trace_context){0};
    generate_id(tracing, number, 0, context.span_id);
    if (!parent) {
        generate_id(tracing, number, 1, context.trace_id);
        generate_id(tracing, number, 2, context.trace_id + 8);
    }
    bool sampled = parent && tracing->settings.follows_parent
                       ? parent->flags & TIDE_TRACE_SAMPLED
                       : is_within_ratio(&context, tracing->settings.ratio);
    context.flags = (unsigned char)((context.flags & TIDE_TRACE_RANDOM) | (sampled ? TIDE_TRACE_SAMPLED : 0));
    return context;
}

/* Ends the span now. `redacted` holds its error, if it has one. */
static void end_span(const tracing_state *tracing, tide_span *span, int64_t began_ns, const char *connector,
                     const tide_error *error, tide_error *redacted)
{
    /* Spans are timed on the monotonic clock, because the wall clock may be set while they run. */
    uint64_t offset_ns = (uint64_t)tide_system_clock_ns(CLOCK_REALTIME) - (uint64_t)tide_monotonic_ns();
    span->start_ns = offset_ns + (uint64_t)began_ns;
    span->end_ns = offset_ns + (uint64_t)tide_monotonic_ns();
    for (size_t i = 0; connector && i < tracing->connectors.count; i++) {
        if (strcmp(tracing->connectors.items[i].name, connector) == 0) {
            span->server_address = tracing->connectors.items[i].address;
            span->server_port = tracing->connectors.items[i].port;
        }
    }
    if (!error)
        return;
    tide_error_set(redacted, TIDE_FAILED, error->kind, "%s", error->message);
    tide_logger_redact(tracing->queue.logger, redacted->kind);
    tide_logger_redact(tracing->queue.logger, redacted->message);
    span->error = redacted;
}

/* Not inlined: the middleware of a batch nests, and each level would hold these buffers on the stack. */
__attribute__((noinline)) static void end_process(tracing_state *tracing, tide_span span, int64_t began_ns,
                                                  const tide_ctx *ctx, tide_outcome outcome)
{
    tide_error redacted;
    bool failed = outcome == TIDE_RETRY || outcome == TIDE_DEAD_LETTER;
    size_t index = tide_ctx_consumer_index(ctx);
    traced_consumer consumer =
        index < tracing->consumers.count ? tracing->consumers.items[index] : (traced_consumer){0};
    span.system = consumer.system;
    end_span(tracing, &span, began_ns, consumer.connector, failed ? tide_ctx_error(ctx) : NULL, &redacted);

    unsigned char room[TIDE_OTLP_MAX_SPAN_SIZE];
    tide_protobuf encoded = {.bytes = room, .capacity = sizeof room};
    tide_otlp_add_process_span(&encoded, &span, ctx, consumer.group);
    tide_span_queue_add(&tracing->queue, &encoded);
}

static void end_send(const tide_send_span *send, const tide_record *record, const char *connector,
                     const char *system, const tide_error *refusal)
{
    tracing_state *tracing = (tracing_state *)send->tracer;
    tide_span span = {
        .context = send->context, .parent = send->has_parent ? &send->parent : NULL, .system = system};
    tide_error redacted;
    end_span(tracing, &span, send->began_ns, connector, refusal, &redacted);

    unsigned char room[TIDE_OTLP_MAX_SPAN_SIZE];
    tide_protobuf encoded = {.bytes = room, .capacity = sizeof room};
    tide_otlp_add_send_span(&encoded, span, record);
    tide_span_queue_add(&tracing->queue, &encoded);
}

/* Logs and emits read the event's header, so replacing it makes them part of this span. */
static tide_outcome trace_attempt(tide_ctx *ctx, tide_chain *next, void *data)
{
    tracing_state *tracing = data;
    tide_trace_context parent;
    tide_span span = {0};
    span.headers = tide_event_headers(ctx, &span.header_count);
    if (!tracing->settings.ignores_trace_context &&
        tide_traceparent_read(span.headers, span.header_count, &parent))
        span.parent = &parent;
    else if (tide_headers_find(span.headers, span.header_count, "tracestate")) /* its trace ends here */
        tide_event_set_header(ctx, "tracestate", tide_text(""));
    span.context = begin_context(&tracing->tracer, span.parent);
    char header[TIDE_TRACEPARENT_SIZE];
    tide_event_set_header(ctx, "traceparent", tide_traceparent_write(&span.context, header));
    if (!(span.context.flags & TIDE_TRACE_SAMPLED))
        return tide_next(ctx, next);

    int64_t began_ns = tide_monotonic_ns();
    tide_outcome outcome = tide_next(ctx, next);
    end_process(tracing, span, began_ns, ctx, outcome);
    return outcome;
}

/* Runs before any thread can publish. */
static void record_connectors(tide_app *app, void *data)
{
    tracing_state *tracing = data;
    const tide_blueprint *blueprint = tide_app_blueprint(app);
    const char *name;
    for (size_t i = 0; (name = tide_blueprint_name(blueprint, i, "connectors")); i++) {
        tide_url *url;
        if (tide_url_parse(tide_blueprint_text(blueprint, "", "connectors.%s.url", name), &url, NULL) !=
            TIDE_OK)
            continue;
        tide_url_host host = url->host_count > 0 ? url->hosts[0] : (tide_url_host){.name = url->path};
        const char *address =
            *host.name ? tide_arena_copy(&tracing->settings.arena, tide_text(host.name)) : NULL;
        (void)tide_array_push(&tracing->connectors, (traced_connector){name, address, host.port});
        tide_url_destroy(url);
    }
}

static void record_consumer(const tide_consumer_report *report, void *data)
{
    tracing_state *tracing = data;
    tide_arena *arena = &tracing->settings.arena;
    while (tracing->consumers.count <= report->index)
        if (!tide_array_push(&tracing->consumers, (traced_consumer){0}))
            return;
    tracing->consumers.items[report->index] = (traced_consumer){
        .connector = tide_arena_copy(arena, tide_text(report->connector)),
        .system = tide_arena_copy(arena, tide_text(report->connector_kind)),
        .group = tide_arena_copy(arena, tide_text(report->group)),
    };
}

static void start_exporting(tide_app *app, void *data)
{
    tracing_state *tracing = data;
    tide_app_inspect(app, record_consumer, tracing);
    tide_error error;
    if (tide_span_queue_start(&tracing->queue, &error) != TIDE_OK)
        tide_log(tide_app_logger(app), TIDE_LOG_ERROR, "no span will be exported: %s", error.message);
}

static void stop_exporting(tide_app *app, void *data)
{
    (void)app;
    tide_span_queue_flush(&((tracing_state *)data)->queue);
}

static void tracing_register(tide_app *app)
{
    tracing_state *tracing = tide_provider_state(app, NULL);
    if (!tide_trace_settings_read(&tracing->settings, app)) {
        tide_app_report(app, "the settings for tracing: out of memory");
        return;
    }
    if (!tracing->settings.endpoint)
        return;
    tracing->tracer = (tide_tracer){.begin = begin_context, .end_send = end_send};
    tracing->seed = tide_random_seed();
    tide_span_queue_init(&tracing->queue, app, &tracing->settings);
    tide_add_middleware(app, "tracing", .run = trace_attempt, .data = tracing);
    tide_add_hooks(app, .on_blueprint_prepared = record_connectors, .on_start = start_exporting,
                   .on_stop = stop_exporting, .data = tracing);
}

static void tracing_destroy(void *self)
{
    tracing_state *tracing = self;
    tide_span_queue_free(&tracing->queue);
    free(tracing->connectors.items);
    free(tracing->consumers.items);
    tide_arena_free(&tracing->settings.arena);
}

tide_tracing tide_tracing_of(void *state)
{
    tracing_state *tracing = state;
    return (tide_tracing){.ignores_trace_context = tracing->settings.ignores_trace_context,
                          .ignores_baggage = tracing->settings.ignores_baggage,
                          .tracer = tracing->tracer.begin ? &tracing->tracer : NULL};
}

const tide_provider tide_tracing_provider = TIDE_PROVIDER_INIT(
    "tracing", .tier = TIDE_TIER_CORE, .after = TIDE_NAMES("metrics"), .on_register = tracing_register,
    .size = sizeof(tracing_state), .destroy = tracing_destroy);
