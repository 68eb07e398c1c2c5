/* A source's last steps: the last commit, and leaving the group. */
#include <inttypes.h>
#include <stdlib.h>

#include "kafka/consumer/source.h"

enum {
    POSITION_COMMIT_MS = 500, /* for a last commit that records no work */
    LEAVE_MS = 5000,
    LEAVE_UNREACHABLE_MS = 300,
    REPLACE_MS = 2000,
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
    tide_kafka_consumer_serve(self);
    return true;
}

static uint64_t count_uncommitted(const tide_kafka_source *self, bool with_lost)
{
    uint64_t count = 0;
    for (const tide_kafka_partition *each = self->assignment.first; each; each = each->next)
        if (with_lost || each->ownership != TIDE_KAFKA_LOST)
            count += tide_kafka_uncommitted(each);
    return self->context.options->mode == TIDE_READ_OBSERVE ? 0 : count;
}

static const char *explain_uncommitted(const tide_kafka_source *self)
{
    tide_read_mode mode = self->context.options->mode;
    const char *problem = tide_kafka_client_problem(self->context.client, tide_monotonic_ms());
    if (self->commits.failure == RD_KAFKA_RESP_ERR_UNKNOWN_MEMBER_ID && mode == TIDE_READ_SWEEP)
        return "the group has running members";
    if (self->commits.failure)
        return rd_kafka_err2str(self->commits.failure);
    if (!count_uncommitted(self, false))
        return "the group has dropped this worker";
    if (!problem && mode == TIDE_READ_GROUP && !tide_kafka_membership_is_steady(&self->membership))
        return "the group was still rebalancing";
    return problem ? problem : "the broker did not answer";
}

static tide_status commit_last(tide_kafka_source *self, int64_t deadline_ms, tide_error *error)
{
    tide_kafka_consumer_serve(self);
    tide_kafka_commit_clear_failure(&self->commits);
    int64_t brief_ms = after_at_most_half(POSITION_COMMIT_MS, deadline_ms);
    do
        tide_kafka_commit_run(&self->commits, tide_monotonic_ms(), true);
    while (tide_kafka_commit_is_behind(&self->commits) && tide_kafka_commit_is_retriable(&self->commits) &&
           step(self, count_uncommitted(self, false) ? deadline_ms : brief_ms));

    uint64_t uncommitted = count_uncommitted(self, true);
    if (uncommitted)
        return tide_error_set(error, TIDE_FAILED, "kafka.commit",
                              "%" PRIu64 " finished messages could not be committed for group \"%s\", and "
                              "will be handled again: %s",
                              uncommitted, self->context.options->group, explain_uncommitted(self));

    for (const tide_kafka_partition *each = self->assignment.first; each; each = each->next) {
        if (each->metadata_truncated && self->context.options->mode == TIDE_READ_SWEEP)
            return tide_error_set(
                error, TIDE_FAILED, "kafka.commit",
                "%s: what was dealt with is too scattered to fit in the commit's metadata, "
                "so the newest of it will be offered again; deal with the older messages first",
                each->label);
        tide_kafka_commit_warn_if_truncated(&self->commits, each);
    }
    return TIDE_OK;
}

static void finish_latest_rebalance(tide_kafka_source *self)
{
    if (!tide_kafka_membership_has_pending(&self->membership))
        return;
    tide_kafka_compat_before_last_rebalance(self->context.client);
    tide_kafka_consumer_serve(self);
    tide_kafka_rebalance_finish(&self->rebalance);
}

static bool leave_step(tide_kafka_source *self, int64_t deadline_ms)
{
    finish_latest_rebalance(self);
    return step(self, deadline_ms);
}

/* Returns whether the broker has confirmed that the member left. */
static bool leave_group(tide_kafka_source *self, int64_t deadline_ms)
{
    tide_kafka_client *client = self->context.client;
    rd_kafka_t *handle = client->handle;
    bool has_user_id =
        !client->has_automatic_id && !tide_kafka_property_is(rd_kafka_conf(handle), "group.instance.id", "");
    uint64_t leaves = client->requests.leaves;
    tide_kafka_rebalance_finish(&self->rebalance);
    tide_logger_log(client->logger, TIDE_LOG_DEBUG, "closing the Kafka consumer");

    /* A close in the middle of a rebalance can hang, or send no LeaveGroup, so that the group waits out the
     * session. The member therefore leaves first, unless it has the user's instance id and must stay. */
    if (self->context.options->mode == TIDE_READ_GROUP && !has_user_id) {
        rd_kafka_unsubscribe(handle);
        bool is_member = client->requests.joins > 0 && !*self->health.start_error;
        while (is_member && client->requests.leaves == leaves && leave_step(self, deadline_ms)) {
        }
    }
    while (has_user_id && !tide_kafka_compat_may_destroy(client) && leave_step(self, deadline_ms)) {
    }
    if (!tide_kafka_compat_may_close(client))
        return false;

    rd_kafka_queue_t *events = rd_kafka_queue_get_consumer(handle);
    if (!tide_kafka_code_of(rd_kafka_consumer_close_queue(handle, events)))
        while (!rd_kafka_consumer_closed(handle) && leave_step(self, deadline_ms)) {
        }
    rd_kafka_queue_destroy(events);
    return client->requests.leaves != leaves;
}

/* Releases the partitions, leaves the group and frees the client, without committing. */
static void close_consumer(tide_kafka_source *self, int64_t deadline_ms)
{
    tide_kafka_client *client = self->context.client;
    bool fatal = tide_kafka_client_fatal(client, NULL);
    bool unreachable =
        !client->requests.answered_ms || tide_kafka_client_problem(client, tide_monotonic_ms());
    deadline_ms = after_at_most_half(fatal || unreachable ? LEAVE_UNREACHABLE_MS : LEAVE_MS, deadline_ms);

    while (self->assignment.first) {
        tide_kafka_flow_forget(&self->flow, self->assignment.first);
        tide_kafka_partition_release(self->assignment.first);
    }
    tide_kafka_consumer_on_leave(self, !fatal && leave_group(self, deadline_ms));
    finish_latest_rebalance(self);
    rd_kafka_queue_destroy(self->assignment.queue);
    /* This is asked last, because a join can go out at any moment until the consumer is closed. */
    if (tide_kafka_compat_may_destroy(client))
        tide_kafka_client_close(client, deadline_ms);
}

void tide_kafka_close_for_replacement(tide_kafka_source *self)
{
    assert(self->assignment.count == 0 && !self->context.closing);
    /* The old client's last rebalances must not change what the host is told. */
    tide_kafka_health health = self->health;
    self->context.closing = true;
    close_consumer(self, tide_monotonic_ms() + REPLACE_MS);
    self->context.closing = false;
    self->health = health;
    tide_wakeup_signal(self->wakeup); /* in case a sleep during the close has consumed the host's signal */
}

tide_status tide_kafka_source_close(void *source, int64_t deadline_ms, tide_error *error)
{
    tide_kafka_source *self = source;
    tide_status status = TIDE_OK;
    self->context.closing = true;
    if (self->context.client) {
        status = commit_last(self, deadline_ms - MARGIN_MS, error);
        close_consumer(self, deadline_ms - MARGIN_MS);
        if (self->consumer.still_member)
            self->context.host->count(self->context.host, TIDE_SOURCE_STILL_MEMBER, 1);
        tide_kafka_client_close(self->consumer.replacement, deadline_ms - MARGIN_MS);
    }
    tide_kafka_list_destroy(self->rebalance.missing_sources);
    tide_kafka_pool_destroy(&self->assignment.pool);
    tide_wakeup_destroy(self->wakeup);
    free(self);
    return status;
}
