/* Notices that a topic was deleted and created again, so that its new log is read from the start.
 *
 * A fetch at the old offset just succeeds if the new log is long enough. But Kafka deletes a group's commits
 * with their topic, and a member commits to each partition before it reads it. So a commit that is gone gives
 * the topic away, provided that nothing is committed without looking first. */
#include <inttypes.h>

#include "kafka/consumer/source.h"

enum {
    TIMEOUT_MS = 5000,
    RETRY_MS = 250,
    VALID_MS = 200,        /* how long an answer permits a commit */
    WHILE_IDLE_MS = 400,   /* after an interruption, for the coordinator to learn of a deletion */
    LONGEST_HOLD_MS = 500, /* so that a silent coordinator does not stop the reading */
};

static bool has_commit(const tide_kafka_partition *partition)
{
    return !partition->lost && partition->committed.next >= 0;
}

static void start_over(tide_kafka_source *source, tide_kafka_partition *partition)
{
    if (!partition->revoked && !tide_kafka_partition_seek(source, partition, 0)) {
        source->topic_check.answered_ms = 0;
        return;
    }
    tide_kafka_warn(source,
                    "%s [%" PRId32 "]: the group's commit is gone, so the topic was deleted or created anew; "
                    "leaving offset %" PRId64 " and reading it from its start",
                    partition->topic, partition->base.number, partition->tracker.next);
    tide_kafka_flow_forget(source, partition);
    tide_kafka_requeue_cancel(source, partition);
    tide_kafka_partition_pause(source, partition, false);
    tide_kafka_partition_rewind(partition, 0);
    tide_kafka_partition_forget_commit(partition);
    source->commits.due_ms = tide_kafka_min(source->commits.due_ms, tide_monotonic_ms());
}

static void apply_result(tide_kafka_source *source, const tide_kafka_offset_query *query)
{
    tide_kafka_topic_check *self = &source->topic_check;
    self->covered_ms = self->begun_ms;
    /* Where looking is denied, so is committing, which then reports it. */
    if (query->status == TIDE_OK || strcmp(query->error.kind, "kafka.denied") == 0) {
        self->answered_ms = query->ended_ms;
    } else {
        self->answered_ms = 0;
        self->retry_ms = query->ended_ms + RETRY_MS;
        tide_logger_log(source->client->logger, TIDE_LOG_DEBUG, "%s", query->error.message);
    }
    for (int i = 0; query->status == TIDE_OK && i < query->partitions->cnt; i++) {
        const rd_kafka_topic_partition_t *commit = &query->partitions->elems[i];
        tide_kafka_partition *partition =
            commit->offset < 0 ? tide_kafka_partition_find(source, commit->topic, commit->partition) : NULL;
        if (partition && partition->checking && has_commit(partition))
            start_over(source, partition);
    }
}

void tide_kafka_topic_check_collect(tide_kafka_source *source)
{
    tide_kafka_offset_query *query = tide_kafka_call_collect(&source->client->topic_check);
    if (query)
        apply_result(source, query);
    tide_kafka_query_destroy(query);
}

/* Does nothing while a check is in flight. With no commit to look for, it is answered at once. */
static void begin(tide_kafka_source *source, int64_t now_ms)
{
    tide_kafka_topic_check *self = &source->topic_check;
    tide_kafka_client *client = source->client;
    if (client->topic_check.data || now_ms < self->retry_ms)
        return;
    self->begun_ms = now_ms;

    tide_kafka_list *committed = rd_kafka_topic_partition_list_new(0);
    for (tide_kafka_partition *partition = source->partitions; partition; partition = partition->next) {
        partition->checking = has_commit(partition);
        if (partition->checking)
            tide_kafka_partition_list(partition, committed);
    }
    tide_kafka_offset_query *query = NULL;
    if (committed->cnt == 0)
        self->covered_ms = self->answered_ms = now_ms;
    else
        query =
            tide_kafka_query_create(client->handle, NULL, committed, TIDE_KAFKA_QUERY_COMMITS, TIMEOUT_MS);
    if (query)
        tide_kafka_call_start(&client->topic_check, client->wakeup_fd, tide_kafka_query_run,
                              tide_kafka_query_destroy, query);
    tide_kafka_list_destroy(committed);
}

static bool is_fresh(const tide_kafka_source *source, int64_t now_ms)
{
    const tide_kafka_topic_check *self = &source->topic_check;
    return self->covered_ms >= source->commits.due_ms && now_ms - self->answered_ms <= VALID_MS;
}

bool tide_kafka_topic_check_allows_commit(tide_kafka_source *source, int64_t now_ms)
{
    if (!is_fresh(source, now_ms))
        begin(source, now_ms);
    return is_fresh(source, now_ms) && !source->client->topic_check.data;
}

/* A topic can be replaced only while fetching is interrupted. Looking before reading on keeps the new log's
 * messages from running out of order. */
bool tide_kafka_topic_check_allows_reading(tide_kafka_source *source, int64_t now_ms)
{
    tide_kafka_topic_check *self = &source->topic_check;
    int64_t interrupted_ms = source->client->requests.interrupted_ms;
    if (interrupted_ms <= self->covered_ms || source->options->mode != TIDE_READ_GROUP ||
        !tide_kafka_group_is_steady(source)) {
        self->holding_since_ms = 0;
        return true;
    }
    if (now_ms - interrupted_ms < WHILE_IDLE_MS && rd_kafka_queue_length(source->flow.queue) == 0)
        return false;
    begin(source, now_ms);
    if (!self->holding_since_ms)
        self->holding_since_ms = now_ms;
    return !source->client->topic_check.data || now_ms - self->holding_since_ms > LONGEST_HOLD_MS;
}
