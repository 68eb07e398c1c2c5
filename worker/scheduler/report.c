/* Describes a consumer to the outside, and names the message that blocks it. */
#include "pipeline/dead_letter.h"
#include "scheduler/consumer.h"

enum {
    RETRIES_SHOWN = 8,
    KEPT_ARENA_SIZE = 1 << 20,
    WARNING_INTERVAL_MS = 30000,
};

void tide_report_init(tide_consumer *consumer)
{
    tide_report *report = &consumer->report;
    pthread_mutex_init(&report->lock, NULL);
    tide_error_set(&report->problem, TIDE_NOT_YET, "connector", "still connecting");
    report->current = (tide_consumer_report){.name = consumer->pipeline->consumer.name,
                                             .index = consumer->pipeline->index,
                                             .connector = consumer->connection->name,
                                             .connector_kind = consumer->connection->connector->name,
                                             .group = consumer->pipeline->group,
                                             .problem = report->problem.message};
}

void tide_report_free(tide_report *report)
{
    tide_arena_free(&report->arena);
    tide_arena_free(&report->blocker_arena);
    pthread_mutex_destroy(&report->lock);
}

void tide_report_connectivity(tide_report *report, tide_logger *logger, const char *problem)
{
    pthread_mutex_lock(&report->lock);
    if (problem) {
        tide_error_set(&report->problem, TIDE_FAILED, "connector", "%s", problem);
        tide_logger_redact(logger, report->problem.message);
    }
    report->current.connected = !problem;
    report->current.problem = problem ? report->problem.message : NULL;
    pthread_mutex_unlock(&report->lock);
}

void tide_report_refusal(tide_report *report, const tide_error *refusal)
{
    tide_error_set(&report->refusal, TIDE_INVALID, refusal->kind, "%s", refusal->message);
}

bool tide_report_late_dead_letter(tide_consumer *consumer, tide_job *job, uint32_t attempts,
                                  const tide_error *error)
{
    if (!tide_dead_letter_stage(consumer->pipeline, &job->message, attempts, error, &job->outgoing))
        return false;
    job->outcome = TIDE_DEAD_LETTER;
    tide_pipeline_log(consumer->pipeline, &job->message, TIDE_LOG_ERROR, "dead letter to %s: %s: %s",
                      job->outgoing.first->record.destination, error->kind, error->message);
    atomic_fetch_add(&consumer->report.late_dead_letters, 1);
    return true;
}

static const char *keep_text(tide_arena *arena, const char *text)
{
    const char *copy = text ? tide_arena_copy(arena, tide_text(text)) : NULL;
    return copy ? copy : "";
}

static const char *state_of(const tide_job *job)
{
    if (job->phase == TIDE_PHASE_PUBLISHING || job->phase == TIDE_PHASE_CONFIRMED)
        return "publishing";
    if (job->backoff_count > 0)
        return "retrying";
    return job->turn == TIDE_TURN_RUNNING ? "running" : "queued";
}

/* Hold the dispatch lock. A running job's attempts belong to its thread, so its backoff_count stand in. */
static const tide_message_report *describe(tide_arena *arena, const tide_job *job, int64_t now_ns)
{
    tide_message_report *message = tide_arena_take(arena, sizeof *message);
    if (message)
        *message = (tide_message_report){
            .source = keep_text(arena, job->message.partition->source),
            .partition = job->message.partition->number,
            .id = keep_text(arena, tide_message_id(&job->message, (char[TIDE_MESSAGE_ID_SIZE]){0})),
            .state = state_of(job),
            .error_kind = keep_text(arena, job->phase == TIDE_PHASE_BACKING_OFF ? job->error_kind : NULL),
            .attempts = job->turn == TIDE_TURN_RUNNING ? job->backoff_count : job->attempts,
            .age_ms = (now_ns - job->fetched_ns) / TIDE_NS_PER_MS,
        };
    return message;
}

static void list_partitions(tide_consumer *consumer, tide_consumer_report *current)
{
    tide_arena *arena = &consumer->report.arena;
    size_t count = consumer->partitions.count;
    tide_partition_report *partitions = tide_arena_take(arena, count * sizeof *partitions);
    const tide_partition_report **list =
        (const tide_partition_report **)tide_arena_take(arena, count * sizeof(void *));
    current->partitions = list;
    current->partition_count = partitions && list ? count : 0;
    for (size_t i = 0; i < current->partition_count; i++) {
        const tide_partition_state *state = consumer->partitions.items[i];
        partitions[i] = (tide_partition_report){keep_text(arena, state->partition->source),
                                                state->partition->number, state->lag};
        list[i] = &partitions[i];
    }
}

/* Returns how many dead letters wait to be offered again. */
static size_t list_retries(tide_consumer *consumer, tide_consumer_report *current, int64_t now_ns)
{
    tide_arena *arena = &consumer->report.arena;
    const tide_timers *timers = &consumer->window.timers;
    const tide_message_report **list =
        (const tide_message_report **)tide_arena_take(arena, RETRIES_SHOWN * sizeof(void *));
    current->retries = list;
    current->retry_count = 0;
    current->retrying = 0;
    for (size_t i = 0; i < timers->count; i++) {
        const tide_job *job = timers->items[i].job;
        if (job->phase != TIDE_PHASE_BACKING_OFF)
            continue;
        current->retrying++;
        if (list && current->retry_count < RETRIES_SHOWN &&
            (list[current->retry_count] = describe(arena, job, now_ns)))
            current->retry_count++;
    }
    return timers->count - current->retrying;
}

static const char *publish_problem(tide_consumer *consumer, bool refused)
{
    tide_scheduler *scheduler = consumer->scheduler;
    tide_error problem;
    bool stalled = false;
    for (size_t i = 0; consumer->publishing > 0 && !stalled && i < scheduler->options.connection_count; i++)
        stalled = tide_publisher_stalled(scheduler->publishers[i], &problem);
    if (!stalled && !refused)
        return NULL;
    char *text = tide_arena_copy(&consumer->report.arena,
                                 tide_text(refused ? consumer->report.refusal.message : problem.message));
    if (text)
        tide_logger_redact(consumer->pipeline->logger, text);
    return text;
}

static void renew_blocker(tide_consumer *consumer, int64_t now_ns)
{
    tide_report *report = &consumer->report;
    tide_blocking_sample(consumer);
    if (now_ns < report->next_check_ns)
        return;
    report->next_check_ns = tide_time_after(now_ns, TIDE_BLOCKING_CHECK_MS);
    size_t behind = 0;
    const tide_job *job = tide_blocking_check(consumer, now_ns, &behind);

    pthread_mutex_lock(&report->lock);
    tide_arena_reset(&report->blocker_arena, KEPT_ARENA_SIZE);
    tide_dispatch_lock(&consumer->dispatch);
    const tide_message_report *blocker = job ? describe(&report->blocker_arena, job, now_ns) : NULL;
    pthread_mutex_unlock(&consumer->dispatch.lock);
    report->current.blocker = blocker;
    pthread_mutex_unlock(&report->lock);

    if (!blocker) {
        report->next_warning_ns = 0;
    } else if (now_ns >= report->next_warning_ns) {
        report->next_warning_ns = tide_time_after(now_ns, WARNING_INTERVAL_MS);
        tide_pipeline_log(consumer->pipeline, &job->message, TIDE_LOG_WARN,
                          "this message (%s) blocks its source: %zu wait behind it, and others are held up "
                          "by max_in_flight or max_in_flight_bytes",
                          blocker->state, behind);
    }
}

void tide_report_renew(tide_consumer *consumer, int64_t now_ns)
{
    tide_report *report = &consumer->report;
    tide_consumer_report *current = &report->current;
    const tide_job *oldest = consumer->window.oldest;
    while (oldest && oldest->phase == TIDE_PHASE_ORPHANED)
        oldest = oldest->newer;

    pthread_mutex_lock(&report->lock);
    tide_arena_reset(&report->arena, KEPT_ARENA_SIZE);
    current->in_flight = consumer->window.count;
    current->in_flight_bytes = consumer->window.size;
    current->publishing = consumer->publishing;
    current->uncommitted_age_ms = consumer->uncommitted_ms;
    current->oldest_age_ms = oldest ? (now_ns - oldest->fetched_ns) / TIDE_NS_PER_MS : 0;
    list_partitions(consumer, current);

    tide_dispatch_lock(&consumer->dispatch);
    current->breaker = consumer->dispatch.throttle.breaker;
    size_t refused = list_retries(consumer, current, now_ns);
    pthread_mutex_unlock(&consumer->dispatch.lock);

    current->publish_problem = publish_problem(consumer, refused > 0);
    pthread_mutex_unlock(&report->lock);
    renew_blocker(consumer, now_ns);
}

/* The threads are asked directly, so that the answer holds even if the I/O thread itself is stuck. */
static void count_threads(const tide_consumer *consumer, tide_consumer_report *shown)
{
    int64_t now_ns = tide_consumer_now_ns(consumer);
    int64_t timeout_ms = consumer->pipeline->timeout_ms;
    for (size_t i = 0; i < consumer->config->concurrency; i++) {
        int64_t started_ns = atomic_load_explicit(&consumer->threads[i].started_ns, memory_order_relaxed);
        int64_t hung_at_ns =
            tide_time_after(tide_time_after(started_ns, timeout_ms), consumer->config->hang_grace_ms);
        shown->running += started_ns != TIDE_NEVER;
        shown->hung += timeout_ms > 0 && now_ns >= hung_at_ns;
    }
}

void tide_report_visit(tide_consumer *consumer, tide_consumer_visitor *visit, void *data)
{
    tide_report *report = &consumer->report;
    pthread_mutex_lock(&report->lock);
    tide_consumer_report shown = report->current;
    count_threads(consumer, &shown);
    shown.rebalances = atomic_load(&report->source_events[TIDE_SOURCE_REBALANCED]);
    shown.claimed = atomic_load(&report->source_events[TIDE_SOURCE_CLAIMED]);
    shown.lost = atomic_load(&report->source_events[TIDE_SOURCE_LOST]);
    shown.late_dead_letters = atomic_load(&report->late_dead_letters);
    visit(&shown, data);
    pthread_mutex_unlock(&report->lock);
}
