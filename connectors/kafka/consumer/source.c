/* The source's operations, and the order of the steps in a poll. */
#include <stdlib.h>
#include <tidemill/blueprint.h>

#include "kafka/connector.h"
#include "kafka/consumer/fetch.h"
#include "kafka/consumer/requeue.h"
#include "kafka/consumer/source.h"

enum {
    CAUGHT_UP_SLACK_MS = 250,
    LONGEST_CAUGHT_UP_MS = 20000,
};

static void init_parts(tide_kafka_source *self, const tide_source_options *options, tide_source_host *host)
{
    const char *name = self->connection->options->name;
    const tide_blueprint *blueprint = self->connection->options->blueprint;
    int64_t interval_ms = tide_blueprint_duration_ms(blueprint, 500, "connectors.%s.commit_interval", name);
    int64_t max_ms = tide_blueprint_duration_ms(blueprint, 30000, "connectors.%s.max_uncommitted", name);
    bool at_latest = options->start_at_latest && options->mode == TIDE_READ_GROUP;
    tide_kafka_context *context = &self->context;
    tide_kafka_assignment *assignment = &self->assignment;
    *context = (tide_kafka_context){.options = options, .host = host};
    *assignment = (tide_kafka_assignment){.context = context};
    tide_kafka_pool_init(&assignment->pool, options->max_in_flight_bytes);
    self->health = (tide_kafka_health){.context = context, .assignment = assignment};
    self->flow = (tide_kafka_flow_control){.assignment = assignment};
    self->commits = (tide_kafka_commits){.context = context,
                                         .assignment = assignment,
                                         .membership = &self->membership,
                                         .topic_check = &self->topic_check,
                                         .interval_ms = interval_ms,
                                         .max_uncommitted_ms = tide_kafka_max(max_ms, 2 * interval_ms),
                                         .metadata_limit = TIDE_KAFKA_METADATA_LIMIT};
    self->rebalance = (tide_kafka_rebalance){.context = context,
                                             .assignment = assignment,
                                             .membership = &self->membership,
                                             .flow = &self->flow,
                                             .commits = &self->commits,
                                             .health = &self->health,
                                             .from_latest = at_latest};
    self->manual_assign = (tide_kafka_manual_assign){.assignment = assignment, .health = &self->health};
}

static tide_status source_open(void *connection, const tide_source_options *options, tide_source_host *host,
                               void **source, tide_error *error)
{
    tide_kafka_source *self = calloc(1, sizeof *self);
    if (!self)
        return tide_error_no_memory(error);
    self->connection = connection;
    init_parts(self, options, host);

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

static void run_group(tide_kafka_source *self, uint64_t revocations, int64_t now_ms)
{
    tide_kafka_rebalance_check_expelled(&self->rebalance, self->consumer.fenced, now_ms);
    if (self->rebalance.revocations != revocations)
        return; /* the host hears of a revocation before anything slow, such as creating a client */
    bool replacing = tide_kafka_consumer_prepare_replacement(self, now_ms);
    if (tide_kafka_rebalance_run(&self->rebalance, replacing, now_ms)) {
        tide_kafka_close_for_replacement(self);
        tide_kafka_consumer_start_replacement(self);
    }
}

static tide_status source_poll(void *source, tide_room room, int timeout_ms, tide_error *error)
{
    tide_kafka_source *self = source;
    tide_kafka_context *context = &self->context;
    uint64_t revocations = self->rebalance.revocations;
    size_t held = self->flow.held.messages;
    int64_t now = tide_monotonic_ms();
    int64_t deadline = now + timeout_ms;
    for (bool woken = false;; now = tide_monotonic_ms()) {
        tide_kafka_consumer_serve(self);
        if (context->status != TIDE_OK)
            return tide_error_set(error, context->status, context->error.kind, "%s", context->error.message);
        tide_kafka_collect_query(context);
        if (context->options->mode == TIDE_READ_GROUP)
            run_group(self, revocations, now);
        else
            tide_kafka_manual_assign_run(&self->manual_assign, now);
        if (self->rebalance.revocations != revocations)
            return TIDE_OK; /* the host starts a revoked partition's messages until this returns */
        tide_kafka_commit_run(&self->commits, now, false);
        tide_kafka_health_run(&self->health, now);
        bool more = tide_kafka_flow_begin(&self->flow, &room, now) &&
                    tide_kafka_topic_check_allows_reading(&self->topic_check, now) &&
                    tide_kafka_fetch_run(&self->flow, &self->health, room);

        if (tide_wakeup_wait(self->wakeup, 0) || woken || self->flow.held.messages > held || now >= deadline)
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
    if (count > 0)
        tide_kafka_commit_on_acknowledged(&self->commits);
    tide_kafka_flow_settle(&self->flow, messages, count, true);
}

/* An observer has nothing to remember, so it counts an abandoned message as finished. */
static void source_abandon(void *source, tide_message *const *messages, size_t count)
{
    tide_kafka_source *self = source;
    tide_kafka_flow_settle(&self->flow, messages, count, self->context.options->mode == TIDE_READ_OBSERVE);
}

static void source_unpin(void *source, tide_message *message)
{
    tide_kafka_pool_release_buffer(&((tide_kafka_source *)source)->assignment.pool, message);
}

/* For its own partitions a source knows better than the last commit. */
static bool has_nothing_left(const tide_kafka_source *self, const tide_kafka_offset_query *query)
{
    for (int i = 0; i < query->partitions->cnt; i++) {
        const tide_kafka_partition *own =
            tide_kafka_partition_find(&self->assignment, &query->ends->elems[i]);
        if (own ? own->tracker.next != query->ends->elems[i].offset : tide_kafka_query_lag(query, i) > 0)
            return false;
        if (own && self->context.options->mode == TIDE_READ_GROUP && own->tracker.unfinished > 0)
            return false;
    }
    return true;
}

static bool source_caught_up(void *source)
{
    tide_kafka_source *self = source;
    const tide_source_options *options = self->context.options;
    tide_kafka_client *client = self->context.client;
    bool sweep = options->mode == TIDE_READ_SWEEP;
    for (const tide_kafka_partition *each = self->assignment.first; each; each = each->next)
        if (each->waiting.buffer || each->tracker.next < (sweep ? each->stop_at : each->known_end))
            return false;
    if (sweep)
        return self->health.started;
    if (!client->requests.answered_ms || tide_kafka_client_problem(client, tide_monotonic_ms()))
        return false;

    unsigned flags = TIDE_KAFKA_QUERY_STARTS | TIDE_KAFKA_QUERY_ENDS |
                     (options->mode == TIDE_READ_GROUP ? TIDE_KAFKA_QUERY_COMMITS : 0);
    /* There is one request for each source, and two for the offsets. */
    int timeout_ms = tide_kafka_query_timeout(&self->context, CAUGHT_UP_SLACK_MS, options->source_count + 2);
    tide_kafka_offset_query *query =
        tide_kafka_query_run(client, options, flags, (int)tide_kafka_min(timeout_ms, LONGEST_CAUGHT_UP_MS));
    bool caught_up = query && query->status == TIDE_OK && has_nothing_left(self, query);
    tide_kafka_query_destroy(query);
    return caught_up;
}

static void source_requeue(void *source, tide_message *const *messages, size_t count)
{
    tide_kafka_requeue(&((tide_kafka_source *)source)->flow, messages, count);
}

static int64_t source_uncommitted_ms(void *source, bool *overdue)
{
    const tide_kafka_commits *commits = &((const tide_kafka_source *)source)->commits;
    int64_t since_ms =
        commits->unconfirmed_since_ms ? commits->unconfirmed_since_ms : commits->unsent_since_ms;
    int64_t age_ms = since_ms ? tide_monotonic_ms() - since_ms : 0;
    *overdue = age_ms > commits->max_uncommitted_ms;
    return age_ms;
}

const tide_source_ops tide_kafka_source_ops = {
    .open = source_open,
    .poll = source_poll,
    .wake = source_wake,
    .acknowledge = source_acknowledge,
    .abandon = source_abandon,
    .unpin = source_unpin,
    .caught_up = source_caught_up,
    .close = tide_kafka_source_close,
    .requeue = source_requeue,
    .uncommitted_ms = source_uncommitted_ms,
};
