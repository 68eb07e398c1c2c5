/* Makes a producer's client, and replaces it when it can no longer work. */
#include "kafka/producer/sink.h"

enum {
    FIRST_RETRY_MS = 100,
    LAST_RETRY_MS = 2000,
    DRAIN_MS = 5000, /* for the answers to what a stopped client had sent */
};

static bool use_codec(rd_kafka_conf_t *conf, const char *codec)
{
    return rd_kafka_conf_set(conf, "compression.codec", codec, NULL, 0) == RD_KAFKA_CONF_OK;
}

tide_status tide_kafka_producer_open(tide_kafka_sink *sink, tide_kafka_producer *producer, tide_error *error)
{
    rd_kafka_conf_t *conf = NULL;
    tide_status status = tide_kafka_configure(sink->connection, producer->role, NULL, &conf, error);
    if (status != TIDE_OK)
        return status;
    if (producer == &sink->compressing && !use_codec(conf, "zstd"))
        use_codec(conf, "lz4"); /* which every build of the library has */
    sink->partitioner = tide_kafka_partitioner_of(conf);
    rd_kafka_conf_set_dr_msg_cb(conf, tide_kafka_on_delivery_report);
    return tide_kafka_client_open(sink->connection, conf, RD_KAFKA_PRODUCER, sink->wakeup, sink,
                                  producer->client ? &producer->replacement : &producer->client, error);
}

static void back_off(tide_kafka_sink *sink, tide_kafka_producer *producer, int64_t now_ms)
{
    producer->retry_at_ms =
        now_ms + tide_backoff_ms(FIRST_RETRY_MS, LAST_RETRY_MS, ++producer->failures, &sink->random);
}

/* A client also stops if its user may write to no topic, which is no fault in a worker that sends nothing. */
static bool is_denied(const tide_kafka_producer *producer)
{
    return producer->fatal == RD_KAFKA_RESP_ERR_CLUSTER_AUTHORIZATION_FAILED;
}

/* A fatal error is about the state of one idempotent producer, so a new one recovers from it. The exception
 * is a broker that has no idempotent producers. */
static tide_status notice_fatal_error(tide_kafka_sink *sink, tide_kafka_producer *producer, int64_t now_ms,
                                      tide_error *error)
{
    tide_error cause;
    if (producer->fatal || !(producer->fatal = tide_kafka_client_fatal(producer->client, &cause)))
        return TIDE_OK;
    if (producer->fatal == RD_KAFKA_RESP_ERR__UNSUPPORTED_FEATURE)
        return tide_error_set(error, TIDE_FAILED, cause.kind, "%s", cause.message);
    if (!producer->stopped_ms)
        producer->stopped_ms = now_ms;
    if (is_denied(producer)) {
        producer->retry_at_ms = now_ms + LAST_RETRY_MS;
    } else if (producer->fatal != RD_KAFKA_RESP_ERR__GAPLESS_GUARANTEE) {
        back_off(sink, producer, now_ms);
        tide_logger_log(producer->client->logger, TIDE_LOG_WARN,
                        "replacing the producer, and sending its unconfirmed records again: %s",
                        cause.message);
    }
    return TIDE_OK;
}

static bool has_work(tide_kafka_sink *sink, const tide_kafka_producer *producer)
{
    for (tide_kafka_topic_queue *each = LIST_FIRST(&sink->queues); each; each = LIST_NEXT(each, link))
        if (each->accepted.messages && tide_kafka_queue_producer(sink, each) == producer)
            return true;
    return false;
}

/* The main producer also tells of outages and creates topics, so it is kept ready. */
static bool needs_client(tide_kafka_sink *sink, const tide_kafka_producer *producer)
{
    if (producer->client && !producer->stopped_ms)
        return tide_kafka_client_is_outdated(producer->client);
    return (producer == &sink->main && !is_denied(producer)) || has_work(sink, producer);
}

/* Creating a client can fail for a while, as when a key and its certificate are replaced one by one. */
static void open_or_back_off(tide_kafka_sink *sink, tide_kafka_producer *producer, int64_t now_ms)
{
    tide_error error;
    if (is_denied(producer))
        sink->host->stalled(sink->host, NULL,
                            "every topic is denied to this user; waiting for Write to be granted");
    if (tide_kafka_producer_open(sink, producer, &error) != TIDE_OK) {
        back_off(sink, producer, now_ms);
        sink->host->stalled(sink->host, NULL, error.message);
    } else if (producer->replacement && !producer->stopped_ms) {
        producer->stopped_ms = now_ms;
    }
}

/* A client that still works could send a record past a purged one, so it gives up all of them at once. */
static void purge(const tide_kafka_producer *producer, int64_t now_ms)
{
    int in_flight = now_ms - producer->stopped_ms > DRAIN_MS ? RD_KAFKA_PURGE_F_INFLIGHT : 0;
    if (producer->fatal || in_flight)
        rd_kafka_purge(producer->client->handle,
                       RD_KAFKA_PURGE_F_QUEUE | RD_KAFKA_PURGE_F_NON_BLOCKING | in_flight);
}

static void replace(tide_kafka_sink *sink, tide_kafka_producer *producer)
{
    assert(producer->in_flight == 0 && producer->stopped_ms);
    tide_kafka_topic_queue *each = producer == &sink->main ? LIST_FIRST(&sink->queues) : NULL;
    for (; each; each = LIST_NEXT(each, link))
        tide_kafka_queue_forget_producer(sink, each);
    tide_kafka_client_close(producer->client, 0);
    *producer = (tide_kafka_producer){
        .role = producer->role, .client = producer->replacement, .failures = producer->failures};
}

tide_status tide_kafka_producer_serve(tide_kafka_sink *sink, tide_kafka_producer *producer, int64_t now_ms,
                                      tide_error *error)
{
    if (producer->client) {
        tide_kafka_client_serve_logs(producer->client);
        rd_kafka_poll(producer->client->handle, 0);
        if (notice_fatal_error(sink, producer, now_ms, error) != TIDE_OK)
            return TIDE_FAILED;
    }
    if (!producer->replacement && now_ms >= producer->retry_at_ms && needs_client(sink, producer))
        open_or_back_off(sink, producer, now_ms);
    if (producer->client && producer->stopped_ms && producer->in_flight)
        purge(producer, now_ms);
    else if (producer->replacement)
        replace(sink, producer);
    return TIDE_OK;
}
