/* Takes and gives up partitions as the group decides.
 *
 * A rebalance is answered only when the source is ready: for new partitions, once their commits have been
 * read; for revoked ones, once the host has settled their messages and that is committed. */
#include <inttypes.h>

#include "kafka/consumer/source.h"
#include "kafka/topics.h"

/* How long a handover waits for its commit. */
#define LAST_COMMIT_MS 10000

static bool is_cooperative(const tide_kafka_source *source)
{
    const char *protocol = rd_kafka_rebalance_protocol(source->client->handle);
    return !protocol || strcmp(protocol, "EAGER") != 0;
}

static void finish_assign(tide_kafka_source *source)
{
    tide_kafka_membership *self = &source->membership;
    rd_kafka_t *handle = source->client->handle;
    tide_kafka_compat_on_assign(source->client);
    tide_logger_log(source->client->logger, TIDE_LOG_DEBUG, "accepting the group's offer of %d partitions",
                    self->pending_assign->cnt);
    rd_kafka_resp_err_t code =
        is_cooperative(source) ? tide_kafka_code_of(rd_kafka_incremental_assign(handle, self->pending_assign))
                               : rd_kafka_assign(handle, self->pending_assign);
    if (code && source->status == TIDE_OK && !source->closing &&
        !tide_kafka_client_fatal(source->client, NULL))
        source->status = tide_error_set(&source->error, TIDE_FAILED, "kafka.fatal",
                                        "cannot take the assigned partitions: %s", rd_kafka_err2str(code));
    tide_kafka_list_destroy(self->pending_assign);
    self->pending_assign = NULL;
    source->health.started = true;
    source->health.start_error[0] = '\0';
}

static void finish_revoke(tide_kafka_source *source)
{
    tide_kafka_membership *self = &source->membership;
    if (is_cooperative(source))
        tide_kafka_code_of(rd_kafka_incremental_unassign(source->client->handle, self->pending_revoke));
    else
        rd_kafka_assign(source->client->handle, NULL);
    tide_kafka_list_destroy(self->pending_revoke);
    self->pending_revoke = NULL;
}

void tide_kafka_rebalance_finish(tide_kafka_source *source)
{
    if (source->membership.pending_revoke)
        finish_revoke(source);
    if (source->membership.pending_assign)
        finish_assign(source);
}

/* A new group fixes its start in all partitions at once, so that any without a commit is a later one, whose
 * messages are all new. So are those of a topic that it has waited for. */
static void begin_at_ends(tide_kafka_source *source, tide_kafka_offset_query *query)
{
    for (int i = 0; i < query->ends->cnt; i++) {
        rd_kafka_topic_partition_t *start = &query->starts->elems[i];
        int64_t end = query->ends->elems[i].offset;
        if (tide_kafka_sources_cover(source->missing_sources, start->topic))
            continue;
        tide_logger_log(source->client->logger, end > start->offset ? TIDE_LOG_WARN : TIDE_LOG_INFO,
                        "%s [%" PRId32 "]: group \"%s\" has no commit, since it is new or its commits have "
                        "expired; start: latest begins at offset %" PRId64 " and skips %" PRId64 " offsets",
                        start->topic, start->partition, source->options->group, end, end - start->offset);
        start->offset = end;
    }
}

/* False when memory runs out. Adds the start of a partition that has no commit to `first_commits`, if given.
 */
static bool add_assigned(tide_kafka_source *source, const tide_kafka_offset_query *query,
                         rd_kafka_topic_partition_t *item, tide_kafka_list *first_commits)
{
    const rd_kafka_topic_partition_t *commit =
        rd_kafka_topic_partition_list_find(query->partitions, item->topic, item->partition);
    int64_t start = query->status == TIDE_OK && query->starts
                        ? query->starts->elems[commit - query->partitions->elems].offset
                        : TIDE_KAFKA_UNKNOWN;
    const tide_kafka_partition *partition = tide_kafka_partition_add(source, commit, start);
    if (!partition)
        return false;
    item->offset = partition->tracker.next >= 0 ? partition->tracker.next : RD_KAFKA_OFFSET_BEGINNING;
    if (first_commits && commit->offset < 0 && start >= 0)
        tide_kafka_partition_list(partition, first_commits);
    return true;
}

/* Takes the answers about the offered partitions. Only a new group that starts at the latest offsets needs
 * every leader; any other reads a partition without a known start from its oldest message. */
static void start_assigned(tide_kafka_source *source, tide_kafka_offset_query *query)
{
    tide_kafka_list *pending_assign = source->membership.pending_assign;
    if (!pending_assign || source->replacement)
        return;
    bool at_end = source->from_latest && tide_kafka_query_finds_new_group(query);
    if (query->status != TIDE_OK && (!query->has_commits || at_end)) {
        tide_kafka_health_set_start_error(source, "%s; trying again", query->error.message);
        return;
    }
    for (int i = 0; i < pending_assign->cnt; i++)
        if (!rd_kafka_topic_partition_list_find(query->partitions, pending_assign->elems[i].topic,
                                                pending_assign->elems[i].partition))
            return;
    if (at_end)
        begin_at_ends(source, query);
    source->from_latest = false;

    /* The topic check needs a commit from before the first read. */
    tide_kafka_list *first_commits = rd_kafka_topic_partition_list_new(0);
    bool added = true;
    for (int i = 0; added && i < pending_assign->cnt; i++)
        added = add_assigned(source, query, &pending_assign->elems[i], at_end ? NULL : first_commits);
    if (added && (at_end || first_commits->cnt > 0))
        tide_kafka_commit_list(source, at_end ? query->starts : first_commits);
    tide_kafka_list_destroy(first_commits);
    if (!added) {
        source->status = tide_error_no_memory(&source->error);
        return;
    }
    source->host->count(source->host, TIDE_SOURCE_REBALANCED, 1);
    finish_assign(source);
    tide_kafka_flow_restart(source);
}

static void note_dropped(tide_kafka_source *source)
{
    source->health.started = false;
    tide_kafka_health_set_start_error(source, "group \"%s\" has dropped this worker; joining it again",
                                      source->options->group);
}

static void revoke(tide_kafka_source *source, tide_kafka_partition *partition, bool lost)
{
    if (partition->revoked && (partition->lost || !lost))
        return;
    partition->revoked = true;
    partition->lost = lost;
    tide_kafka_flow_forget(source, partition);
    if (source->closing)
        return;
    if (!lost && partition->held.messages > 0)
        tide_logger_log(source->client->logger, TIDE_LOG_INFO,
                        "%s [%" PRId32 "] is to go to another worker; finishing what runs", partition->topic,
                        partition->base.number);
    source->host->revoking(source->host, &partition->base, lost);
    source->has_events = true;
}

static void on_revoke(tide_kafka_source *source, const tide_kafka_list *partitions)
{
    tide_kafka_membership *self = &source->membership;
    bool lost = rd_kafka_assignment_lost(source->client->handle);
    tide_kafka_list_destroy(self->pending_revoke);
    self->pending_revoke = rd_kafka_topic_partition_list_copy(partitions);
    self->revoke_is_lost = lost;
    self->commit_deadline_ms = 0;
    if (lost)
        note_dropped(source);
    for (int i = 0; i < partitions->cnt; i++) {
        tide_kafka_partition *partition =
            tide_kafka_partition_find(source, partitions->elems[i].topic, partitions->elems[i].partition);
        if (partition)
            revoke(source, partition, lost);
    }
}

void tide_kafka_on_rebalance(rd_kafka_t *handle, rd_kafka_resp_err_t change, tide_kafka_list *partitions,
                             void *client)
{
    (void)handle;
    tide_kafka_source *source = ((tide_kafka_client *)client)->owner;
    tide_kafka_list_destroy(source->membership.pending_assign);
    source->membership.pending_assign = NULL;
    source->membership.last_heartbeat_ms = source->client->requests.heartbeat_answered_ms;
    tide_kafka_compat_on_rebalance(source->client, change);
    if (change == RD_KAFKA_RESP_ERR__ASSIGN_PARTITIONS)
        source->membership.pending_assign = rd_kafka_topic_partition_list_copy(partitions);
    else
        on_revoke(source, partitions);
}

/* The library does not report a loss that falls within a rebalance. A commit finds it out, and so does a
 * whole session without a heartbeat. */
static bool was_expelled(tide_kafka_source *source, int64_t now_ms)
{
    tide_kafka_membership *self = &source->membership;
    if (!self->pending_assign && (!self->pending_revoke || self->revoke_is_lost))
        return false;
    bool expired = now_ms - self->last_heartbeat_ms > self->session_ms;
    self->last_heartbeat_ms = source->client->requests.heartbeat_answered_ms;
    return expired || source->commits.failure == RD_KAFKA_RESP_ERR_UNKNOWN_MEMBER_ID ||
           (self->pending_revoke && rd_kafka_assignment_lost(source->client->handle));
}

/* A client that was expelled unawares would claim its old partitions. One that has taken over a dead member's
 * instance id gets the last assignment without a rebalance, and that may be half done. */
static bool needs_replacement(const tide_kafka_source *source)
{
    return source->membership.expelled ||
           (source->membership.pending_assign && source->instance.still_member) ||
           tide_kafka_client_is_outdated(source->client);
}

static void revoke_all(tide_kafka_source *source, bool lost)
{
    if (lost)
        note_dropped(source);
    for (tide_kafka_partition *partition = source->partitions; partition; partition = partition->next)
        revoke(source, partition, lost);
}

static void hand_over(tide_kafka_source *source, int64_t now_ms)
{
    tide_kafka_membership *self = &source->membership;
    bool settled = true;
    bool dirty = false;
    for (tide_kafka_partition *partition = source->partitions; partition; partition = partition->next) {
        if (!partition->revoked)
            continue;
        settled &= partition->held.messages == 0;
        dirty |= !partition->lost && tide_kafka_commit_is_dirty(partition);
    }
    if (!settled || (source->commits.in_flight && !source->replacement))
        return;

    if (!self->commit_deadline_ms) {
        self->commit_deadline_ms = now_ms + LAST_COMMIT_MS;
        source->commits.failure = RD_KAFKA_RESP_ERR_NO_ERROR;
    }
    if (dirty && now_ms < self->commit_deadline_ms && !tide_kafka_commit_is_not_retriable(source)) {
        tide_kafka_commit_run(source, now_ms, true);
        return;
    }

    for (tide_kafka_partition *partition = source->partitions, *next; partition; partition = next) {
        next = partition->next;
        if (!partition->revoked)
            continue;
        if (tide_kafka_commit_is_dirty(partition))
            tide_kafka_warn(source,
                            "%s [%" PRId32 "] goes without a last commit: %" PRIu64
                            " finished messages will be handled again",
                            partition->topic, partition->base.number,
                            partition->tracker.finished - partition->committed.finished);
        tide_kafka_commit_warn_if_truncated(source, partition);
        tide_kafka_partition_release(source, partition);
    }
    self->commit_deadline_ms = 0;
    source->commits.failure = RD_KAFKA_RESP_ERR_NO_ERROR;
    source->host->count(source->host, TIDE_SOURCE_REBALANCED, 1);
    if (source->replacement) {
        tide_kafka_consumer_replace(source);
    } else {
        finish_revoke(source);
        tide_kafka_flow_restart(source);
    }
}

void tide_kafka_rebalance_run(tide_kafka_source *source, int64_t now_ms)
{
    tide_kafka_membership *self = &source->membership;
    self->expelled |= was_expelled(source, now_ms);
    if (self->expelled)
        revoke_all(source, true);
    if (source
            ->has_events) /* the host hears of a revocation before anything slow, such as creating a client */
        return;
    if (needs_replacement(source))
        tide_kafka_consumer_prepare_replacement(source, now_ms);
    if (source->replacement)
        revoke_all(source, self->expelled);
    else if (self->expelled)
        return;

    if (self->pending_revoke || source->replacement) {
        hand_over(source, now_ms);
    } else if (self->pending_assign && self->pending_assign->cnt == 0) {
        finish_assign(source);
        tide_kafka_flow_restart(source);
    } else if (self->pending_assign && tide_kafka_may_query(source, now_ms)) {
        unsigned flags = TIDE_KAFKA_QUERY_COMMITS | TIDE_KAFKA_QUERY_UNLESS_COMMITTED |
                         TIDE_KAFKA_QUERY_STARTS | (source->from_latest ? TIDE_KAFKA_QUERY_ENDS : 0);
        tide_kafka_start_query(source, self->pending_assign, source->from_latest, flags, start_assigned);
    }
}

bool tide_kafka_group_is_steady(const tide_kafka_source *source)
{
    const tide_kafka_membership *self = &source->membership;
    if (self->pending_assign || self->pending_revoke) /* the library does nothing until it is answered */
        return true;
    return !tide_kafka_compat_is_rejoining(source->client);
}
