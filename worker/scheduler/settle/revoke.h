/* Hands jobs back to the source when their partition is revoked or lost. On the I/O thread. */
#ifndef TIDE_SCHEDULER_SETTLE_REVOKE_H
#define TIDE_SCHEDULER_SETTLE_REVOKE_H

#include "scheduler/settle/commit.h"

/* The I/O thread sets the first two fields, and reserves room for every job in the list. */
typedef struct tide_revoke {
    const tide_consumer_env *env;
    tide_commit *commit;
    tide_message_list to_abandon;
} tide_revoke;

/* The first adds a job that the dispatcher does not have to the list. The second abandons all in the list. */
void tide_revoke_add(tide_revoke *revoke, tide_job *job);
void tide_revoke_abandon(tide_revoke *revoke, int64_t now_ns);

/* If a revocation is due, abandons or cancels each job that its partition's state forbids to go on. */
void tide_revoke_advance(tide_revoke *revoke, int64_t now_ns);

/* Fences each revoked partition that waits for a confirmation which is overdue, or can never come. */
void tide_revoke_expire(tide_revoke *revoke, bool draining, int64_t now_ns);

#endif
