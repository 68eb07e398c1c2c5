/* The scheduler's side of a source: what it says about partitions, and the messages that it delivers. */
#include "base/hash.h"
#include "scheduler/consumer.h"

#include <inttypes.h>
#include <stdlib.h>

static tide_consumer *consumer_of(tide_source_host *host)
{
    return TIDE_CONTAINER_OF(host, tide_consumer, host);
}

/* `slot` is the offset of a connector hook in tide_hooks. */
static void notify(tide_consumer *consumer, size_t slot, tide_connector_event event)
{
    const tide_pipeline *pipeline = consumer->pipeline;
    event.connector = consumer->connection->name;
    event.consumer = pipeline->consumer.name;
    for (size_t i = 0; i < pipeline->hook_count; i++) {
        tide_connector_hook *hook;
        memcpy((void *)&hook, (const char *)&pipeline->hooks[i] + slot, sizeof hook);
        if (hook)
            hook(&event, pipeline->hooks[i].data);
    }
}

/* Every queue has room for every job. */
static bool add_jobs(tide_consumer *consumer)
{
    tide_dispatch *dispatch = &consumer->dispatch;
    size_t count = consumer->window.capacity + TIDE_JOBS_PER_SLAB;
    tide_dispatch_lock(dispatch);
    bool reserved =
        tide_job_queue_reserve(&dispatch->ready, count) && tide_job_queue_reserve(&dispatch->done, count);
    pthread_mutex_unlock(&dispatch->lock);
    return reserved && tide_job_queue_reserve(&consumer->delivered, count) &&
           tide_job_queue_reserve(&consumer->collected, count) && tide_window_grow(&consumer->window);
}

static tide_message *deliver(tide_source_host *host)
{
    tide_consumer *consumer = consumer_of(host);
    if (consumer->broken || (consumer->window.spare.count == 0 && !add_jobs(consumer)))
        return NULL;
    tide_job *job = tide_window_make_job(&consumer->window);
    tide_job_queue_push(&consumer->delivered, job);
    return &job->message;
}

static void assigned(tide_source_host *host, tide_partition *partition)
{
    tide_consumer *consumer = consumer_of(host);
    tide_partition_state *state = malloc(sizeof *state);
    if (!state || !tide_array_push(&consumer->partitions, state)) {
        free(state);
        partition->host_data = NULL;
        tide_io_thread_fail(consumer, &(tide_error){"memory", "out of memory while taking a partition"});
        return;
    }
    *state = (tide_partition_state){.partition = partition,
                                    .seed = tide_journal_seed(consumer->pipeline->consumer.name, partition),
                                    .lag = -1,
                                    .blocking.end = UINT64_MAX,
                                    .settled_ns = tide_consumer_now_ns(consumer),
                                    .revoking = consumer->drain.begun};
    partition->host_data = state;
    tide_requeue_schedule(consumer);
    tide_pipeline_log(consumer->pipeline, NULL, TIDE_LOG_INFO, "assigned %s [%" PRId32 "]", partition->source,
                      partition->number);
    notify(consumer, offsetof(tide_hooks, on_assigned),
           (tide_connector_event){.source = partition->source, .partition = partition->number});
}

static void revoking(tide_source_host *host, tide_partition *partition, bool lost)
{
    tide_consumer *consumer = consumer_of(host);
    tide_partition_state *state = partition->host_data;
    if (!state)
        return;
    if (!state->revoking)
        state->revoked_ns = tide_consumer_now_ns(consumer);
    state->revoking = true;
    state->lost |= lost;
    state->fenced |= lost;
    consumer->must_revoke = true;
}

static void released(tide_source_host *host, tide_partition *partition)
{
    tide_consumer *consumer = consumer_of(host);
    tide_partition_state *state = partition->host_data;
    if (!state)
        return;
    for (size_t i = 0; i < consumer->partitions.count; i++)
        if (consumer->partitions.items[i] == state)
            consumer->partitions.items[i] = consumer->partitions.items[--consumer->partitions.count];
    tide_pipeline_log(consumer->pipeline, NULL, state->lost ? TIDE_LOG_WARN : TIDE_LOG_INFO,
                      "%s %s [%" PRId32 "]", state->lost ? "lost" : "gave up", partition->source,
                      partition->number);
    notify(consumer, offsetof(tide_hooks, on_revoked),
           (tide_connector_event){
               .source = partition->source, .partition = partition->number, .lost = state->lost});
    partition->host_data = NULL;
    free(state);
    tide_requeue_schedule(consumer);
}

static void connectivity(tide_source_host *host, const char *problem)
{
    tide_consumer *consumer = consumer_of(host);
    bool was_connected = atomic_load(&consumer->connected);
    tide_report_connectivity(&consumer->report, consumer->pipeline->logger, problem);
    atomic_store(&consumer->connected, !problem);
    if (problem)
        tide_pipeline_log(consumer->pipeline, NULL, TIDE_LOG_WARN, "not connected: %s", problem);
    else if (!was_connected)
        tide_pipeline_log(consumer->pipeline, NULL, TIDE_LOG_INFO, "connected");
    if (was_connected == !problem)
        return;
    notify(consumer, problem ? offsetof(tide_hooks, on_disconnected) : offsetof(tide_hooks, on_connected),
           (tide_connector_event){.reason = problem});
    tide_scheduler_announce(consumer->scheduler);
}

static void lag(tide_source_host *host, tide_partition *partition, int64_t messages)
{
    (void)host;
    tide_partition_state *state = partition->host_data;
    if (!state)
        return;
    state->lag = messages;
    state->blocking.end = messages < 0 ? UINT64_MAX : state->acknowledged + (uint64_t)messages;
}

static void count(tide_source_host *host, tide_source_event event, uint64_t amount)
{
    if (event <= TIDE_SOURCE_LOST)
        atomic_fetch_add(&consumer_of(host)->report.source_events[event], amount);
    else if (event == TIDE_SOURCE_STILL_MEMBER)
        tide_journal_note_still_member(consumer_of(host)->scheduler->options.journal);
}

const tide_source_host tide_source_host_callbacks = {.deliver = deliver,
                                                     .assigned = assigned,
                                                     .revoking = revoking,
                                                     .released = released,
                                                     .connectivity = connectivity,
                                                     .lag = lag,
                                                     .count = count};

void tide_source_host_unpin(tide_consumer *consumer, tide_job *job)
{
    if (tide_job_copy_message(job))
        consumer->connection->connector->source->unpin(consumer->source, &job->message);
}

/* The top bit keeps a lane's key from being 0. */
static uint64_t lane_of(const tide_consumer *consumer, const tide_job *job)
{
    const uint64_t ordered = UINT64_C(1) << 63;
    tide_ordering ordering = consumer->config->ordering;
    if (ordering == TIDE_ORDER_BY_PARTITION)
        return tide_job_partition(job)->seed | ordered;
    if (ordering == TIDE_ORDER_NONE || !job->message.key.data)
        return 0;
    return tide_hash(job->message.key, consumer->lane_seed) | ordered;
}

/* Everything that needs no lock: the window, the hash, the lane. Keeps in `delivered` what is to run. */
static void prepare(tide_consumer *consumer)
{
    const tide_consumer_config *config = consumer->config;
    tide_window *window = &consumer->window;
    int64_t now_ns = tide_consumer_now_ns(consumer);
    tide_job_queue *delivered = &consumer->delivered;
    for (size_t left = delivered->count; left > 0; left--) {
        tide_job *job = tide_job_queue_next(delivered);
        tide_partition_state *state = tide_job_partition(job);
        tide_window_add(window, job, now_ns);
        state->count++;
        state->bytes += job->size;
        if (state->revoking || (config->select && !config->select(&job->message, config->select_data))) {
            window->settling.items[window->settling.count++] = &job->message;
            continue;
        }
        tide_quarantine_examine(consumer, job);
        job->lane = lane_of(consumer, job);
        tide_lanes_prefetch(&window->lanes, job);
        tide_job_queue_push(delivered, job);
    }
    for (size_t i = 0; i < delivered->count; i++) {
        tide_job *job = tide_job_queue_at(delivered, i);
        if (job->lane != 0)
            tide_lanes_join(&window->lanes, job);
    }
    tide_revoke_abandon(consumer);
}

void tide_source_host_admit(tide_consumer *consumer)
{
    if (consumer->delivered.count == 0)
        return;
    atomic_store(&consumer->idle_at, 0);
    prepare(consumer);

    tide_dispatch *dispatch = &consumer->dispatch;
    tide_dispatch_lock(dispatch);
    while (consumer->delivered.count > 0) {
        tide_job *job = tide_job_queue_next(&consumer->delivered);
        if (job->predecessor)
            job->predecessor->successor = job;
        if (!job->predecessor || job->predecessor->turn == TIDE_TURN_DONE)
            tide_dispatch_make_ready(dispatch, job);
    }
    for (tide_job *job; (job = tide_window_next_long_borrower(&consumer->window));)
        if (job->turn != TIDE_TURN_RUNNING && job->phase != TIDE_PHASE_ORPHANED)
            tide_source_host_unpin(consumer, job);
    tide_dispatch_unlock_and_wake_one(dispatch);
}
