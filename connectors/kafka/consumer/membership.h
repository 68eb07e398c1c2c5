/* One client's standing in its consumer group, and the rebalance events that await its answer.
 * The library waits, and fetches nothing, until a rebalance is answered. */
#ifndef TIDE_KAFKA_CONSUMER_MEMBERSHIP_H
#define TIDE_KAFKA_CONSUMER_MEMBERSHIP_H

#include "kafka/consumer/context.h"

typedef struct tide_kafka_membership {
    tide_kafka_context *context;
    int64_t session_ms;
    tide_kafka_list *pending_assign; /* each is NULL if there is none */
    tide_kafka_list *pending_revoke;
    bool revoke_is_lost;
    bool expelled;             /* from the group, without a revocation from the library */
    int64_t last_heartbeat_ms; /* the last answer to a heartbeat, as of the previous poll */
} tide_kafka_membership;

/* Records a rebalance event. It cancels an assignment that is still pending. */
void tide_kafka_membership_record(tide_kafka_membership *self, rd_kafka_resp_err_t change,
                                  const tide_kafka_list *partitions);

/* These answer the pending event. */
void tide_kafka_membership_assign(tide_kafka_membership *self);
void tide_kafka_membership_revoke(tide_kafka_membership *self);

/* Updates `expelled`, and returns it. Call it in every poll, with the error of the last commit. */
bool tide_kafka_membership_check(tide_kafka_membership *self, bool fenced, rd_kafka_resp_err_t commit_failure,
                                 int64_t now_ms);

static inline bool tide_kafka_membership_has_pending(const tide_kafka_membership *self)
{
    return self->pending_assign || self->pending_revoke;
}

/* Whether a commit sent now is sure to carry the group's current generation. */
bool tide_kafka_membership_is_steady(const tide_kafka_membership *self);

#endif
