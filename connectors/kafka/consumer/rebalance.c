/* The rebalance callback, and the steps from there to the answer. */
#include "kafka/consumer/rebalance.h"

#include <inttypes.h>

/* How long a handover waits for its commit. */
#define LAST_COMMIT_MS 10000

static void finish_assign(tide_kafka_rebalance *self)
{
    tide_kafka_membership_assign(self->membership);
    tide_kafka_health_on_started(self->health);
}

void tide_kafka_rebalance_finish(tide_kafka_rebalance *self)
{
    if (self->membership->pending_revoke)
        tide_kafka_membership_revoke(self->membership);
    if (self->membership->pending_assign)
        finish_assign(self);
}

void tide_kafka_rebalance_on_error(tide_kafka_rebalance *self, const rd_kafka_message_t *failure)
{
    if (!self->from_latest || !failure->rkt || failure->err != RD_KAFKA_RESP_ERR_UNKNOWN_TOPIC_OR_PART)
        return;
    if (!self->missing_sources)
        self->missing_sources = rd_kafka_topic_partition_list_new(1);
    tide_kafka_list_add_once(self->missing_sources, rd_kafka_topic_name(failure->rkt), RD_KAFKA_PARTITION_UA);
}

/* A new group fixes its start in all partitions at once. A partition without a commit is then one that was
 * added later, whose messages are all new. So are those of a topic that the group has waited for. */
static void begin_at_ends(const tide_kafka_rebalance *self, tide_kafka_offset_query *query)
{
    for (int i = 0; i < query->ends->cnt; i++) {
        rd_kafka_topic_partition_t *start = &query->starts->elems[i];
        int64_t end = query->ends->elems[i].offset;
        if (tide_kafka_sources_cover(self->missing_sources, start->topic))
            continue;
        tide_logger_log(self->context->client->logger, end > start->offset ? TIDE_LOG_WARN : TIDE_LOG_INFO,
                        "%s [%" PRId32 "]: group \"%s\" has no commit, since it is new or its commits have "
                        "expired; start: latest begins at offset %" PRId64 " and skips %" PRId64 " offsets",
                        start->topic, start->partition, self->context->options->group, end,
                        end - start->offset);
        start->offset = end;
    }
}

/* False when memory runs out. Adds the start of a partition that has no commit to `first_commits`. */
static bool add_assigned(tide_kafka_rebalance *self, const tide_kafka_offset_query *query,
                         rd_kafka_topic_partition_t *item, tide_kafka_list *first_commits)
{
    const rd_kafka_topic_partition_t *commit =
        rd_kafka_topic_partition_list_find(query->partitions, item->topic, item->partition);
    assert(commit);
    int64_t start = query->status == TIDE_OK && query->starts
                        ? query->starts->elems[commit - query->partitions->elems].offset
                        : TIDE_KAFKA_UNKNOWN;
    const tide_kafka_partition *partition = tide_kafka_partition_add(self->assignment, commit, start);
    if (!partition)
        return false;
    item->offset = partition->tracker.next >= 0 ? partition->tracker.next : RD_KAFKA_OFFSET_BEGINNING;
    if (commit->offset < 0 && start >= 0)
        tide_kafka_partition_list(partition, first_commits);
    return true;
}

/* Takes the offsets of the assigned partitions. Only a new group that starts at the latest offsets needs
 * every leader; any other reads a partition without a known start from its oldest message. */
static void start_assigned(void *data, tide_kafka_offset_query *query)
{
    tide_kafka_rebalance *self = data;
    tide_kafka_list *assigned = self->membership->pending_assign;
    if (!assigned || self->replacing)
        return;
    bool at_end = self->from_latest && tide_kafka_query_finds_new_group(query);
    if (query->status != TIDE_OK && (!query->has_commits || at_end)) {
        tide_kafka_health_set_start_error(self->health, "%s; trying again", query->error.message);
        return;
    }
    for (int i = 0; i < assigned->cnt; i++)
        if (!rd_kafka_topic_partition_list_find(query->partitions, assigned->elems[i].topic,
                                                assigned->elems[i].partition))
            return;
    if (at_end)
        begin_at_ends(self, query);
    self->from_latest = false;

    /* The topic check needs a commit from before the first read. */
    tide_kafka_list *first_commits = rd_kafka_topic_partition_list_new(0);
    bool added = true;
    for (int i = 0; added && i < assigned->cnt; i++)
        added = add_assigned(self, query, &assigned->elems[i], first_commits);
    if (added && (at_end || first_commits->cnt > 0))
        tide_kafka_commit_list(self->commits, at_end ? query->starts : first_commits);
    tide_kafka_list_destroy(first_commits);
    if (!added)
        return;
    self->context->host->count(self->context->host, TIDE_SOURCE_REBALANCED, 1);
    finish_assign(self);
    tide_kafka_prefetch_restart(self->assignment);
}

static void revoke(tide_kafka_rebalance *self, tide_kafka_partition *partition, bool lost)
{
    if (!tide_kafka_partition_revoke(partition, lost ? TIDE_KAFKA_LOST : TIDE_KAFKA_REVOKING))
        return;
    tide_kafka_flow_forget(self->flow, partition);
    if (self->context->closing)
        return;
    if (!lost && partition->held.messages > 0)
        tide_logger_log(self->context->client->logger, TIDE_LOG_INFO,
                        "%s is to go to another worker; finishing what runs", partition->label);
    self->context->host->revoking(self->context->host, &partition->base, lost);
    self->revocations++;
}

static void revoke_all(tide_kafka_rebalance *self, bool lost)
{
    for (tide_kafka_partition *each = self->assignment->first; each; each = each->next)
        revoke(self, each, lost);
}

void tide_kafka_on_rebalance(rd_kafka_t *handle, rd_kafka_resp_err_t change, tide_kafka_list *partitions,
                             void *client)
{
    (void)handle;
    tide_kafka_rebalance *self = ((tide_kafka_client *)client)->owner;
    tide_kafka_membership_record(self->membership, change, partitions);
    if (change == RD_KAFKA_RESP_ERR__ASSIGN_PARTITIONS)
        return;
    self->commit_deadline_ms = 0;
    if (self->membership->revoke_is_lost)
        tide_kafka_health_on_expelled(self->health);
    for (int i = 0; i < partitions->cnt; i++) {
        tide_kafka_partition *partition = tide_kafka_partition_find(self->assignment, &partitions->elems[i]);
        if (partition)
            revoke(self, partition, self->membership->revoke_is_lost);
    }
}

void tide_kafka_rebalance_check_expelled(tide_kafka_rebalance *self, bool fenced, int64_t now_ms)
{
    if (!tide_kafka_membership_check(self->membership, fenced, self->commits->failure, now_ms))
        return;
    tide_kafka_health_on_expelled(self->health);
    revoke_all(self, true);
}

/* Commits and releases the revoked partitions once they are settled. Returns whether it has released them. */
static bool hand_over(tide_kafka_rebalance *self, int64_t now_ms)
{
    assert(self->replacing || self->membership->pending_revoke);
    bool settled = true;
    bool dirty = false;
    for (const tide_kafka_partition *each = self->assignment->first; each; each = each->next) {
        settled &= each->ownership == TIDE_KAFKA_OWNED || each->held.messages == 0;
        dirty |= each->ownership == TIDE_KAFKA_REVOKING && tide_kafka_uncommitted(each);
    }
    if (!settled || (self->commits->in_flight && !self->replacing))
        return false;

    if (!self->commit_deadline_ms) {
        self->commit_deadline_ms = now_ms + LAST_COMMIT_MS;
        tide_kafka_commit_clear_failure(self->commits);
    }
    if (dirty && now_ms < self->commit_deadline_ms && tide_kafka_commit_is_retriable(self->commits)) {
        tide_kafka_commit_run(self->commits, now_ms, true);
        return false;
    }

    for (tide_kafka_partition *each = self->assignment->first, *next; each; each = next) {
        next = each->next;
        if (each->ownership == TIDE_KAFKA_OWNED)
            continue;
        if (tide_kafka_uncommitted(each))
            tide_kafka_warn(self->context,
                            "%s goes without a last commit: %" PRIu64
                            " finished messages will be handled again",
                            each->label, tide_kafka_uncommitted(each));
        tide_kafka_commit_warn_if_truncated(self->commits, each);
        tide_kafka_flow_forget(self->flow, each);
        tide_kafka_partition_release(each);
    }
    self->commit_deadline_ms = 0;
    tide_kafka_commit_clear_failure(self->commits);
    self->context->host->count(self->context->host, TIDE_SOURCE_REBALANCED, 1);
    return true;
}

bool tide_kafka_rebalance_run(tide_kafka_rebalance *self, bool replacing, int64_t now_ms)
{
    tide_kafka_membership *membership = self->membership;
    const tide_kafka_list *assigned = membership->pending_assign;
    self->replacing = replacing;
    if (replacing) {
        revoke_all(self, membership->expelled);
        return hand_over(self, now_ms);
    }
    if (membership->expelled)
        return false;

    if (membership->pending_revoke) {
        if (!hand_over(self, now_ms))
            return false;
        tide_kafka_membership_revoke(membership);
        tide_kafka_prefetch_restart(self->assignment);
    } else if (assigned && assigned->cnt == 0) {
        finish_assign(self);
        tide_kafka_prefetch_restart(self->assignment);
    } else if (assigned && tide_kafka_may_query(self->context, now_ms)) {
        unsigned flags = TIDE_KAFKA_QUERY_COMMITS | TIDE_KAFKA_QUERY_UNLESS_COMMITTED |
                         TIDE_KAFKA_QUERY_STARTS | (self->from_latest ? TIDE_KAFKA_QUERY_ENDS : 0);
        tide_kafka_start_query(self->context, assigned, self->from_latest, flags, start_assigned, self);
    }
    return false;
}
