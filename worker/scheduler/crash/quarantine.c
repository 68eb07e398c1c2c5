/* Suspects: messages that were running when a worker died. Each runs alone in the process, so that another
 * crash can be blamed on it and on no bystander. Only the crash journal names them: a broker's delivery count
 * also rises for all that a dead worker had read ahead. */
#include "scheduler/consumer.h"

void tide_quarantine_examine(tide_consumer *consumer, tide_job *job)
{
    tide_journal *journal = consumer->scheduler->options.journal;
    job->hash = tide_journal_message_hash(tide_job_partition(job)->seed, &job->message);
    uint32_t crashes = 0;
    if (tide_journal_suspects(journal, job->hash, &crashes))
        job->suspicion = crashes > 0 && crashes >= consumer->config->crash_limit ? TIDE_POISON : TIDE_SUSPECT;
}

/* Stops, or lets go on, every consumer's starts. Returns how many threads still run. */
static size_t hold_all(tide_scheduler *scheduler, bool hold)
{
    size_t running = 0;
    for (size_t i = 0; i < scheduler->consumer_count; i++) {
        tide_dispatch *dispatch = &scheduler->consumers[i].dispatch;
        tide_dispatch_lock(dispatch);
        dispatch->held = hold;
        tide_dispatch_close_batches(dispatch);
        running += dispatch->running;
        if (hold)
            pthread_mutex_unlock(&dispatch->lock);
        else
            tide_dispatch_unlock_and_wake_one(dispatch);
    }
    return running;
}

tide_isolation tide_quarantine_enter(tide_handler_thread *thread)
{
    tide_scheduler *scheduler = thread->consumer->scheduler;
    tide_handler_thread *holder = NULL;
    bool has_turn = atomic_compare_exchange_strong(&scheduler->alone, &holder, thread) || holder == thread;
    tide_isolation isolation =
        has_turn && hold_all(scheduler, true) == 0 ? TIDE_ISOLATION_GRANTED : TIDE_ISOLATION_WAITING;

    tide_dispatch *dispatch = &thread->consumer->dispatch;
    tide_dispatch_lock(dispatch);
    if (dispatch->stopping || dispatch->commit_overdue || thread->cancelled)
        isolation = TIDE_ISOLATION_CANCELLED;
    thread->busy = isolation == TIDE_ISOLATION_GRANTED;
    dispatch->running += thread->busy;
    pthread_mutex_unlock(&dispatch->lock);

    if (isolation == TIDE_ISOLATION_GRANTED)
        tide_journal_note_alone(scheduler->options.journal, thread->jobs[0]->hash);
    return isolation;
}

void tide_quarantine_leave(tide_handler_thread *thread)
{
    tide_scheduler *scheduler = thread->consumer->scheduler;
    if (atomic_load(&scheduler->alone) != thread)
        return;
    tide_journal_note_alone(scheduler->options.journal, 0);
    hold_all(scheduler, false);
    atomic_store(&scheduler->alone, NULL);
}
