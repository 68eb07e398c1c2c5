/* What every part of a source uses: its options, its host, its client and its first failure.
 * A source and all its parts belong to the thread that polls. */
#ifndef TIDE_KAFKA_CONSUMER_CONTEXT_H
#define TIDE_KAFKA_CONSUMER_CONTEXT_H

#include "kafka/client/client.h"
#include "kafka/consumer/offset_query.h"

typedef void tide_kafka_query_callback(void *data, tide_kafka_offset_query *query);

typedef struct tide_kafka_context {
    const tide_source_options *options;
    tide_source_host *host;
    tide_kafka_client *client; /* consumer.c sets it */
    bool closing;              /* close.c sets it */
    tide_status status;        /* a failure ends the source */
    tide_error error;
    char last_warning[768];
    tide_kafka_query_callback *on_query_done;
    void *query_data;
    int64_t query_due_ms;
} tide_kafka_context;

/* These make the poll fail. The first failure is the one that is reported. */
void tide_kafka_fail(tide_kafka_context *self, tide_status status, const char *kind, const char *format, ...)
    TIDE_PRINTF(4, 5);
void tide_kafka_fail_no_memory(tide_kafka_context *self);

/* Logs a warning, unless it repeats the previous one. */
void tide_kafka_warn(tide_kafka_context *self, const char *format, ...) TIDE_PRINTF(2, 3);

/* Extends a timeout, because each of a query's requests can queue behind a fetch that waits for messages. */
int tide_kafka_query_timeout(const tide_kafka_context *self, int timeout_ms, size_t request_count);

/* One query runs in the background at a time, and a pause follows one that fails. With `all_topics` it covers
 * the source's topics as well as `partitions`. tide_kafka_collect_query passes the result to `on_done`. */
bool tide_kafka_may_query(const tide_kafka_context *self, int64_t now_ms);
void tide_kafka_start_query(tide_kafka_context *self, const tide_kafka_list *partitions, bool all_topics,
                            unsigned flags, tide_kafka_query_callback *on_done, void *data);
void tide_kafka_collect_query(tide_kafka_context *self);

#endif
