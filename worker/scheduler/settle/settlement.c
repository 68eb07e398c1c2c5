/* What follows an attempt. A job is acknowledged only when the broker has confirmed all that it staged and
 * every earlier job of its lane has been acknowledged. */
#include "pipeline/dead_letter.h"
#include "pipeline/listeners.h"
#include "scheduler/consumer.h"

enum {
    FIRST_RESEND_MS = 1000,
    MAX_RESEND_MS = 30000,
    LANES_AHEAD = 4, /* nearer than the queue prefetches, since it takes the job to know the lane */
};

/* Records on their way to one publisher. Neighbours mostly share theirs, so they are posted in runs. */
typedef struct record_list {
    tide_staged *first;
    tide_staged *last;
} record_list;

static void post(tide_consumer *consumer, record_list *load)
{
    if (load->first)
        tide_publisher_post(consumer->scheduler->publishers[load->first->connector], load->first, load->last);
    *load = (record_list){0};
}

static void submit(tide_consumer *consumer, tide_job *job, record_list *load)
{
    for (tide_staged *staged = job->outgoing.first; staged; staged = staged->next) {
        if (load->first && load->first->connector != staged->connector)
            post(consumer, load);
        staged->sender = &consumer->completion;
        staged->owner = job;
        staged->next_in_list = NULL;
        *(load->first ? &load->last->next_in_list : &load->first) = staged;
        load->last = staged;
        job->unconfirmed++;
    }
}

void tide_settlement_release_lane(tide_consumer *consumer, tide_job *job)
{
    tide_window *window = &consumer->window;
    for (; job && job->phase == TIDE_PHASE_CONFIRMED && !job->predecessor; job = job->successor) {
        tide_lanes_leave(&window->lanes, job);
        job->phase = TIDE_PHASE_SETTLED;
        window->settling.items[window->settling.count++] = &job->message;
    }
}

static void confirm(tide_consumer *consumer, tide_job *job)
{
    job->phase = TIDE_PHASE_CONFIRMED;
    tide_settlement_release_lane(consumer, job);
}

static void back_off(tide_consumer *consumer, tide_job *job, int64_t now_ns)
{
    job->phase = TIDE_PHASE_BACKING_OFF;
    tide_source_host_unpin(consumer, job);
    tide_window_postpone(&consumer->window, job, tide_time_after(now_ns, job->retry_delay_ms));
}

static void follow_outcome(tide_consumer *consumer, tide_job *job, int64_t now_ns, record_list *load)
{
    tide_partition_state *state = tide_job_partition(job);
    if (state->fenced || (state->revoking && job->outcome == TIDE_RETRY)) {
        job->phase = TIDE_PHASE_REVOKED;
        consumer->must_revoke = true;
    } else if (job->outcome == TIDE_RETRY) {
        back_off(consumer, job, now_ns);
    } else if (job->outgoing.first) {
        job->phase = TIDE_PHASE_PUBLISHING;
        job->submitted_ns = now_ns;
        consumer->publishing++;
        tide_window_add_staged(&consumer->window, job);
        state->bytes += job->outgoing.size;
        submit(consumer, job, load);
    } else {
        confirm(consumer, job);
    }
}

/* An emit that can never be sent makes a dead letter. A dead letter that cannot be sent has nowhere to go,
 * so it is offered again until someone mends the cause. */
static void follow_refusal(tide_consumer *consumer, tide_job *job, const tide_error *error, int64_t now_ns,
                           record_list *load)
{
    if (job->outcome != TIDE_DEAD_LETTER) {
        if (tide_report_late_dead_letter(consumer, job, job->attempts, error))
            submit(consumer, job, load);
        else
            tide_io_thread_fail(consumer,
                                &(tide_error){"memory", "out of memory while writing a dead letter"});
        return;
    }
    tide_pipeline_log(consumer->pipeline, &job->message, TIDE_LOG_ERROR,
                      "the message stays unacknowledged until its dead letter is written: %s",
                      error->message);
    tide_report_refusal(&consumer->report, error);
    int64_t delay_ms =
        tide_backoff_ms(FIRST_RESEND_MS, MAX_RESEND_MS, job->backoff_count + 1, &consumer->random);
    tide_window_postpone(&consumer->window, job, tide_time_after(now_ns, delay_ms));
}

static void follow_return(tide_consumer *consumer, tide_job *job, int64_t now_ns, record_list *load)
{
    if (--job->unconfirmed > 0)
        return;
    if (job->phase == TIDE_PHASE_ORPHANED) {
        tide_window_remove(&consumer->window, job);
        return;
    }
    tide_error error;
    if (tide_outgoing_refusal(&job->outgoing, &error) != TIDE_OK) {
        follow_refusal(consumer, job, &error, now_ns, load);
        return;
    }
    consumer->publishing--;
    confirm(consumer, job);
}

static void fire_timers(tide_consumer *consumer, int64_t now_ns, record_list *load)
{
    for (tide_job *job; (job = tide_timers_pop(&consumer->window.timers, now_ns));) {
        if (job->phase == TIDE_PHASE_PUBLISHING) {
            submit(consumer, job, load);
            continue;
        }
        tide_outgoing_clear(&job->outgoing);
        job->phase = TIDE_PHASE_DISPATCHED;
        tide_dispatch_lock(&consumer->dispatch);
        tide_dispatch_make_ready(&consumer->dispatch, job);
        tide_dispatch_unlock_and_wake_one(&consumer->dispatch);
    }
}

static void report_settlement(const tide_consumer *consumer, const tide_job *job)
{
    const tide_pipeline *pipeline = consumer->pipeline;
    tide_arena arena = {0};
    const tide_message *original =
        pipeline->replaying ? tide_dead_letter_unwrap(&job->message, &arena) : NULL;
    tide_announce_settlement(pipeline, original ? original : &job->message, (tide_outcome)job->outcome,
                             job->attempts);
    tide_arena_free(&arena);
}

void tide_settlement_acknowledge(tide_consumer *consumer, int64_t now_ns)
{
    tide_scheduler *scheduler = consumer->scheduler;
    tide_window *window = &consumer->window;
    tide_message **messages = window->settling.items;
    size_t count = window->settling.count;
    if (count == 0)
        return;
    for (size_t i = 0; consumer->reports_settlements && i < count; i++)
        report_settlement(consumer, TIDE_CONTAINER_OF(messages[i], tide_job, message));
    consumer->connection->connector->source->acknowledge(consumer->source, messages, count);
    for (size_t i = 0; i < count; i++) {
        tide_job *job = TIDE_CONTAINER_OF(messages[i], tide_job, message);
        tide_partition_state *state = tide_job_partition(job);
        state->count--;
        state->bytes -= job->size;
        state->acknowledged++;
        state->settled_ns = now_ns;
        if (job->suspicion != TIDE_UNSUSPECTED)
            tide_journal_clear_suspect(scheduler->options.journal, job->hash);
        tide_window_remove(window, job);
    }
    window->settling.count = 0;
    atomic_fetch_add(&scheduler->activity, 1);
}

bool tide_settlement_advance(tide_consumer *consumer, int64_t now_ns)
{
    tide_dispatch *dispatch = &consumer->dispatch;
    tide_dispatch_lock(dispatch);
    dispatch->io_asleep = false;
    tide_dispatch_close_batches(dispatch);
    tide_job_queue done = dispatch->done;
    dispatch->done = consumer->collected;
    tide_staged *returned = dispatch->returned;
    dispatch->returned = NULL;
    pthread_mutex_unlock(&dispatch->lock);

    bool handled = done.count > 0;
    consumer->handled_this_tick += done.count;
    record_list load = {0};
    while (done.count > 0) {
        if (done.count > LANES_AHEAD)
            tide_lanes_prefetch(&consumer->window.lanes, tide_job_queue_at(&done, LANES_AHEAD));
        follow_outcome(consumer, tide_job_queue_next(&done), now_ns, &load);
    }
    consumer->collected = done;
    for (tide_staged *next; returned; returned = next) {
        next = returned->next_in_list;
        follow_return(consumer, returned->owner, now_ns, &load);
    }
    fire_timers(consumer, now_ns, &load);
    post(consumer, &load);
    tide_settlement_acknowledge(consumer, now_ns);
    return handled;
}
