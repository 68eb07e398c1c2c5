/* The source's operations, and the order of the steps in a poll. */
#include "kafka/consumer/source.h"

#include <stdlib.h>
#include <tidemill/blueprint.h>

#include "kafka/admin.h"
#include "kafka/connector.h"
#include "kafka/topics.h"

enum {
    QUERY_TIMEOUT_MS = 5000,
    QUERY_RETRY_MS = 250,
};

static tide_status source_open(void *connection, const tide_source_options *options, tide_source_host *host,
                               void **source, tide_error *error)
{
    const tide_connection_options *settings = ((const tide_kafka_connection *)connection)->options;
    tide_kafka_source *self = calloc(1, sizeof *self);
    if (!self)
        return tide_error_no_memory(error);

    self->options = options;
    self->connection = connection;
    self->host = host;
    self->from_latest = options->start_at_latest && options->mode != TIDE_READ_SWEEP;
    self->commits.metadata_limit = TIDE_KAFKA_METADATA_LIMIT;
    self->commits.interval_ms =
        tide_blueprint_duration_ms(settings->blueprint, 500, "connectors.%s.commit_interval", settings->name);
    self->commits.max_uncommitted_ms =
        tide_kafka_max(tide_blueprint_duration_ms(settings->blueprint, 30000, "connectors.%s.max_uncommitted",
                                                  settings->name),
                       2 * self->commits.interval_ms);
    tide_kafka_pool_init(&self->pool, options->max_in_flight_bytes);

    tide_status status = tide_kafka_wakeup_create(&self->wakeup, error);
    if (status == TIDE_OK)
        status = tide_kafka_check_sources(options, error);
    if (status == TIDE_OK)
        status = tide_kafka_consumer_open(self, error);
    if (status == TIDE_OK)
        *source = self;
    else
        tide_kafka_source_close(self, tide_monotonic_ms() + 1000, NULL);
    return status;
}

void tide_kafka_serve_events(tide_kafka_source *source)
{
    rd_kafka_message_t *event = NULL;
    tide_kafka_client_serve_logs(source->client);
    while ((event = rd_kafka_consumer_poll(source->client->handle, 0))) {
        if (event->err && !source->closing)
            tide_kafka_health_on_error(source, event, NULL);
        rd_kafka_message_destroy(event);
    }
    tide_kafka_topic_check_collect(source);
    if (source->status != TIDE_OK || source->closing)
        return;
    rd_kafka_resp_err_t fatal = tide_kafka_client_fatal(source->client, &source->error);
    if (fatal && !tide_kafka_consumer_recover(source, fatal))
        source->status = TIDE_FAILED;
}

bool tide_kafka_may_query(const tide_kafka_source *source, int64_t now_ms)
{
    return !source->client->call.data && now_ms >= source->query_due_ms;
}

void tide_kafka_start_query(tide_kafka_source *source, const tide_kafka_list *partitions, bool whole,
                            unsigned flags, void (*take)(tide_kafka_source *, tide_kafka_offset_query *))
{
    tide_kafka_client *client = source->client;
    /* The request for each source can queue behind a fetch that waits. */
    int64_t queued_ms = whole ? (int64_t)source->options->source_count * client->requests.fetch_gap_ms : 0;
    tide_kafka_offset_query *query =
        tide_kafka_query_create(client->handle, whole ? source->options : NULL, partitions, flags,
                                (int)tide_kafka_min(QUERY_TIMEOUT_MS + queued_ms, INT_MAX));
    source->on_query_done = take;
    source->query_due_ms = tide_monotonic_ms() + QUERY_RETRY_MS;
    if (query)
        tide_kafka_call_start(&client->call, client->wakeup_fd, tide_kafka_query_run,
                              tide_kafka_query_destroy, query);
}

static void collect_query(tide_kafka_source *self)
{
    tide_kafka_offset_query *query = tide_kafka_call_collect(&self->client->call);
    if (!query)
        return;
    if (query->status == TIDE_OK)
        self->query_due_ms = 0;
    self->on_query_done(self, query);
    tide_kafka_query_destroy(query);
}

static tide_status source_poll(void *source, tide_room room, int timeout_ms, tide_error *error)
{
    tide_kafka_source *self = source;
    int64_t now = tide_monotonic_ms();
    int64_t deadline = now + timeout_ms;
    bool woken = false;
    for (self->has_events = false;; now = tide_monotonic_ms()) {
        tide_kafka_serve_events(self);
        if (self->status != TIDE_OK)
            return tide_error_set(error, self->status, self->error.kind, "%s", self->error.message);
        collect_query(self);
        (self->options->mode == TIDE_READ_GROUP ? tide_kafka_rebalance_run
                                                : tide_kafka_manual_assign_run)(self, now);
        if (self->has_events) /* the host starts a revoked partition's messages until this returns */
            return TIDE_OK;
        tide_kafka_commit_run(self, now, false);
        tide_kafka_health_run(self, now);
        bool more = tide_kafka_flow_run(self, room, now);

        if (tide_wakeup_wait(self->wakeup, 0) || woken || self->has_events || now >= deadline)
            return TIDE_OK;
        woken = !more && tide_kafka_sleep(self->wakeup, deadline);
    }
}

static void source_wake(void *source)
{
    tide_wakeup_signal(((tide_kafka_source *)source)->wakeup);
}

static void source_acknowledge(void *source, tide_message *const *messages, size_t count)
{
    tide_kafka_source *self = source;
    if (count > 0 && !self->commits.unsent_since_ms)
        self->commits.unsent_since_ms = tide_monotonic_ms();
    for (size_t i = 0; i < count; i++)
        tide_kafka_flow_settle(self, messages[i], true);
}

static void source_abandon(void *source, tide_message *const *messages, size_t count)
{
    tide_kafka_source *self = source;
    for (size_t i = 0; i < count; i++) /* an observer has nothing to remember */
        tide_kafka_flow_settle(self, messages[i], self->options->mode == TIDE_READ_OBSERVE);
}

static void source_unpin(void *source, tide_message *message)
{
    tide_kafka_pool_release_buffer(&((tide_kafka_source *)source)->pool, message);
}

const tide_source_ops tide_kafka_source_ops = {
    .open = source_open,
    .poll = source_poll,
    .wake = source_wake,
    .acknowledge = source_acknowledge,
    .abandon = source_abandon,
    .unpin = source_unpin,
    .caught_up = tide_kafka_caught_up,
    .close = tide_kafka_source_close,
    .requeue = tide_kafka_requeue,
    .uncommitted_ms = tide_kafka_uncommitted_ms,
};
