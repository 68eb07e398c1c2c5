/* Fingerprints, and log lines that say which message they are about. */
#include "pipeline/identity.h"

#include "base/array.h"
#include "base/hash.h"
#include "pipeline/context.h"

#include <inttypes.h>
#include <stdio.h>

enum {
    LOGGED_KEY_SIZE = 128,
    NUMBER_SIZE = 12
};

const char *tide_message_fingerprint(const tide_message *message, char fingerprint[TIDE_FINGERPRINT_SIZE])
{
    char id[TIDE_MESSAGE_ID_SIZE];
    char place[NUMBER_SIZE + TIDE_MESSAGE_ID_SIZE + sizeof "-9223372036854775808"];
    /* Ids repeat in a recreated topic and in another cluster. The time distinguishes those messages. */
    (void)snprintf(place, sizeof place, "%" PRId32 "/%s/%" PRId64, message->partition->number,
                   tide_message_id(message, id), message->time_ms);
    XXH128_hash_t hash =
        XXH3_128bits_withSeed(place, strlen(place), tide_hash(tide_text(message->partition->source), 0));
    (void)snprintf(fingerprint, TIDE_FINGERPRINT_SIZE, "%016" PRIx64 "%016" PRIx64, hash.high64, hash.low64);
    return fingerprint;
}

/* The trace context is the sender's, until the middleware "tracing" replaces it with the attempt's own. */
static bool find_trace(const tide_tracing *tracing, const tide_message *message, uint32_t attempt,
                       char traceparent[TIDE_TRACEPARENT_SIZE])
{
    tide_trace_context context;
    bool wanted = !tracing->ignores_trace_context || (tracing->tracer && attempt > 0);
    if (!wanted || !tide_traceparent_read(message->headers, message->header_count, &context))
        return false;
    tide_traceparent_write(&context, traceparent);
    return true;
}

TIDE_PRINTF(5, 0)
static void write_log_line(const tide_pipeline *pipeline, const tide_message *message, uint32_t attempt,
                           tide_log_level level, const char *format, va_list arguments)
{
    if (!tide_logger_enabled(pipeline->logger, level))
        return;
    tide_log_field consumer = {"consumer", tide_text(pipeline->consumer.name)};
    if (!message) {
        tide_logger_write(pipeline->logger, level, &consumer, 1, format, arguments);
        return;
    }
    char id[TIDE_MESSAGE_ID_SIZE];
    char partition[NUMBER_SIZE];
    char attempt_text[NUMBER_SIZE];
    (void)snprintf(partition, sizeof partition, "%" PRId32, message->partition->number);
    (void)snprintf(attempt_text, sizeof attempt_text, "%" PRIu32, attempt);
    char traceparent[TIDE_TRACEPARENT_SIZE];
    bool traced = find_trace(&pipeline->tracing, message, attempt, traceparent);
    const tide_log_field fields[] = {
        consumer,
        {"source", tide_text(message->partition->source)},
        {"partition", tide_text(partition)},
        {"id", tide_text(tide_message_id(message, id))},
        {"key",
         {message->key.data, message->key.size < LOGGED_KEY_SIZE ? message->key.size : LOGGED_KEY_SIZE}},
        {"attempt", tide_text(attempt > 0 ? attempt_text : NULL)},
        {"trace_id", traced ? (tide_bytes){traceparent + TIDE_TRACEPARENT_TRACE_ID_AT, 32} : (tide_bytes){0}},
        {"span_id", traced ? (tide_bytes){traceparent + TIDE_TRACEPARENT_SPAN_ID_AT, 16} : (tide_bytes){0}},
    };
    tide_logger_write(pipeline->logger, level, fields, TIDE_COUNT_OF(fields), format, arguments);
}

void tide_pipeline_log(const tide_pipeline *pipeline, const tide_message *message, tide_log_level level,
                       const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    write_log_line(pipeline, message, 0, level, format, arguments);
    va_end(arguments);
}

void tide_ctx_log(const tide_ctx *ctx, tide_log_level level, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    write_log_line(ctx->pipeline, ctx->state.event, ctx->state.attempt->number, level, format, arguments);
    va_end(arguments);
}
