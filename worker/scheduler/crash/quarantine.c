/* Finds the suspects, and pauses every consumer while one runs. */
#include "scheduler/crash/quarantine.h"

#include "scheduler/jobs/partitions.h"

void tide_quarantine_examine(const tide_consumer_env *env, tide_job *job)
{
    job->hash = tide_journal_message_hash(tide_job_partition(job)->seed, &job->message);
    uint32_t crashes = 0;
    if (tide_journal_suspects(env->quarantine->journal, job->hash, &crashes))
        job->suspicion = crashes > 0 && crashes >= env->config->crash_limit ? TIDE_POISON : TIDE_SUSPECT;
}

/* Returns how many threads still run. */
static size_t pause_all(tide_quarantine *quarantine, bool paused)
{
    size_t running = 0;
    for (size_t i = 0; i < quarantine->dispatchers.count; i++)
        running += tide_dispatch_pause(quarantine->dispatchers.items[i], TIDE_PAUSE_ISOLATION, paused);
    return running;
}

tide_isolation tide_quarantine_enter(tide_quarantine *quarantine, tide_dispatch_slot *slot,
                                     const tide_job *job)
{
    tide_dispatch_slot *holder = NULL;
    bool holds = atomic_compare_exchange_strong(&quarantine->holder, &holder, slot) || holder == slot;
    bool alone = holds && pause_all(quarantine, true) == 0;
    if (!tide_dispatch_start_suspect(slot, alone))
        return TIDE_ISOLATION_CANCELLED;
    if (!alone)
        return TIDE_ISOLATION_WAITING;
    tide_journal_note_alone(quarantine->journal, job->hash);
    return TIDE_ISOLATION_GRANTED;
}

void tide_quarantine_leave(tide_quarantine *quarantine, tide_dispatch_slot *slot)
{
    if (atomic_load(&quarantine->holder) != slot)
        return;
    tide_journal_note_alone(quarantine->journal, 0);
    pause_all(quarantine, false);
    atomic_store(&quarantine->holder, NULL);
}
