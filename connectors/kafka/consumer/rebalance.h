/* Takes and gives up partitions as the group decides.
 *
 * A rebalance is answered only when the source is ready. For new partitions, that is once their commits have
 * been read. For revoked ones, it is once the host has settled their messages and that is committed. */
#ifndef TIDE_KAFKA_CONSUMER_REBALANCE_H
#define TIDE_KAFKA_CONSUMER_REBALANCE_H

#include "kafka/consumer/commit.h"
#include "kafka/consumer/health.h"

typedef struct tide_kafka_rebalance {
    tide_kafka_context *context;
    tide_kafka_assignment *assignment;
    tide_kafka_membership *membership;
    tide_kafka_flow_control *flow;
    tide_kafka_commits *commits;
    tide_kafka_health *health;
    uint64_t revocations;       /* how often the host has been told of one */
    int64_t commit_deadline_ms; /* for the last commit of the revoked partitions; 0 until they are settled */
    bool replacing;             /* a new client waits to take over */
    bool from_latest;           /* until the first assignment settles where a new group begins */
    tide_kafka_list *missing_sources; /* those that were missing until then; may be NULL */
} tide_kafka_rebalance;

/* The library's rebalance callback. The client's owner is the tide_kafka_rebalance. */
void tide_kafka_on_rebalance(rd_kafka_t *handle, rd_kafka_resp_err_t change, tide_kafka_list *partitions,
                             void *client);
void tide_kafka_rebalance_on_error(tide_kafka_rebalance *self, const rd_kafka_message_t *failure);

/* Revokes every partition as lost if the group has expelled or `fenced` the client. */
void tide_kafka_rebalance_check_expelled(tide_kafka_rebalance *self, bool fenced, int64_t now_ms);

/* Moves a pending rebalance on. If `replacing`, it gives up every partition instead, and returns true once
 * the client can be replaced. */
bool tide_kafka_rebalance_run(tide_kafka_rebalance *self, bool replacing, int64_t now_ms);

/* Answers a pending rebalance at once, for a client that is closing. */
void tide_kafka_rebalance_finish(tide_kafka_rebalance *self);

#endif
