/* What follows an attempt, on the I/O thread: a retry, or publishing the job's records so that it can be
 * staged.
 */
#ifndef TIDE_SCHEDULER_SETTLE_SETTLEMENT_H
#define TIDE_SCHEDULER_SETTLE_SETTLEMENT_H

#include "scheduler/settle/commit.h"
#include "scheduler/settle/publisher.h"

typedef struct tide_settler {
    const tide_consumer_env *env;
    tide_commit *commit;
    uint64_t random;
    tide_completion completion;
    tide_submission submission;
    tide_error refusal;             /* why a dead letter was last refused */
    _Atomic uint64_t refused_emits; /* messages that became dead letters for that; any thread may read it */
} tide_settler;

void tide_settler_init(tide_settler *settler, const tide_consumer_env *env, tide_commit *commit,
                       uint64_t seed);

/* Deals with what the handler threads, the publishers and the timers have for it, and then advances the
 * commit. Returns how many attempts had ended. */
size_t tide_settler_advance(tide_settler *settler, int64_t now_ns);

/* Copies why emits or dead letters wait, if any do and the reason is known. */
bool tide_settler_problem(const tide_settler *settler, tide_error *problem);

#endif
