/* Probes a cluster and measures a group's lag, each with a client of its own. */
#include <inttypes.h>

#include "kafka/connector.h"
#include "kafka/consumer/offset_query.h"
#include "kafka/dead_letter_topic.h"
#include "kafka/topics.h"

enum {
    ALL_OFFSETS = TIDE_KAFKA_QUERY_COMMITS | TIDE_KAFKA_QUERY_STARTS | TIDE_KAFKA_QUERY_ENDS,
    CLOSE_MS = 2000,
    STEP_MS = 10,
    LONGEST_RANGE = 16, /* in characters of metadata */
};

/* A consumer connects by itself, to look for its coordinator. */
static tide_status log_in(tide_kafka_client *client, tide_wakeup *wakeup, int64_t deadline_ms,
                          tide_error *error)
{
    for (int64_t now = tide_monotonic_ms(); now < deadline_ms; now = tide_monotonic_ms()) {
        tide_kafka_client_serve_logs(client);
        rd_kafka_message_t *event = rd_kafka_consumer_poll(client->handle, 0);
        if (event)
            rd_kafka_message_destroy(event);
        if (client->requests.answered_ms)
            return TIDE_OK;
        if (client->last_error.refused)
            return tide_error_set(error, TIDE_FAILED, "kafka.denied", "%s", client->last_error.text);
        tide_kafka_sleep(wakeup, tide_kafka_min(deadline_ms, now + STEP_MS));
    }
    if (client->last_error.since_ms)
        return tide_error_set(error, TIDE_TIMED_OUT, "kafka.unavailable", "%s", client->last_error.text);
    return tide_error_set(error, TIDE_TIMED_OUT, "kafka.unavailable", "Kafka at %s does not answer",
                          client->connection->servers);
}

/* The deadline may be used up, and a command exits next: the client must not still be half destroyed. */
static void close_client(tide_kafka_client *client)
{
    tide_kafka_client_close(client, tide_monotonic_ms() + CLOSE_MS);
}

/* Logs in with a client of its own, and with `options` also runs a query, which the caller destroys. A
 * caller that gives `kept` closes the client too. */
static tide_status connect_and_query(const tide_kafka_connection *connection,
                                     const tide_source_options *options, unsigned flags, int timeout_ms,
                                     tide_kafka_offset_query **query, tide_kafka_client **kept,
                                     tide_error *error)
{
    int64_t deadline = tide_monotonic_ms() + timeout_ms;
    tide_kafka_client *client = NULL;
    rd_kafka_conf_t *conf = NULL;
    tide_wakeup *wakeup = NULL;
    tide_status status = tide_kafka_wakeup_create(&wakeup, error);
    if (status == TIDE_OK && options)
        status = tide_kafka_check_sources(options, error);
    if (status == TIDE_OK)
        status = tide_kafka_configure(connection, TIDE_KAFKA_STANDALONE, options, &conf, error);
    if (status == TIDE_OK)
        status = tide_kafka_client_open(connection, conf, RD_KAFKA_CONSUMER, wakeup, NULL, &client, error);
    if (status != TIDE_OK)
        goto done;
    client->credentials.consumer = options ? options->consumer : NULL;
    status = log_in(client, wakeup, deadline, error);
    if (status != TIDE_OK || !options)
        goto done;

    *query = tide_kafka_query_run(client, options, flags, tide_kafka_until(deadline));
    if (!*query)
        status = tide_error_no_memory(error);
    else if ((*query)->status != TIDE_OK)
        status = tide_error_set(error, (*query)->status, (*query)->error.kind, "Kafka at %s: %s",
                                connection->servers, (*query)->error.message);
done:
    if (kept)
        *kept = client;
    else
        close_client(client);
    tide_wakeup_destroy(wakeup);
    return status;
}

tide_status tide_kafka_probe(void *connection, const tide_source_options *options, int timeout_ms,
                             tide_error *error)
{
    tide_kafka_offset_query *query = NULL;
    unsigned flags = options && options->mode != TIDE_READ_OBSERVE ? TIDE_KAFKA_QUERY_COMMITS : 0;
    tide_status status = connect_and_query(connection, options, flags, timeout_ms, &query, NULL, error);
    if (status == TIDE_OK && query && *query->missing)
        status = tide_error_set(error, TIDE_NOT_FOUND, "kafka.missing",
                                tide_kafka_is_pattern(query->missing)
                                    ? "no topic matches \"%s\"; a worker would wait for one"
                                    : "topic \"%s\" does not exist; a worker would wait for it to be created",
                                query->missing);
    tide_kafka_query_destroy(query);
    return status;
}

tide_status tide_kafka_probe_dead_letters(void *connection, const tide_source_options *options,
                                          int timeout_ms, tide_dead_letter_resolver *resolve, void *data,
                                          tide_error *error)
{
    tide_kafka_offset_query *query = NULL;
    tide_kafka_client *client = NULL;
    tide_status status = connect_and_query(connection, options, 0, timeout_ms, &query, &client, error);
    int count = status == TIDE_OK && query ? query->partitions->cnt : 0;
    for (int i = 0; status == TIDE_OK && i < count; i++) {
        const rd_kafka_topic_partition_t *source = &query->partitions->elems[i];
        if (source->partition != 0)
            continue;
        const char *destination = resolve(source->topic, data);
        status = destination ? tide_kafka_dead_letter_topic_check(client, source->topic, destination,
                                                                  tide_monotonic_ms() + timeout_ms, error)
                             : tide_error_no_memory(error);
    }
    tide_kafka_query_destroy(query);
    close_client(client);
    return status == TIDE_TIMED_OUT && count > 0 ? TIDE_OK : status;
}

static void warn_if_truncated(const tide_kafka_connection *connection,
                              const rd_kafka_topic_partition_t *commit)
{
    if (commit->metadata_size + LONGEST_RANGE > TIDE_KAFKA_METADATA_LIMIT)
        tide_logger_log(connection->options->logger, TIDE_LOG_WARN,
                        "%s [%" PRId32
                        "]: the commit has no room for all finished ranges, so its lag is an upper "
                        "bound; the worker's tidemill_lag is exact",
                        commit->topic, commit->partition);
}

tide_status tide_kafka_measure_lag(void *connection, const tide_source_options *options, int timeout_ms,
                                   tide_lag_visitor *visit, void *data, tide_error *error)
{
    tide_kafka_offset_query *query = NULL;
    tide_status status = connect_and_query(connection, options, ALL_OFFSETS, timeout_ms, &query, NULL, error);
    if (status == TIDE_OK && query) {
        bool skips_all = options->start_at_latest && tide_kafka_query_finds_new_group(query);
        for (int i = 0; i < query->partitions->cnt; i++) {
            const rd_kafka_topic_partition_t *commit = &query->partitions->elems[i];
            warn_if_truncated(connection, commit);
            visit(commit->topic, commit->partition, skips_all ? 0 : tide_kafka_query_lag(query, i), data);
        }
    }
    tide_kafka_query_destroy(query);
    return status;
}
