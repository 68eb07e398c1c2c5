/* Reads the group's commits back, and restarts a partition whose commit is gone. */
#include "kafka/consumer/topic_check.h"

#include <inttypes.h>

#include "kafka/consumer/requeue.h"

enum {
    TIMEOUT_MS = 5000,
    RETRY_MS = 250,
    VALID_MS = 200,        /* how long an answer permits a commit */
    WHILE_IDLE_MS = 400,   /* after an interruption, for the coordinator to learn of a deletion */
    LONGEST_HOLD_MS = 500, /* so that a silent coordinator does not stop the reading */
};

static bool has_commit(const tide_kafka_partition *partition)
{
    return partition->ownership != TIDE_KAFKA_LOST && partition->committed.next >= 0;
}

static bool start_over(tide_kafka_topic_check *self, tide_kafka_partition *partition)
{
    if (partition->ownership == TIDE_KAFKA_OWNED && !tide_kafka_partition_seek(partition, 0)) {
        self->answered_ms = 0;
        return false;
    }
    tide_kafka_warn(self->context,
                    "%s: the group's commit is gone, so the topic was deleted or created anew; "
                    "leaving offset %" PRId64 " and reading it from its start",
                    partition->label, partition->tracker.next);
    tide_kafka_flow_forget(self->flow, partition);
    tide_kafka_requeue_cancel(partition);
    tide_kafka_partition_pause(partition, false);
    tide_kafka_partition_rewind(partition, 0);
    /* The broker has no commit now, and the work done so far needs none. */
    partition->committed = (tide_kafka_progress){partition->tracker.finished, TIDE_KAFKA_UNKNOWN};
    partition->committing = partition->committed;
    return true;
}

bool tide_kafka_topic_check_collect(tide_kafka_topic_check *self)
{
    tide_kafka_offset_query *query = tide_kafka_call_collect(&self->context->client->topic_check);
    if (!query)
        return false;
    self->covered_ms = self->begun_ms;
    /* If reading commits is denied, so is committing, which then reports it. */
    if (query->status == TIDE_OK || strcmp(query->error.kind, "kafka.denied") == 0) {
        self->answered_ms = query->ended_ms;
    } else {
        self->answered_ms = 0;
        self->retry_ms = query->ended_ms + RETRY_MS;
        tide_logger_log(self->context->client->logger, TIDE_LOG_DEBUG, "%s", query->error.message);
    }
    bool started_over = false;
    for (int i = 0; query->status == TIDE_OK && i < query->partitions->cnt; i++) {
        const rd_kafka_topic_partition_t *commit = &query->partitions->elems[i];
        tide_kafka_partition *partition =
            commit->offset < 0 ? tide_kafka_partition_find(self->flow->assignment, commit) : NULL;
        if (partition && partition->checking && has_commit(partition))
            started_over |= start_over(self, partition);
    }
    tide_kafka_query_destroy(query);
    return started_over;
}

/* Does nothing while a check is running. A check with no commit to look for ends at once. */
static void begin(tide_kafka_topic_check *self, int64_t now_ms)
{
    tide_kafka_client *client = self->context->client;
    if (client->topic_check.data || now_ms < self->retry_ms)
        return;
    self->begun_ms = now_ms;

    tide_kafka_list *committed = rd_kafka_topic_partition_list_new(0);
    for (tide_kafka_partition *each = self->flow->assignment->first; each; each = each->next) {
        each->checking = has_commit(each);
        if (each->checking)
            tide_kafka_partition_list(each, committed);
    }
    if (committed->cnt == 0)
        self->covered_ms = self->answered_ms = now_ms;
    else
        tide_kafka_query_start(client, &client->topic_check, NULL, committed, TIDE_KAFKA_QUERY_COMMITS,
                               TIMEOUT_MS);
    tide_kafka_list_destroy(committed);
}

static bool is_fresh(const tide_kafka_topic_check *self, int64_t due_ms, int64_t now_ms)
{
    return self->covered_ms >= due_ms && now_ms - self->answered_ms <= VALID_MS;
}

bool tide_kafka_topic_check_allows_commit(tide_kafka_topic_check *self, int64_t due_ms, int64_t now_ms)
{
    if (!is_fresh(self, due_ms, now_ms))
        begin(self, now_ms);
    return is_fresh(self, due_ms, now_ms) && !self->context->client->topic_check.data;
}

/* A topic can be replaced only while fetching is interrupted. A check before reading goes on keeps the new
 * log's messages from running out of order. */
bool tide_kafka_topic_check_allows_reading(tide_kafka_topic_check *self, int64_t now_ms)
{
    const tide_kafka_client *client = self->context->client;
    int64_t interrupted_ms = client->requests.interrupted_ms;
    if (interrupted_ms <= self->covered_ms || self->context->options->mode != TIDE_READ_GROUP ||
        !tide_kafka_membership_is_steady(self->membership)) {
        self->holding_since_ms = 0;
        return true;
    }
    if (now_ms - interrupted_ms < WHILE_IDLE_MS && rd_kafka_queue_length(self->flow->assignment->queue) == 0)
        return false;
    begin(self, now_ms);
    if (!self->holding_since_ms)
        self->holding_since_ms = now_ms;
    return !client->topic_check.data || now_ms - self->holding_since_ms > LONGEST_HOLD_MS;
}
