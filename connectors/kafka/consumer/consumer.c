/* Creates the source's librdkafka consumer, and replaces it when it has to join its group from scratch.
 *
 * A session is long, so that the group survives the failover of its coordinator. A worker that crashed would
 * have to wait that long for its own partitions. It is therefore a static member, under an id that it keeps
 * in its state directory, and after a crash it uses that id to take its dead predecessor out of the group. */
#include <inttypes.h>
#include <stdio.h>

#include "kafka/client/property.h"
#include "kafka/consumer/source.h"
#include "kafka/hash.h"
#include "kafka/topics.h"

enum {
    CLOSE_MS = 2000,
    RETRY_MS = 1000,
    MAX_FENCINGS = 1, /* a commit that crosses a rejoin can fence a member; a second time means a duplicate */
};

/* The broker does not notice that a static member has come back with other topics, so they are in the id. */
static void set_instance_id(tide_kafka_source *source, rd_kafka_conf_t *conf)
{
    const tide_source_options *options = source->options;
    const char *worker_id = source->connection->options->worker_id;
    uint64_t hash = tide_kafka_hash(tide_text(options->consumer), 0);
    for (size_t i = 0; i < options->source_count; i++)
        hash = tide_kafka_hash(tide_text(options->sources[i]), hash);

    char id[128];
    snprintf(id, sizeof id, "tidemill-%s-%08" PRIx32, worker_id, (uint32_t)hash);
    rd_kafka_conf_set(conf, "group.instance.id", id, NULL, 0);
}

/* Returns whether the id is one of ours. The newer protocol lets nobody take over the id of a live session.
 */
static bool choose_instance_id(tide_kafka_source *source, rd_kafka_conf_t *conf)
{
    const tide_connection_options *options = source->connection->options;
    if (!options->worker_id || source->instance.fencings > MAX_FENCINGS ||
        tide_kafka_user_set(source->connection, source->options->consumer, "group.instance.id") ||
        tide_kafka_property_is(conf, "group.protocol", "consumer"))
        return false;
    set_instance_id(source, conf);
    return true;
}

static tide_status create(tide_kafka_source *source, tide_kafka_client **client, tide_error *error)
{
    bool member = source->options->mode == TIDE_READ_GROUP;
    rd_kafka_conf_t *conf = NULL;
    tide_status status =
        tide_kafka_configure(source->connection, member ? TIDE_KAFKA_MEMBER : TIDE_KAFKA_STANDALONE,
                             source->options, &conf, error);
    if (status != TIDE_OK)
        return status;
    bool automatic = member && choose_instance_id(source, conf);
    rd_kafka_conf_set_rebalance_cb(conf, tide_kafka_on_rebalance);
    status = tide_kafka_client_open(source->connection, conf, RD_KAFKA_CONSUMER, source->wakeup, source,
                                    client, error);
    if (status != TIDE_OK)
        return status;
    (*client)->has_automatic_id = automatic;
    (*client)->credentials.consumer = source->options->consumer;
    return TIDE_OK;
}

static tide_status start(tide_kafka_source *source, tide_error *error)
{
    rd_kafka_t *handle = source->client->handle;
    tide_room prefetch = tide_kafka_prefetch(rd_kafka_conf(handle));
    source->flow.wake_after = (tide_room){prefetch.messages / 4 + 1, prefetch.bytes / 4 + 1};
    source->flow.queue = rd_kafka_queue_new(handle);
    tide_kafka_client_watch_queue(source->client, source->flow.queue);
    if (source->options->mode != TIDE_READ_GROUP)
        return TIDE_OK;

    source->membership.session_ms =
        (int64_t)tide_kafka_property_number(rd_kafka_conf(handle), "session.timeout.ms");
    tide_kafka_list *topics = tide_kafka_subscription(source->options);
    rd_kafka_resp_err_t code = rd_kafka_subscribe(handle, topics);
    tide_kafka_list_destroy(topics);
    if (code)
        return tide_error_set(error, TIDE_INVALID, "kafka.topic", "cannot subscribe: %s",
                              rd_kafka_err2str(code));
    return TIDE_OK;
}

tide_status tide_kafka_consumer_open(tide_kafka_source *source, tide_error *error)
{
    tide_status status = create(source, &source->client, error);
    if (status != TIDE_OK)
        return status;
    source->instance.still_member =
        source->client->has_automatic_id && source->connection->options->worker_crashed;
    return start(source, error);
}

void tide_kafka_consumer_prepare_replacement(tide_kafka_source *source, int64_t now_ms)
{
    tide_error error;
    if (source->replacement || now_ms < source->replacement_due_ms ||
        create(source, &source->replacement, &error) == TIDE_OK)
        return;
    source->replacement_due_ms = now_ms + RETRY_MS;
    tide_kafka_warn(source, "%s; trying again", error.message);
}

void tide_kafka_consumer_replace(tide_kafka_source *source)
{
    tide_kafka_health health = source->health;
    source->closing = true;
    tide_kafka_consumer_close(source, tide_monotonic_ms() + CLOSE_MS);
    source->closing = false;
    source->health = health;
    tide_wakeup_signal(source->wakeup); /* in case a sleep during the close has consumed the host's signal */

    source->client = source->replacement;
    source->replacement = NULL;
    source->membership = (tide_kafka_membership){0};
    source->instance.still_member &= source->client->has_automatic_id;
    source->instance.fenced = false;
    source->topic_check = (tide_kafka_topic_check){0};
    source->commits.in_flight = 0;
    if (source->status == TIDE_OK)
        source->status = start(source, &source->error);
}

bool tide_kafka_consumer_recover(tide_kafka_source *source, rd_kafka_resp_err_t fatal)
{
    tide_kafka_instance *self = &source->instance;
    if (fatal != RD_KAFKA_RESP_ERR_FENCED_INSTANCE_ID || !source->client->has_automatic_id)
        return false;
    source->membership.expelled = true;
    self->fencings += !self->fenced;
    self->fenced = true;
    if (self->fencings > MAX_FENCINGS)
        tide_kafka_warn(source,
                        "another worker has this worker's id, so this one goes on as a dynamic member; "
                        "do not copy state_dir from one worker to another");
    return true;
}
