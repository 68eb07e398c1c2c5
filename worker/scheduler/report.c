/* Describes a consumer to the outside, and names the message that blocks it. */
#include "scheduler/report.h"

#include "pipeline/identity.h"
#include "scheduler/blocking.h"
#include "scheduler/jobs/window.h"
#include "scheduler/source.h"

enum {
    RETRIES_SHOWN = 8,
    KEPT_ARENA_SIZE = 1 << 20,
    WARNING_INTERVAL_MS = 30000,
};

void tide_reporter_init(tide_reporter *reporter, const tide_consumer_env *env, const tide_settler *settler)
{
    *reporter = (tide_reporter){.env = env,
                                .settler = settler,
                                .current = {.name = env->pipeline->consumer.name,
                                            .index = env->pipeline->index,
                                            .connector = env->connection->name,
                                            .connector_kind = env->connection->connector->name,
                                            .group = env->pipeline->group}};
    pthread_mutex_init(&reporter->lock, NULL);
}

void tide_reporter_free(tide_reporter *reporter)
{
    tide_arena_free(&reporter->arena);
    tide_arena_free(&reporter->blocker_arena);
    pthread_mutex_destroy(&reporter->lock);
}

static const char *copy_text(tide_arena *arena, const char *text)
{
    const char *copy = text ? tide_arena_copy(arena, tide_text(text)) : NULL;
    return copy ? copy : "";
}

static const char *state_name(const tide_job *job, tide_job_state state)
{
    if (TIDE_JOBS_SETTLING & (1 << state))
        return "publishing";
    if (job->backoff_count > 0)
        return "retrying";
    return state == TIDE_JOB_RUNNING ? "running" : "queued";
}

static const tide_message_report *describe(const tide_consumer_env *env, tide_arena *arena,
                                           const tide_job *job, int64_t now_ns)
{
    uint32_t attempts;
    tide_job_state state = tide_dispatch_inspect(env->dispatch, job, &attempts);
    tide_message_report *message = tide_arena_take(arena, sizeof *message);
    if (message)
        *message = (tide_message_report){
            .source = copy_text(arena, job->message.partition->source),
            .partition = job->message.partition->number,
            .id = copy_text(arena, tide_message_id(&job->message, (char[TIDE_MESSAGE_ID_SIZE]){0})),
            .state = state_name(job, state),
            .error_kind = copy_text(arena, state == TIDE_JOB_RETRY_WAIT ? job->error_kind : NULL),
            .attempts = attempts,
            .age_ms = (now_ns - job->fetched_ns) / TIDE_NS_PER_MS,
        };
    return message;
}

static void list_partitions(tide_reporter *reporter, const tide_partitions *assigned)
{
    tide_consumer_report *current = &reporter->current;
    tide_arena *arena = &reporter->arena;
    size_t count = assigned->list.count;
    tide_partition_report *partitions = tide_arena_take(arena, count * sizeof *partitions);
    const tide_partition_report **list =
        (const tide_partition_report **)tide_arena_take(arena, count * sizeof(void *));
    current->partitions = list;
    current->partition_count = partitions && list ? count : 0;
    for (size_t i = 0; i < current->partition_count; i++) {
        const tide_assigned_partition *each = assigned->list.items[i];
        partitions[i] = (tide_partition_report){copy_text(arena, each->partition->source),
                                                each->partition->number, each->lag};
        list[i] = &partitions[i];
    }
}

static void list_retries(tide_reporter *reporter, const tide_timers *timers, int64_t now_ns)
{
    tide_consumer_report *current = &reporter->current;
    const tide_message_report **list =
        (const tide_message_report **)tide_arena_take(&reporter->arena, RETRIES_SHOWN * sizeof(void *));
    current->retries = list;
    current->retry_count = 0;
    current->retrying = 0;
    for (size_t i = 0; i < timers->count; i++) {
        const tide_job *job = timers->items[i].job;
        if (tide_job_state_of(job) != TIDE_JOB_RETRY_WAIT)
            continue;
        current->retrying++;
        if (list && current->retry_count < RETRIES_SHOWN &&
            (list[current->retry_count] = describe(reporter->env, &reporter->arena, job, now_ns)))
            current->retry_count++;
    }
}

static const char *publish_problem(tide_reporter *reporter)
{
    tide_error problem;
    if (!tide_settler_problem(reporter->settler, &problem))
        return NULL;
    tide_logger_redact(reporter->env->pipeline->logger, problem.message);
    return tide_arena_copy(&reporter->arena, tide_text(problem.message));
}

static void refresh_blocker(tide_reporter *reporter, int64_t now_ns)
{
    const tide_consumer_env *env = reporter->env;
    tide_blocking_sample(env);
    if (now_ns < reporter->next_check_ns)
        return;
    reporter->next_check_ns = tide_time_after(now_ns, TIDE_BLOCKING_CHECK_MS);
    size_t behind = 0;
    const tide_job *job = tide_blocking_check(env, now_ns, &behind);

    pthread_mutex_lock(&reporter->lock);
    tide_arena_reset(&reporter->blocker_arena, KEPT_ARENA_SIZE);
    const tide_message_report *blocker = job ? describe(env, &reporter->blocker_arena, job, now_ns) : NULL;
    reporter->current.blocker = blocker;
    pthread_mutex_unlock(&reporter->lock);

    if (!blocker) {
        reporter->next_warning_ns = 0;
    } else if (now_ns >= reporter->next_warning_ns) {
        reporter->next_warning_ns = tide_time_after(now_ns, WARNING_INTERVAL_MS);
        tide_pipeline_log(env->pipeline, &job->message, TIDE_LOG_WARN,
                          "this message (%s) blocks its source: %zu wait behind it, and others are held up "
                          "by max_in_flight or max_in_flight_bytes",
                          blocker->state, behind);
    }
}

void tide_reporter_refresh(tide_reporter *reporter, int64_t uncommitted_ms, int64_t now_ns)
{
    const tide_window *window = reporter->env->window;
    tide_consumer_report *current = &reporter->current;
    const tide_job *oldest = window->oldest;
    while (oldest && tide_job_state_of(oldest) == TIDE_JOB_ORPHANED)
        oldest = oldest->newer;

    pthread_mutex_lock(&reporter->lock);
    tide_arena_reset(&reporter->arena, KEPT_ARENA_SIZE);
    current->in_flight = window->count;
    current->in_flight_bytes = window->size;
    current->publishing = window->publishing;
    current->uncommitted_age_ms = uncommitted_ms;
    current->oldest_age_ms = oldest ? (now_ns - oldest->fetched_ns) / TIDE_NS_PER_MS : 0;
    current->breaker = tide_dispatch_measure(reporter->env->dispatch).breaker;
    current->publish_problem = publish_problem(reporter);
    list_partitions(reporter, &window->partitions);
    list_retries(reporter, &window->timers, now_ns);
    pthread_mutex_unlock(&reporter->lock);
    refresh_blocker(reporter, now_ns);
}

void tide_reporter_visit(tide_reporter *reporter, tide_handler_thread *const *threads,
                         tide_consumer_visitor *visit, void *data)
{
    const tide_consumer_env *env = reporter->env;
    pthread_mutex_lock(&reporter->lock);
    tide_consumer_report report = reporter->current;
    tide_error problem;
    tide_source_describe(env->source, &report, &problem);
    report.late_dead_letters = atomic_load(&reporter->settler->refused_emits);
    int64_t now_ns = tide_env_now_ns(env);
    for (size_t i = 0; i < env->config->concurrency; i++)
        tide_handler_thread_describe(threads[i], &report, now_ns);
    visit(&report, data);
    pthread_mutex_unlock(&reporter->lock);
}
