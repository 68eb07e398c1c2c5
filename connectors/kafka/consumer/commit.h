/* Commits offsets, one commit at a time, and only when that cannot cost the assignment. */
#ifndef TIDE_KAFKA_CONSUMER_COMMIT_H
#define TIDE_KAFKA_CONSUMER_COMMIT_H

#include "kafka/consumer/topic_check.h"

typedef struct tide_kafka_commits {
    tide_kafka_context *context;
    tide_kafka_assignment *assignment;
    const tide_kafka_membership *membership;
    tide_kafka_topic_check *topic_check;
    int64_t interval_ms;
    int64_t max_uncommitted_ms;
    size_t metadata_limit;

    int64_t due_ms;
    int64_t next_try_ms;          /* for one that is due, but was not safe to send */
    int64_t rewrite_ms;           /* when all partitions are committed, changed or not */
    int64_t unsent_since_ms;      /* the oldest acknowledgement that is in no commit yet; 0 for none */
    int64_t unconfirmed_since_ms; /* the oldest in a commit that has not succeeded */
    size_t in_flight;
    rd_kafka_resp_err_t failure; /* of the last one */
} tide_kafka_commits;

/* Commits what has changed, if that is safe now. Unless `urgent`, it first waits for the interval. */
void tide_kafka_commit_run(tide_kafka_commits *self, int64_t now_ms, bool urgent);

/* Sends offsets that come from no tracker. */
void tide_kafka_commit_list(tide_kafka_commits *self, const tide_kafka_list *offsets);

void tide_kafka_commit_on_acknowledged(tide_kafka_commits *self);
void tide_kafka_commit_on_new_client(tide_kafka_commits *self);
void tide_kafka_commit_make_due(tide_kafka_commits *self, int64_t now_ms);
void tide_kafka_commit_clear_failure(tide_kafka_commits *self);

/* Whether there is anything to commit, and whether a commit can succeed after the last failure. */
bool tide_kafka_commit_is_behind(const tide_kafka_commits *self);
bool tide_kafka_commit_is_retriable(const tide_kafka_commits *self);

/* Warns if the partition's last commit left out finished ranges. */
void tide_kafka_commit_warn_if_truncated(const tide_kafka_commits *self,
                                         const tide_kafka_partition *partition);

/* How many of its finished messages no successful commit covers. */
static inline uint64_t tide_kafka_uncommitted(const tide_kafka_partition *partition)
{
    return partition->tracker.finished - partition->committed.finished;
}

#endif
