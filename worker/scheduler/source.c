/* Opens, wakes and closes a source, and keeps what it has reported about itself. */
#include "scheduler/source.h"

#include "scheduler/jobs/job_state.h"
#include "scheduler/supervisor.h"

#include <stdlib.h>
#include <tidemill/log.h>

enum {
    UNSTARTED_CLOSE_MS = 1000 /* for a source that no I/O thread ever read, and so none closed */
};

tide_status tide_source_open(tide_source *source, const tide_consumer_env *env, tide_source_host *host,
                             tide_error *error)
{
    *source = (tide_source){
        .env = env, .ops = env->connection->connector->source, .problem = {"connector", "still connecting"}};
    pthread_mutex_init(&source->wake_lock, NULL);
    pthread_mutex_init(&source->problem_lock, NULL);
    void *handle = NULL;
    tide_status status =
        source->ops->open(env->connection->handle, &env->config->source, host, &handle, error);
    if (status == TIDE_OK)
        source->handle = handle;
    else if (error)
        tide_error_set(error, status, error->kind, "consumer \"%s\": %s", env->pipeline->consumer.name,
                       error->message);
    return status;
}

void tide_source_free(tide_source *source)
{
    tide_source_close(source, tide_monotonic_ms() + UNSTARTED_CLOSE_MS);
    pthread_mutex_destroy(&source->problem_lock);
    pthread_mutex_destroy(&source->wake_lock);
}

void tide_source_close(tide_source *source, int64_t deadline_ms)
{
    pthread_mutex_lock(&source->wake_lock);
    void *handle = source->handle;
    source->handle = NULL;
    pthread_mutex_unlock(&source->wake_lock);

    tide_error error;
    if (handle && source->ops->close(handle, deadline_ms, &error) != TIDE_OK)
        tide_source_fail(source, &error);
}

void tide_source_fail(tide_source *source, const tide_error *error)
{
    tide_error failure;
    tide_error_set(&failure, TIDE_FAILED, error->kind, "consumer \"%s\": %s",
                   source->env->pipeline->consumer.name, error->message);
    source->failed = true;
    tide_source_set_problem(source, error->message);
    tide_supervisor_fail(source->env->supervisor, &failure);
}

bool tide_source_set_problem(tide_source *source, const char *problem)
{
    pthread_mutex_lock(&source->problem_lock);
    if (problem) {
        tide_error_set(&source->problem, TIDE_FAILED, "connector", "%s", problem);
        tide_logger_redact(source->env->pipeline->logger, source->problem.message);
    }
    bool changed = atomic_exchange(&source->connected, !problem) != !problem;
    pthread_mutex_unlock(&source->problem_lock);
    return changed;
}

void tide_source_count(tide_source *source, tide_source_event event, uint64_t amount)
{
    if (event <= TIDE_SOURCE_LOST)
        atomic_fetch_add(&source->events[event], amount);
    else if (event == TIDE_SOURCE_STILL_MEMBER)
        tide_journal_note_still_member(source->env->options->journal);
}

void tide_source_unpin(tide_source *source, tide_job *job)
{
    assert(tide_job_state_of(job) != TIDE_JOB_RUNNING);
    if (job->copy || !(job->copy = malloc(tide_message_copy_size(&job->message))))
        return;
    tide_message_copy_bytes(&job->message, job->copy);
    source->ops->unpin(source->handle, &job->message);
}

void tide_source_wake(tide_source *source)
{
    pthread_mutex_lock(&source->wake_lock);
    if (source->handle)
        source->ops->wake(source->handle);
    pthread_mutex_unlock(&source->wake_lock);
}

void tide_source_describe(tide_source *source, tide_consumer_report *report, tide_error *problem)
{
    pthread_mutex_lock(&source->problem_lock);
    report->connected = atomic_load(&source->connected);
    *problem = source->problem;
    pthread_mutex_unlock(&source->problem_lock);
    report->problem = report->connected ? NULL : problem->message;
    report->rebalances = atomic_load(&source->events[TIDE_SOURCE_REBALANCED]);
    report->claimed = atomic_load(&source->events[TIDE_SOURCE_CLAIMED]);
    report->lost = atomic_load(&source->events[TIDE_SOURCE_LOST]);
}
