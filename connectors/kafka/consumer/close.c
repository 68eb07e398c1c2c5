/* Closes a source by a deadline: the last commit, and leaving the group. */
#include <inttypes.h>
#include <stdlib.h>

#include "kafka/client/property.h"
#include "kafka/consumer/source.h"

enum {
    POSITION_COMMIT_MS = 500, /* for a last commit that records no work */
    LEAVE_MS = 5000,
    LEAVE_UNREACHABLE_MS = 300,
    MARGIN_MS = 50, /* kept from the deadline, to return in */
    STEP_MS = 10,
};

/* When to give up on a step that no work depends on: it must not make the rest of a shutdown late. */
static int64_t after_at_most_half(int64_t wanted_ms, int64_t deadline_ms)
{
    int64_t now = tide_monotonic_ms();
    return now + tide_kafka_min(wanted_ms, (deadline_ms - now) / 2);
}

/* Sleeps for a moment and serves the library. False once the deadline has passed. */
static bool step(tide_kafka_source *self, int64_t deadline_ms)
{
    int64_t now = tide_monotonic_ms();
    if (now >= deadline_ms)
        return false;
    tide_kafka_sleep(self->wakeup, tide_kafka_min(deadline_ms, now + STEP_MS));
    tide_kafka_serve_events(self);
    return true;
}

static uint64_t count_uncommitted(const tide_kafka_source *self, bool with_lost)
{
    uint64_t count = 0;
    for (const tide_kafka_partition *partition = self->partitions; partition; partition = partition->next)
        if (self->options->mode != TIDE_READ_OBSERVE && (with_lost || !partition->lost))
            count += partition->tracker.finished - partition->committed.finished;
    return count;
}

static tide_status commit_last(tide_kafka_source *self, int64_t deadline_ms, tide_error *error)
{
    tide_kafka_serve_events(self);
    self->commits.failure = RD_KAFKA_RESP_ERR_NO_ERROR;
    int64_t brief_ms = after_at_most_half(POSITION_COMMIT_MS, deadline_ms);
    do
        tide_kafka_commit_run(self, tide_monotonic_ms(), true);
    while (tide_kafka_commit_is_behind(self) && !tide_kafka_commit_is_not_retriable(self) &&
           step(self, count_uncommitted(self, false) ? deadline_ms : brief_ms));

    uint64_t uncommitted = count_uncommitted(self, true);
    if (uncommitted) {
        const char *cause = tide_kafka_client_problem(self->client, tide_monotonic_ms());
        if (self->commits.failure == RD_KAFKA_RESP_ERR_UNKNOWN_MEMBER_ID &&
            self->options->mode == TIDE_READ_SWEEP)
            cause = "the group has running members";
        else if (self->commits.failure)
            cause = rd_kafka_err2str(self->commits.failure);
        else if (!count_uncommitted(self, false))
            cause = "the group has dropped this worker";
        else if (!cause && self->options->mode == TIDE_READ_GROUP && !tide_kafka_group_is_steady(self))
            cause = "the group was still rebalancing";
        return tide_error_set(error, TIDE_FAILED, "kafka.commit",
                              "%" PRIu64
                              " finished messages could not be committed for group \"%s\", and will "
                              "be handled again: %s",
                              uncommitted, self->options->group, cause ? cause : "the broker did not answer");
    }

    for (const tide_kafka_partition *partition = self->partitions; partition; partition = partition->next) {
        if (partition->metadata_truncated && self->options->mode == TIDE_READ_SWEEP)
            return tide_error_set(error, TIDE_FAILED, "kafka.commit",
                                  "%s [%" PRId32
                                  "]: what was dealt with is too scattered to fit in the commit's "
                                  "metadata, so the newest of it will be offered again; deal with the older "
                                  "messages first",
                                  partition->topic, partition->base.number);
        tide_kafka_commit_warn_if_truncated(self, partition);
    }
    return TIDE_OK;
}

static void finish_latest_rebalance(tide_kafka_source *self)
{
    if (!self->membership.pending_assign && !self->membership.pending_revoke)
        return;
    tide_kafka_compat_before_last_rebalance(self->client);
    tide_kafka_serve_events(self);
    tide_kafka_rebalance_finish(self);
}

static bool leave_step(tide_kafka_source *self, int64_t deadline_ms)
{
    finish_latest_rebalance(self);
    return step(self, deadline_ms);
}

/* Returns whether the broker has confirmed that the member left. */
static bool leave_group(tide_kafka_source *self, int64_t deadline_ms)
{
    rd_kafka_t *handle = self->client->handle;
    const tide_kafka_request_stats *requests = &self->client->requests;
    bool has_user_instance_id = !self->client->has_automatic_id &&
                                !tide_kafka_property_is(rd_kafka_conf(handle), "group.instance.id", "");
    uint64_t leaves = requests->leaves;
    tide_kafka_rebalance_finish(self);
    tide_logger_log(self->client->logger, TIDE_LOG_DEBUG, "closing the Kafka consumer");

    /* Closing in the middle of a rebalance can hang, or leave without a word, so that the group waits out the
     * session. Hence it leaves first; but a member with the user's instance id must not. */
    if (self->options->mode == TIDE_READ_GROUP && !has_user_instance_id) {
        rd_kafka_unsubscribe(handle);
        bool is_member = requests->joins > 0 && !*self->health.start_error;
        while (is_member && requests->leaves == leaves && leave_step(self, deadline_ms)) {
        }
    }
    while (has_user_instance_id && !tide_kafka_compat_may_destroy(self->client) &&
           leave_step(self, deadline_ms)) {
    }
    if (!tide_kafka_compat_may_close(self->client))
        return false;

    rd_kafka_queue_t *events = rd_kafka_queue_get_consumer(handle);
    if (!tide_kafka_code_of(rd_kafka_consumer_close_queue(handle, events)))
        while (!rd_kafka_consumer_closed(handle) && leave_step(self, deadline_ms)) {
        }
    rd_kafka_queue_destroy(events);
    return requests->leaves != leaves;
}

void tide_kafka_consumer_close(tide_kafka_source *source, int64_t deadline_ms)
{
    int64_t now = tide_monotonic_ms();
    bool fatal = tide_kafka_client_fatal(source->client, NULL);
    bool unreachable =
        !source->client->requests.answered_ms || tide_kafka_client_problem(source->client, now);
    deadline_ms = after_at_most_half(fatal || unreachable ? LEAVE_UNREACHABLE_MS : LEAVE_MS, deadline_ms);

    while (source->partitions)
        tide_kafka_partition_release(source, source->partitions);
    if (!fatal && leave_group(source, deadline_ms))
        source->instance.still_member = false;
    else if (source->client->has_automatic_id && source->client->requests.joins > 0)
        source->instance.still_member = true;
    finish_latest_rebalance(source);
    rd_kafka_queue_destroy(source->flow.queue);
    /* Asked last, since until the consumer is closed a join can go out at any moment. */
    if (tide_kafka_compat_may_destroy(source->client))
        tide_kafka_client_close(source->client, deadline_ms);
}

tide_status tide_kafka_source_close(void *source, int64_t deadline_ms, tide_error *error)
{
    tide_kafka_source *self = source;
    tide_status status = TIDE_OK;
    self->closing = true;
    if (self->client) {
        status = commit_last(self, deadline_ms - MARGIN_MS, error);
        tide_kafka_consumer_close(self, deadline_ms - MARGIN_MS);
        if (self->instance.still_member)
            self->host->count(self->host, TIDE_SOURCE_STILL_MEMBER, 1);
        tide_kafka_client_close(self->replacement, deadline_ms - MARGIN_MS);
    }
    tide_kafka_list_destroy(self->missing_sources);
    tide_kafka_pool_destroy(&self->pool);
    tide_wakeup_destroy(self->wakeup);
    free(self);
    return status;
}
