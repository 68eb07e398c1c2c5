/* Builds offset commits from the trackers, sends them and handles their results. */
#include "kafka/consumer/commit.h"

#include <stdlib.h>

enum {
    RETRY_MS = 100,
    UNSAFE_RETRY_MS = 20,
    LONGEST_DELAY_MS = 1000,
    REWRITE_MS = 3600 * 1000, /* before 2.1, Kafka expires the commits of running groups too */
};

void tide_kafka_commit_on_acknowledged(tide_kafka_commits *self)
{
    if (!self->unsent_since_ms)
        self->unsent_since_ms = tide_monotonic_ms();
}

/* The results of the previous client's commits never arrive. */
void tide_kafka_commit_on_new_client(tide_kafka_commits *self)
{
    self->in_flight = 0;
}

void tide_kafka_commit_make_due(tide_kafka_commits *self, int64_t now_ms)
{
    self->due_ms = tide_kafka_min(self->due_ms, now_ms);
}

void tide_kafka_commit_clear_failure(tide_kafka_commits *self)
{
    self->failure = RD_KAFKA_RESP_ERR_NO_ERROR;
}

bool tide_kafka_commit_is_retriable(const tide_kafka_commits *self)
{
    switch (self->failure) {
    case RD_KAFKA_RESP_ERR_ILLEGAL_GENERATION:
        return !tide_kafka_compat_stale_commit_is_final();
    case RD_KAFKA_RESP_ERR_UNKNOWN_MEMBER_ID:
    case RD_KAFKA_RESP_ERR_FENCED_INSTANCE_ID:
    case RD_KAFKA_RESP_ERR_GROUP_AUTHORIZATION_FAILED:
    case RD_KAFKA_RESP_ERR_TOPIC_AUTHORIZATION_FAILED:
        return false;
    default:
        return !tide_kafka_client_fatal(self->context->client, NULL);
    }
}

void tide_kafka_commit_warn_if_truncated(const tide_kafka_commits *self,
                                         const tide_kafka_partition *partition)
{
    if (partition->metadata_truncated)
        tide_kafka_warn(self->context,
                        "%s: not all finished ranges fit in the commit's %zu characters of "
                        "metadata; the highest will be handled again",
                        partition->label, self->metadata_limit);
}

static void record_result(tide_kafka_commits *self, rd_kafka_resp_err_t failure)
{
    self->failure = failure;
    if (!failure)
        return;
    self->due_ms = tide_monotonic_ms() + RETRY_MS;
    if (failure == RD_KAFKA_RESP_ERR_OFFSET_METADATA_TOO_LARGE)
        self->metadata_limit /= 2;
    else if (failure != RD_KAFKA_RESP_ERR_REBALANCE_IN_PROGRESS)
        tide_kafka_warn(self->context, "a commit for group \"%s\" failed: %s; it will be sent again",
                        self->context->options->group, rd_kafka_err2str(failure));
}

/* The request can succeed while single partitions fail. */
static void on_committed(rd_kafka_t *handle, rd_kafka_resp_err_t overall, tide_kafka_list *offsets,
                         void *data)
{
    (void)handle;
    tide_kafka_commits *self = data;
    rd_kafka_resp_err_t failure = overall;
    for (int i = 0; offsets && i < offsets->cnt; i++) {
        tide_kafka_partition *partition = tide_kafka_partition_find(self->assignment, &offsets->elems[i]);
        if (offsets->elems[i].err)
            failure = offsets->elems[i].err;
        else if (!overall && partition)
            partition->committed = partition->committing;
    }
    self->in_flight--;
    if (!failure)
        self->unconfirmed_since_ms = 0;
    record_result(self, failure);
}

void tide_kafka_commit_list(tide_kafka_commits *self, const tide_kafka_list *offsets)
{
    tide_kafka_client *client = self->context->client;
    rd_kafka_queue_t *events = rd_kafka_queue_get_consumer(client->handle);
    rd_kafka_resp_err_t code = rd_kafka_commit_queue(client->handle, offsets, events, on_committed, self);
    rd_kafka_queue_destroy(events);
    if (code)
        record_result(self, code);
    else
        self->in_flight++;
}

static void add_commit(const tide_kafka_commits *self, tide_kafka_partition *partition,
                       tide_kafka_list *offsets)
{
    int64_t offset = 0;
    tide_kafka_ranges finished = {0};
    char *text = rd_kafka_mem_malloc(NULL, TIDE_KAFKA_METADATA_LIMIT);
    if (!text || !tide_kafka_tracker_summarize(&partition->tracker, &offset, &finished)) {
        rd_kafka_mem_free(NULL, text);
        return;
    }
    assert(partition->tracker.finished >= partition->committed.finished);
    bool complete = false;
    rd_kafka_topic_partition_t *item = tide_kafka_partition_list(partition, offsets);
    item->offset = offset;
    item->metadata = text;
    item->metadata_size = tide_kafka_metadata_write(text, self->metadata_limit, offset, finished, &complete);
    free(finished.items);
    partition->metadata_truncated = !complete;
    partition->committing = (tide_kafka_progress){partition->tracker.finished, partition->tracker.next};
}

/* A member also commits its progress over offsets that hold no message, so that its lag reaches zero. */
static bool needs_commit(const tide_kafka_partition *partition, bool rewrite)
{
    tide_read_mode mode = partition->context->options->mode;
    if (partition->ownership == TIDE_KAFKA_LOST || mode == TIDE_READ_OBSERVE)
        return false;
    if (tide_kafka_uncommitted(partition))
        return true;
    /* The library fails a whole commit for one partition, so one that is denied stays out if it can. */
    return mode == TIDE_READ_GROUP && partition->tracker.next >= 0 && !partition->denied &&
           (rewrite || partition->tracker.next != partition->committed.next);
}

static bool any_needs_commit(const tide_kafka_commits *self, bool rewrite)
{
    for (const tide_kafka_partition *each = self->assignment->first; each; each = each->next)
        if (needs_commit(each, rewrite))
            return true;
    return false;
}

bool tide_kafka_commit_is_behind(const tide_kafka_commits *self)
{
    return any_needs_commit(self, false);
}

/* While a rebalance waits for its answer, the library cannot ask to join again. */
static bool is_safe(const tide_kafka_commits *self, int64_t now_ms)
{
    return self->context->options->mode != TIDE_READ_GROUP ||
           tide_kafka_membership_has_pending(self->membership) ||
           tide_kafka_compat_may_commit(self->context->client, now_ms - self->due_ms > LONGEST_DELAY_MS,
                                        now_ms);
}

static void send_changes(tide_kafka_commits *self, int64_t now_ms, bool rewrite)
{
    assert(self->in_flight == 0);
    /* The list is built first, so that no time passes between is_safe and the commit. */
    tide_kafka_list *offsets = rd_kafka_topic_partition_list_new(0);
    for (tide_kafka_partition *each = self->assignment->first; each; each = each->next)
        if (needs_commit(each, rewrite))
            add_commit(self, each, offsets);
    if (offsets->cnt > 0 && is_safe(self, now_ms)) {
        self->due_ms = now_ms + self->interval_ms;
        self->rewrite_ms = rewrite ? now_ms + REWRITE_MS : self->rewrite_ms;
        if (!self->unconfirmed_since_ms)
            self->unconfirmed_since_ms = self->unsent_since_ms;
        self->unsent_since_ms = 0;
        tide_kafka_commit_list(self, offsets);
    } else {
        self->next_try_ms = now_ms + UNSAFE_RETRY_MS;
    }
    tide_kafka_list_destroy(offsets);
}

void tide_kafka_commit_run(tide_kafka_commits *self, int64_t now_ms, bool urgent)
{
    if (urgent && !self->failure)
        tide_kafka_commit_make_due(self, now_ms);
    if (now_ms < self->due_ms || now_ms < self->next_try_ms || self->in_flight)
        return;

    if (!self->rewrite_ms)
        self->rewrite_ms = now_ms + REWRITE_MS;
    bool rewrite = now_ms >= self->rewrite_ms;
    if (!any_needs_commit(self, rewrite)) {
        self->due_ms = now_ms + self->interval_ms;
        self->unsent_since_ms = self->unconfirmed_since_ms = 0;
    } else if (self->context->options->mode != TIDE_READ_GROUP ||
               (tide_kafka_membership_is_steady(self->membership) &&
                tide_kafka_topic_check_allows_commit(self->topic_check, self->due_ms, now_ms))) {
        send_changes(self, now_ms, rewrite);
    }
}
