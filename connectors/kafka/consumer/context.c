/* Records a source's failure, logs its warnings and runs its offset queries. */
#include "kafka/consumer/context.h"

#include <stdio.h>

enum {
    QUERY_TIMEOUT_MS = 5000,
    QUERY_RETRY_MS = 250,
};

void tide_kafka_fail(tide_kafka_context *self, tide_status status, const char *kind, const char *format, ...)
{
    char text[2 * sizeof self->error.message]; /* so that tide_error_set cuts it, and marks the cut */
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (self->status == TIDE_OK)
        self->status = tide_error_set(&self->error, status, kind, "%s", text);
}

void tide_kafka_fail_no_memory(tide_kafka_context *self)
{
    if (self->status == TIDE_OK)
        self->status = tide_error_no_memory(&self->error);
}

void tide_kafka_warn(tide_kafka_context *self, const char *format, ...)
{
    char text[sizeof self->last_warning];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (strcmp(text, self->last_warning) == 0)
        return;
    memcpy(self->last_warning, text, sizeof text);
    tide_logger_log(self->client->logger, TIDE_LOG_WARN, "%s", text);
}

int tide_kafka_query_timeout(const tide_kafka_context *self, int timeout_ms, size_t request_count)
{
    int64_t queued_ms = (int64_t)request_count * self->client->requests.fetch_gap_ms;
    return (int)tide_kafka_min(timeout_ms + queued_ms, INT_MAX);
}

bool tide_kafka_may_query(const tide_kafka_context *self, int64_t now_ms)
{
    return !self->client->call.data && now_ms >= self->query_due_ms;
}

void tide_kafka_start_query(tide_kafka_context *self, const tide_kafka_list *partitions, bool all_topics,
                            unsigned flags, tide_kafka_query_callback *on_done, void *data)
{
    size_t topic_count = all_topics ? self->options->source_count : 0;
    self->on_query_done = on_done;
    self->query_data = data;
    self->query_due_ms = tide_monotonic_ms() + QUERY_RETRY_MS;
    tide_kafka_query_start(self->client, &self->client->call, all_topics ? self->options : NULL, partitions,
                           flags, tide_kafka_query_timeout(self, QUERY_TIMEOUT_MS, topic_count));
}

void tide_kafka_collect_query(tide_kafka_context *self)
{
    tide_kafka_offset_query *query = tide_kafka_call_collect(&self->client->call);
    if (!query)
        return;
    if (query->status == TIDE_OK)
        self->query_due_ms = 0;
    self->on_query_done(self->query_data, query);
    tide_kafka_query_destroy(query);
}
