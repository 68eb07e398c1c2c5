/* Finds the jobs that revoked partitions must give up. This is the only file that abandons a message. */
#include "scheduler/settle/revoke.h"

#include "pipeline/identity.h"
#include "scheduler/dispatch/dispatch.h"
#include "scheduler/jobs/window.h"
#include "scheduler/settle/publisher.h"
#include "scheduler/source.h"

enum {
    /* How long a revoked partition waits for confirmations, and with it the group's whole rebalance. */
    CONFIRMATION_TIMEOUT_MS = 30000
};

void tide_revoke_add(tide_revoke *revoke, tide_job *job)
{
    if (tide_job_is_in(job, TIDE_JOBS_PUBLISHING))
        tide_window_end_publishing(revoke->env->window, job, TIDE_JOB_ABANDON);
    else
        tide_job_transition(job, TIDE_JOB_ABANDON);
    tide_message_list_add(&revoke->to_abandon, job);
}

void tide_revoke_abandon(tide_revoke *revoke, int64_t now_ns)
{
    const tide_consumer_env *env = revoke->env;
    tide_message_list *list = &revoke->to_abandon;
    if (list->count == 0)
        return;
    env->source->ops->abandon(env->source->handle, list->items, list->count);
    tide_window_release(env->window, list->items, list->count, now_ns);
    list->count = 0;
}

static bool select_revoked(tide_job *job, void *revoke)
{
    if (!tide_job_must_be_abandoned(job))
        return false;
    tide_revoke_add(revoke, job);
    return true;
}

void tide_revoke_advance(tide_revoke *revoke, int64_t now_ns)
{
    tide_window *window = revoke->env->window;
    if (!window->partitions.revocation_due)
        return;
    window->partitions.revocation_due = false;
    tide_dispatch_withdraw(revoke->env->dispatch, false, select_revoked, revoke);
    tide_dispatch_cancel(revoke->env->dispatch, false);
    tide_timers_prune(&window->timers);
    tide_commit_prune(revoke->commit);
    tide_revoke_abandon(revoke, now_ns);

    /* A job of another partition may have been waiting for one that has now left its lane. */
    for (tide_job *job = window->oldest; job; job = job->newer)
        tide_commit_stage(revoke->commit, job);
    tide_commit_advance(revoke->commit, now_ns);
}

/* A drain has a deadline of its own. A confirmed job waits for an earlier one of its lane, which may be
 * another partition's. */
static bool has_expired(const tide_consumer_env *env, const tide_job *job, bool draining, int64_t now_ns,
                        tide_error *reason)
{
    int64_t since_ns = tide_job_partition(job)->revoked_ns;
    if (tide_job_is_in(job, TIDE_JOBS_PUBLISHING)) {
        for (const tide_staged *staged = job->outgoing.first; staged; staged = staged->next)
            if (tide_publisher_failed(env->publishers[staged->connector], reason))
                return true;
        if (job->submitted_ns > since_ns)
            since_ns = job->submitted_ns;
    }
    if (draining || now_ns < tide_time_after(since_ns, CONFIRMATION_TIMEOUT_MS))
        return false;
    tide_error_set(
        reason, TIDE_TIMED_OUT, "publish.timeout",
        "the broker has not confirmed what it or an earlier one of its key sent, and its partition "
        "has to move");
    return true;
}

void tide_revoke_expire(tide_revoke *revoke, bool draining, int64_t now_ns)
{
    const tide_consumer_env *env = revoke->env;
    if (env->window->publishing == 0 && !tide_commit_pending(revoke->commit))
        return;
    for (const tide_job *job = env->window->oldest; job; job = job->newer) {
        tide_error reason;
        if (!tide_job_is_in(job, TIDE_JOBS_SETTLING) ||
            tide_job_partition(job)->state != TIDE_PARTITION_REVOKING ||
            !has_expired(env, job, draining, now_ns, &reason))
            continue;
        tide_pipeline_log(env->pipeline, &job->message, TIDE_LOG_WARN,
                          "this message is handed back, and will run again: %s", reason.message);
        tide_partitions_advance(&env->window->partitions, tide_job_partition(job), TIDE_PARTITION_FENCED,
                                now_ns);
    }
}
