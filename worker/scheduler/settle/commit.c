/* Stages, commits and releases jobs. This is the only file that acknowledges a message. */
#include "scheduler/settle/commit.h"

#include "pipeline/dead_letter.h"
#include "pipeline/identity.h"
#include "pipeline/listeners.h"
#include "scheduler/dispatch/dispatch.h"
#include "scheduler/source.h"
#include "scheduler/supervisor.h"

enum {
    FIRST_RETRY_MS = 100,
    MAX_RETRY_MS = 1000, /* a drain or a rebalance may be waiting */
};

static void begin(tide_commit *commit, const tide_committer *committer)
{
    tide_message **messages = commit->to_acknowledge.items;
    size_t count = commit->to_acknowledge.count;
    for (size_t i = 0; i < count; i++)
        tide_job_transition(tide_job_of(messages[i]), TIDE_JOB_COMMIT);
    commit->committing = count;
    if (committer)
        committer->begin(committer->data, messages, count);
}

/* The jobs stay at the front of the list, so the next commit keeps the order of their lanes. */
static void roll_back(tide_commit *commit)
{
    for (size_t i = 0; i < commit->committing; i++)
        if (tide_job_state_of(tide_job_of(commit->to_acknowledge.items[i])) != TIDE_JOB_ABANDONING)
            tide_job_transition(tide_job_of(commit->to_acknowledge.items[i]), TIDE_JOB_ABORT);
    commit->committing = 0;
}

static void call_settled_hooks(const tide_pipeline *pipeline, tide_message *const *messages, size_t count)
{
    bool has_hook = false;
    for (size_t i = 0; i < pipeline->hook_count; i++)
        has_hook |= pipeline->hooks[i].on_settled != NULL;
    for (size_t i = 0; has_hook && i < count; i++) {
        const tide_job *job = tide_job_of(messages[i]);
        tide_arena arena = {0};
        const tide_message *original =
            pipeline->replaying ? tide_dead_letter_unwrap(messages[i], &arena) : NULL;
        tide_announce_settlement(pipeline, original ? original : messages[i], (tide_outcome)job->outcome,
                                 job->attempts);
        tide_arena_free(&arena);
    }
}

/* The hooks come first, since acknowledging gives the messages' bytes back to the source. */
static void release(tide_commit *commit, int64_t now_ns)
{
    const tide_consumer_env *env = commit->env;
    tide_message **messages = commit->to_acknowledge.items;
    size_t count = commit->committing;
    commit->committing = 0;
    commit->failures = 0;
    call_settled_hooks(env->pipeline, messages, count);
    env->source->ops->acknowledge(env->source->handle, messages, count);
    for (size_t i = 0; i < count; i++) {
        tide_job *job = tide_job_of(messages[i]);
        assert(tide_job_state_of(job) == TIDE_JOB_COMMITTING);
        assert(tide_job_partition(job)->state < TIDE_PARTITION_FENCED);
        if (job->suspicion != TIDE_UNSUSPECTED)
            tide_journal_clear_suspect(env->options->journal, job->hash);
    }
    tide_window_release(env->window, messages, count, now_ns);
    commit->to_acknowledge.count -= count;
    memmove((void *)messages, (void *)(messages + count), commit->to_acknowledge.count * sizeof *messages);
    atomic_fetch_add(&env->supervisor->activity, 1);
}

void tide_commit_advance(tide_commit *commit, int64_t now_ns)
{
    const tide_committer *committer = commit->env->config->committer;
    if (commit->committing == 0 && commit->to_acknowledge.count > 0 && now_ns >= commit->retry_at_ns)
        begin(commit, committer);
    if (commit->committing == 0)
        return;
    tide_error error;
    tide_status status = committer ? committer->poll(committer->data, &error) : TIDE_OK;
    if (status == TIDE_OK) {
        release(commit, now_ns);
    } else if (status != TIDE_NOT_YET) {
        roll_back(commit);
        int64_t delay_ms = tide_backoff_ms(FIRST_RETRY_MS, MAX_RETRY_MS, ++commit->failures, &commit->random);
        commit->retry_at_ns = tide_time_after(now_ns, delay_ms);
        tide_pipeline_log(commit->env->pipeline, NULL, TIDE_LOG_WARN,
                          "a commit failed, and will be repeated: %s", error.message);
    }
}

void tide_commit_prune(tide_commit *commit)
{
    const tide_committer *committer = commit->env->config->committer;
    tide_message_list *list = &commit->to_acknowledge;
    for (size_t i = 0; i < commit->committing; i++) {
        if (tide_job_state_of(tide_job_of(list->items[i])) == TIDE_JOB_ABANDONING) {
            committer->abort(committer->data);
            roll_back(commit);
        }
    }
    size_t kept = 0;
    for (size_t i = 0; i < list->count; i++)
        if (tide_job_state_of(tide_job_of(list->items[i])) != TIDE_JOB_ABANDONING)
            list->items[kept++] = list->items[i];
    list->count = kept;
}

int64_t tide_commit_check_overdue(tide_commit *commit, bool draining)
{
    const tide_consumer_env *env = commit->env;
    bool overdue = false;
    int64_t age_ms = env->source->ops->uncommitted_ms(env->source->handle, &overdue);
    if (overdue == commit->overdue)
        return age_ms;
    commit->overdue = overdue;
    tide_dispatch_pause(env->dispatch, TIDE_PAUSE_COMMIT_OVERDUE, overdue);
    if (draining) /* nothing starts either way */
        return age_ms;
    if (overdue)
        tide_pipeline_log(env->pipeline, NULL, TIDE_LOG_WARN,
                          "finished work has not been committed for %.1f s, so no message starts until it is "
                          "(connectors.%s.max_uncommitted)",
                          (double)age_ms / 1000, env->connection->name);
    else
        tide_pipeline_log(env->pipeline, NULL, TIDE_LOG_INFO,
                          "commits are no longer overdue, so messages start again");
    return age_ms;
}
