/* Chooses the consumer's instance id, subscribes it, polls its events and replaces it. */
#include <inttypes.h>
#include <stdio.h>
#define XXH_INLINE_ALL
#include <xxhash.h>

#include "kafka/consumer/source.h"

enum {
    RETRY_MS = 1000,
    MAX_FENCINGS = 1, /* a commit that crosses a rejoin can fence a member; a second time means a duplicate */
};

/* Returns whether it has set one. The newer protocol lets nobody take over the id of a live session. */
static bool set_instance_id(const tide_kafka_source *source, rd_kafka_conf_t *conf)
{
    const tide_source_options *options = source->context.options;
    const char *worker_id = source->connection->options->worker_id;
    if (!worker_id || source->consumer.fencings > MAX_FENCINGS ||
        tide_kafka_user_set(source->connection, options->consumer, "group.instance.id") ||
        tide_kafka_property_is(conf, "group.protocol", "consumer"))
        return false;

    /* The broker does not notice that a static member is back with other topics, so they are in the id. */
    uint64_t hash = XXH64(options->consumer, tide_text(options->consumer).size, 0);
    for (size_t i = 0; i < options->source_count; i++)
        hash = XXH64(options->sources[i], strlen(options->sources[i]), hash);
    char id[128];
    snprintf(id, sizeof id, "tidemill-%s-%08" PRIx32, worker_id, (uint32_t)hash);
    rd_kafka_conf_set(conf, "group.instance.id", id, NULL, 0);
    return true;
}

static tide_status create(tide_kafka_source *source, tide_kafka_client **client, tide_error *error)
{
    const tide_source_options *options = source->context.options;
    tide_kafka_role role = options->mode == TIDE_READ_GROUP ? TIDE_KAFKA_MEMBER : TIDE_KAFKA_STANDALONE;
    rd_kafka_conf_t *conf = NULL;
    tide_status status = tide_kafka_configure(source->connection, role, options, &conf, error);
    if (status != TIDE_OK)
        return status;
    bool automatic = role == TIDE_KAFKA_MEMBER && set_instance_id(source, conf);
    rd_kafka_conf_set_rebalance_cb(conf, tide_kafka_on_rebalance);
    status = tide_kafka_client_open(source->connection, conf, RD_KAFKA_CONSUMER, source->wakeup,
                                    &source->rebalance, client, error);
    if (status != TIDE_OK)
        return status;
    (*client)->has_automatic_id = automatic;
    (*client)->credentials.consumer = options->consumer;
    return TIDE_OK;
}

/* Sets up the parts that last only as long as one client, and subscribes. */
static tide_status start(tide_kafka_source *source, tide_error *error)
{
    tide_kafka_context *context = &source->context;
    rd_kafka_t *handle = context->client->handle;
    int64_t session_ms = (int64_t)tide_kafka_property_number(rd_kafka_conf(handle), "session.timeout.ms");
    source->membership = (tide_kafka_membership){.context = context, .session_ms = session_ms};
    source->topic_check = (tide_kafka_topic_check){
        .context = context, .flow = &source->flow, .membership = &source->membership};
    tide_kafka_commit_on_new_client(&source->commits);
    tide_kafka_prefetch_open(&source->assignment);
    if (context->options->mode != TIDE_READ_GROUP || context->status != TIDE_OK)
        return TIDE_OK;

    tide_kafka_list *topics = tide_kafka_subscription(context->options);
    rd_kafka_resp_err_t code = rd_kafka_subscribe(handle, topics);
    tide_kafka_list_destroy(topics);
    if (code)
        return tide_error_set(error, TIDE_INVALID, "kafka.topic", "cannot subscribe: %s",
                              rd_kafka_err2str(code));
    return TIDE_OK;
}

tide_status tide_kafka_consumer_open(tide_kafka_source *source, tide_error *error)
{
    tide_status status = create(source, &source->context.client, error);
    if (status != TIDE_OK)
        return status;
    source->consumer.still_member =
        source->context.client->has_automatic_id && source->connection->options->worker_crashed;
    return start(source, error);
}

/* A replacement can go on after the automatic id was fenced. Any other fatal error ends the source. */
static void check_fatal_error(tide_kafka_consumer *self, tide_kafka_context *context)
{
    tide_error error;
    rd_kafka_resp_err_t fatal = tide_kafka_client_fatal(context->client, &error);
    if (fatal == RD_KAFKA_RESP_ERR_FENCED_INSTANCE_ID && context->client->has_automatic_id) {
        self->fencings += !self->fenced;
        self->fenced = true;
        if (self->fencings > MAX_FENCINGS)
            tide_kafka_warn(context,
                            "another worker has this worker's id, so this one goes on as a dynamic member; "
                            "do not copy state_dir from one worker to another");
    } else if (fatal) {
        tide_kafka_fail(context, TIDE_FAILED, error.kind, "%s", error.message);
    }
}

void tide_kafka_consumer_serve(tide_kafka_source *source)
{
    tide_kafka_context *context = &source->context;
    tide_kafka_client_serve_logs(context->client);
    for (rd_kafka_message_t *event; (event = rd_kafka_consumer_poll(context->client->handle, 0));) {
        if (event->err && !context->closing) {
            tide_kafka_rebalance_on_error(&source->rebalance, event);
            tide_kafka_health_on_error(&source->health, event, false);
        }
        rd_kafka_message_destroy(event);
    }
    if (tide_kafka_topic_check_collect(&source->topic_check))
        tide_kafka_commit_make_due(&source->commits, tide_monotonic_ms());
    if (context->status == TIDE_OK && !context->closing)
        check_fatal_error(&source->consumer, context);
}

/* A client that was expelled unawares would claim its old partitions. One that has taken over a dead member's
 * instance id gets the last assignment without a rebalance, and that may be half done. */
bool tide_kafka_consumer_prepare_replacement(tide_kafka_source *source, int64_t now_ms)
{
    tide_kafka_consumer *self = &source->consumer;
    bool needed = source->membership.expelled || (source->membership.pending_assign && self->still_member) ||
                  tide_kafka_client_is_outdated(source->context.client);
    tide_error error;
    if (needed && !self->replacement && now_ms >= self->replacement_due_ms &&
        create(source, &self->replacement, &error) != TIDE_OK) {
        self->replacement_due_ms = now_ms + RETRY_MS;
        tide_kafka_warn(&source->context, "%s; trying again", error.message);
    }
    return self->replacement != NULL;
}

void tide_kafka_consumer_start_replacement(tide_kafka_source *source)
{
    tide_kafka_consumer *self = &source->consumer;
    assert(self->replacement && source->flow.held.messages == 0 && source->flow.waiting == 0);
    source->context.client = self->replacement;
    self->still_member &= self->replacement->has_automatic_id;
    self->fenced = false;
    self->replacement = NULL;
    tide_error error;
    tide_status status = start(source, &error);
    if (status != TIDE_OK)
        tide_kafka_fail(&source->context, status, error.kind, "%s", error.message);
}

void tide_kafka_consumer_on_leave(tide_kafka_source *source, bool confirmed)
{
    const tide_kafka_client *client = source->context.client;
    if (confirmed)
        source->consumer.still_member = false;
    else if (client->has_automatic_id && client->requests.joins > 0)
        source->consumer.still_member = true;
}
