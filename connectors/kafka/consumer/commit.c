/* Records the trackers on the broker, one commit at a time, and only when that cannot cost the assignment. */
#include <inttypes.h>
#include <stdlib.h>

#include "kafka/consumer/source.h"

enum {
    RETRY_MS = 100,
    UNSAFE_RETRY_MS = 20,
    LONGEST_DELAY_MS = 1000,
    REWRITE_MS = 3600 * 1000, /* before 2.1, Kafka expires the commits of running groups too */
};

bool tide_kafka_commit_is_dirty(const tide_kafka_partition *partition)
{
    return partition->tracker.finished != partition->committed.finished;
}

bool tide_kafka_commit_is_not_retriable(const tide_kafka_source *source)
{
    switch (source->commits.failure) {
    case RD_KAFKA_RESP_ERR_ILLEGAL_GENERATION:
        return tide_kafka_compat_stale_commit_is_final();
    case RD_KAFKA_RESP_ERR_UNKNOWN_MEMBER_ID:
    case RD_KAFKA_RESP_ERR_FENCED_INSTANCE_ID:
    case RD_KAFKA_RESP_ERR_GROUP_AUTHORIZATION_FAILED:
    case RD_KAFKA_RESP_ERR_TOPIC_AUTHORIZATION_FAILED:
        return true;
    default:
        return tide_kafka_client_fatal(source->client, NULL) != RD_KAFKA_RESP_ERR_NO_ERROR;
    }
}

void tide_kafka_commit_warn_if_truncated(tide_kafka_source *source, const tide_kafka_partition *partition)
{
    if (partition->metadata_truncated)
        tide_kafka_warn(source,
                        "%s [%" PRId32 "]: not all finished ranges fit in the commit's %zu characters of "
                        "metadata; the highest will be handled again",
                        partition->topic, partition->base.number, source->commits.metadata_limit);
}

static void note_failure(tide_kafka_source *source, rd_kafka_resp_err_t failure)
{
    tide_kafka_commits *self = &source->commits;
    self->failure = failure;
    if (!failure)
        return;
    self->due_ms = tide_monotonic_ms() + RETRY_MS;
    if (failure == RD_KAFKA_RESP_ERR_OFFSET_METADATA_TOO_LARGE)
        self->metadata_limit /= 2;
    else if (failure != RD_KAFKA_RESP_ERR_REBALANCE_IN_PROGRESS)
        tide_kafka_warn(source, "a commit for group \"%s\" failed: %s; it will be sent again",
                        source->options->group, rd_kafka_err2str(failure));
}

/* The whole can succeed while single partitions fail. */
static void on_committed(rd_kafka_t *handle, rd_kafka_resp_err_t overall, tide_kafka_list *offsets,
                         void *data)
{
    (void)handle;
    tide_kafka_source *source = data;
    rd_kafka_resp_err_t failure = overall;
    for (int i = 0; offsets && i < offsets->cnt; i++) {
        const rd_kafka_topic_partition_t *item = &offsets->elems[i];
        tide_kafka_partition *partition = tide_kafka_partition_find(source, item->topic, item->partition);
        if (item->err)
            failure = item->err;
        else if (!overall && partition)
            partition->committed = partition->committing;
    }
    source->commits.in_flight--;
    if (!failure)
        source->commits.unconfirmed_since_ms = 0;
    note_failure(source, failure);
}

void tide_kafka_commit_list(tide_kafka_source *source, const tide_kafka_list *offsets)
{
    rd_kafka_queue_t *events = rd_kafka_queue_get_consumer(source->client->handle);
    rd_kafka_resp_err_t code =
        rd_kafka_commit_queue(source->client->handle, offsets, events, on_committed, source);
    rd_kafka_queue_destroy(events);
    if (code)
        note_failure(source, code);
    else
        source->commits.in_flight++;
}

static void add_commit(tide_kafka_source *source, tide_kafka_partition *partition, tide_kafka_list *offsets)
{
    int64_t offset = 0;
    tide_kafka_ranges finished = {0};
    char *text = rd_kafka_mem_malloc(NULL, TIDE_KAFKA_METADATA_LIMIT);
    if (!text || !tide_kafka_tracker_summarize(&partition->tracker, &offset, &finished)) {
        rd_kafka_mem_free(NULL, text);
        return;
    }
    bool complete = false;
    rd_kafka_topic_partition_t *item = tide_kafka_partition_list(partition, offsets);
    item->offset = offset;
    item->metadata = text;
    item->metadata_size =
        tide_kafka_metadata_write(text, source->commits.metadata_limit, offset, finished, &complete);
    free(finished.items);
    partition->metadata_truncated = !complete;
    partition->committing = (tide_kafka_progress){partition->tracker.finished, partition->tracker.next};
}

/* A member also commits its progress over offsets that hold no message, so that its lag reaches zero. */
static bool needs_commit(const tide_kafka_source *source, const tide_kafka_partition *partition, bool rewrite)
{
    if (partition->lost || source->options->mode == TIDE_READ_OBSERVE)
        return false;
    if (tide_kafka_commit_is_dirty(partition))
        return true;
    /* The library fails a whole commit for one partition, so one that is denied stays out if it can. */
    return source->options->mode == TIDE_READ_GROUP && partition->tracker.next >= 0 && !partition->denied &&
           (rewrite || partition->tracker.next != partition->committed.next);
}

static bool any_needs_commit(const tide_kafka_source *source, bool rewrite)
{
    for (const tide_kafka_partition *partition = source->partitions; partition; partition = partition->next)
        if (needs_commit(source, partition, rewrite))
            return true;
    return false;
}

bool tide_kafka_commit_is_behind(const tide_kafka_source *source)
{
    return any_needs_commit(source, false);
}

/* While a rebalance waits for its answer, the library cannot ask to join again. */
static bool is_safe(const tide_kafka_source *source, int64_t now_ms)
{
    return source->options->mode != TIDE_READ_GROUP || source->membership.pending_assign ||
           source->membership.pending_revoke ||
           tide_kafka_compat_may_commit(source->client, now_ms - source->commits.due_ms > LONGEST_DELAY_MS,
                                        now_ms);
}

static void send_changes(tide_kafka_source *source, int64_t now_ms, bool rewrite)
{
    tide_kafka_commits *self = &source->commits;
    /* The list comes first, so that no time passes between the check and the commit. */
    tide_kafka_list *offsets = rd_kafka_topic_partition_list_new(0);
    for (tide_kafka_partition *partition = source->partitions; partition; partition = partition->next)
        if (needs_commit(source, partition, rewrite))
            add_commit(source, partition, offsets);
    if (offsets->cnt > 0 && is_safe(source, now_ms)) {
        self->due_ms = now_ms + self->interval_ms;
        self->rewrite_ms = rewrite ? now_ms + REWRITE_MS : self->rewrite_ms;
        if (!self->unconfirmed_since_ms)
            self->unconfirmed_since_ms = self->unsent_since_ms;
        self->unsent_since_ms = 0;
        tide_kafka_commit_list(source, offsets);
    } else {
        self->next_try_ms = now_ms + UNSAFE_RETRY_MS;
    }
    tide_kafka_list_destroy(offsets);
}

void tide_kafka_commit_run(tide_kafka_source *source, int64_t now_ms, bool urgent)
{
    tide_kafka_commits *self = &source->commits;
    if (urgent && !self->failure)
        self->due_ms = tide_kafka_min(self->due_ms, now_ms);
    if (now_ms < self->due_ms || now_ms < self->next_try_ms || self->in_flight)
        return;

    if (!self->rewrite_ms)
        self->rewrite_ms = now_ms + REWRITE_MS;
    bool rewrite = now_ms >= self->rewrite_ms;
    if (!any_needs_commit(source, rewrite)) {
        self->due_ms = now_ms + self->interval_ms;
        self->unsent_since_ms = self->unconfirmed_since_ms = 0;
    } else if (source->options->mode != TIDE_READ_GROUP ||
               (tide_kafka_group_is_steady(source) && tide_kafka_topic_check_allows_commit(source, now_ms))) {
        send_changes(source, now_ms, rewrite);
    }
}

int64_t tide_kafka_uncommitted_ms(void *source, bool *overdue)
{
    const tide_kafka_commits *self = &((const tide_kafka_source *)source)->commits;
    int64_t since_ms = self->unconfirmed_since_ms ? self->unconfirmed_since_ms : self->unsent_since_ms;
    int64_t age_ms = since_ms ? tide_monotonic_ms() - since_ms : 0;
    *overdue = age_ms > self->max_uncommitted_ms;
    return age_ms;
}
