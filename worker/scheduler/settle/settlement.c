/* Moves jobs from the end of an attempt to their next attempt, or to the confirmation of their records. */
#include "scheduler/settle/settlement.h"

#include "pipeline/identity.h"
#include "scheduler/dispatch/dispatch.h"
#include "scheduler/jobs/window.h"
#include "scheduler/source.h"

enum {
    FIRST_RESEND_MS = 1000,
    MAX_RESEND_MS = 30000,
    LANES_AHEAD = 4, /* nearer than the queue prefetches, since finding the lane reads the job */
};

static void on_records_finished(tide_completion *completion, tide_record_list records)
{
    const tide_settler *settler = TIDE_CONTAINER_OF(completion, tide_settler, completion);
    tide_dispatch_return_records(settler->env->dispatch, records);
}

void tide_settler_init(tide_settler *settler, const tide_consumer_env *env, tide_commit *commit,
                       uint64_t seed)
{
    *settler = (tide_settler){.env = env,
                              .commit = commit,
                              .random = seed,
                              .completion = {on_records_finished},
                              .submission = {.publishers = env->publishers, .sender = &settler->completion}};
}

static void submit(tide_settler *settler, tide_job *job)
{
    assert(tide_job_state_of(job) == TIDE_JOB_PUBLISHING && job->unconfirmed == 0);
    job->unconfirmed = tide_submission_add(&settler->submission, &job->outgoing, job);
}

static void on_attempt_ended(tide_settler *settler, tide_job *job, int64_t now_ns)
{
    const tide_consumer_env *env = settler->env;
    if (tide_job_partition(job)->state != TIDE_PARTITION_OWNED && tide_job_must_be_abandoned(job)) {
        env->window->partitions.revocation_due = true;
    } else if (tide_job_state_of(job) == TIDE_JOB_FAILED) {
        tide_source_unpin(env->source, job);
        tide_window_back_off(env->window, job, TIDE_JOB_BACK_OFF,
                             tide_time_after(now_ns, job->retry_delay_ms));
    } else if (job->outgoing.first) {
        tide_window_begin_publishing(env->window, job, now_ns);
        submit(settler, job);
    } else {
        tide_job_transition(job, TIDE_JOB_CONFIRM);
        tide_commit_stage(settler->commit, job);
    }
}

/* An emit that can never be sent makes a dead letter. A dead letter that cannot be sent has nowhere to go, so
 * it is submitted again until someone fixes the cause. */
static void on_refused(tide_settler *settler, tide_job *job, const tide_error *error, int64_t now_ns)
{
    const tide_consumer_env *env = settler->env;
    if (job->outcome == TIDE_DEAD_LETTER) {
        tide_pipeline_log(env->pipeline, &job->message, TIDE_LOG_ERROR,
                          "the message stays unacknowledged until its dead letter is written: %s",
                          error->message);
        tide_error_set(&settler->refusal, TIDE_INVALID, error->kind, "%s", error->message);
        int64_t delay_ms =
            tide_backoff_ms(FIRST_RESEND_MS, MAX_RESEND_MS, job->backoff_count + 1, &settler->random);
        tide_window_back_off(env->window, job, TIDE_JOB_REFUSE, tide_time_after(now_ns, delay_ms));
    } else if (tide_job_dead_letter(job, env->pipeline, job->attempts, error)) {
        atomic_fetch_add(&settler->refused_emits, 1);
        submit(settler, job);
    } else {
        tide_source_fail(env->source, &(tide_error){"memory", "out of memory while writing a dead letter"});
    }
}

static void on_record_returned(tide_settler *settler, tide_job *job, int64_t now_ns)
{
    tide_window *window = settler->env->window;
    assert(job->unconfirmed > 0);
    if (--job->unconfirmed > 0)
        return;
    tide_error error;
    if (tide_job_state_of(job) == TIDE_JOB_ORPHANED) {
        tide_window_release(window, &(tide_message *){&job->message}, 1, now_ns);
    } else if (tide_outgoing_refusal(&job->outgoing, &error) != TIDE_OK) {
        on_refused(settler, job, &error, now_ns);
    } else {
        tide_window_end_publishing(window, job, TIDE_JOB_CONFIRM);
        tide_commit_stage(settler->commit, job);
    }
}

static void on_timer(tide_settler *settler, tide_job *job)
{
    if (tide_job_state_of(job) == TIDE_JOB_RESEND_WAIT) {
        tide_job_transition(job, TIDE_JOB_PUBLISH);
        submit(settler, job);
    } else {
        tide_outgoing_clear(&job->outgoing);
        tide_dispatch_retry(settler->env->dispatch, job);
    }
}

size_t tide_settler_advance(tide_settler *settler, int64_t now_ns)
{
    tide_window *window = settler->env->window;
    tide_staged *returned;
    tide_job_queue *attempted = tide_dispatch_collect(settler->env->dispatch, &returned);
    size_t count = attempted->count;
    while (attempted->count > 0) {
        if (attempted->count > LANES_AHEAD)
            tide_lanes_prefetch(&window->lanes, tide_job_queue_at(attempted, LANES_AHEAD));
        on_attempt_ended(settler, tide_job_queue_next(attempted), now_ns);
    }
    for (tide_staged *next; returned; returned = next) {
        next = returned->next_in_list;
        on_record_returned(settler, returned->owner, now_ns);
    }
    for (tide_job *job; (job = tide_timers_pop(&window->timers, now_ns));)
        on_timer(settler, job);
    tide_submission_flush(&settler->submission);
    tide_commit_advance(settler->commit, now_ns);
    return count;
}

bool tide_settler_problem(const tide_settler *settler, tide_error *problem)
{
    const tide_consumer_env *env = settler->env;
    if (env->window->publishing == 0)
        return false;
    for (size_t i = 0; i < env->window->timers.count; i++) {
        if (tide_job_state_of(env->window->timers.items[i].job) == TIDE_JOB_RESEND_WAIT) {
            *problem = settler->refusal;
            return true;
        }
    }
    for (size_t i = 0; i < env->options->connection_count; i++)
        if (tide_publisher_stalled(env->publishers[i], problem))
            return true;
    return false;
}
