/* Suspects: messages that were running when a worker died. Each runs alone in the process, so that another
 * crash can be blamed on it and on no other. Only the crash journal names them: a broker's delivery count
 * also rises for all that a dead worker had read ahead. */
#ifndef TIDE_SCHEDULER_CRASH_QUARANTINE_H
#define TIDE_SCHEDULER_CRASH_QUARANTINE_H

#include "scheduler/dispatch/dispatch.h"

/* The scheduler has one. It sets the journal and adds every dispatcher before any thread runs. */
typedef struct tide_quarantine {
    tide_journal *journal;
    TIDE_ARRAY(tide_dispatch *) dispatchers;
    _Atomic(tide_dispatch_slot *) holder; /* whose suspect is alone, or is next to be */
} tide_quarantine;

typedef enum tide_isolation {
    TIDE_ISOLATION_WAITING,
    TIDE_ISOLATION_GRANTED,
    TIDE_ISOLATION_CANCELLED
} tide_isolation;

/* Gives a delivered job its hash and its suspicion. */
void tide_quarantine_examine(const tide_consumer_env *env, tide_job *job);

/* Never blocks: ask again while TIDE_ISOLATION_WAITING, and then leave. */
tide_isolation tide_quarantine_enter(tide_quarantine *quarantine, tide_dispatch_slot *slot,
                                     const tide_job *job);
void tide_quarantine_leave(tide_quarantine *quarantine, tide_dispatch_slot *slot);

#endif
