/* Implements tide_source_host, and admits the delivered messages to the window. */
#include "scheduler/source_host.h"

#include "base/hash.h"
#include "pipeline/identity.h"
#include "scheduler/crash/quarantine.h"
#include "scheduler/jobs/window.h"
#include "scheduler/settle/requeue.h"
#include "scheduler/source.h"
#include "scheduler/supervisor.h"

#include <inttypes.h>
#include <stdlib.h>

enum {
    REQUEUE_DELAY_MS = 1000 /* a healthy backlog makes room within this time, and is not fetched twice */
};

static tide_consumer_host *host_of(tide_source_host *callbacks)
{
    return TIDE_CONTAINER_OF(callbacks, tide_consumer_host, callbacks);
}

/* `slot` is the offset of a connector hook in tide_hooks. */
static void call_hooks(const tide_consumer_env *env, size_t slot, tide_connector_event event)
{
    const tide_pipeline *pipeline = env->pipeline;
    event.connector = env->connection->name;
    event.consumer = pipeline->consumer.name;
    for (size_t i = 0; i < pipeline->hook_count; i++) {
        tide_connector_hook *hook;
        memcpy((void *)&hook, (const char *)&pipeline->hooks[i] + slot, sizeof hook);
        if (hook)
            hook(&event, pipeline->hooks[i].data);
    }
}

/* Every queue and list has room for every job. */
static bool add_jobs(tide_consumer_host *host)
{
    size_t count = host->env->window->capacity + TIDE_JOBS_PER_SLAB;
    return tide_job_queue_reserve(&host->delivered, count) &&
           tide_dispatch_reserve(host->env->dispatch, count) &&
           tide_array_reserve(&host->revoke->to_abandon, count) &&
           tide_array_reserve(&host->revoke->commit->to_acknowledge, count) &&
           tide_window_grow(host->env->window);
}

static tide_message *deliver(tide_source_host *callbacks)
{
    tide_consumer_host *host = host_of(callbacks);
    tide_window *window = host->env->window;
    if (host->env->source->failed || (window->spare.count == 0 && !add_jobs(host)))
        return NULL;
    tide_job *job = tide_window_make_job(window);
    tide_job_queue_push(&host->delivered, job);
    return &job->message;
}

static void schedule_requeue(tide_consumer_host *host)
{
    if (!tide_source_is_shared(host->env->source) && host->env->window->count > 0)
        host->requeue_at_ns = tide_time_after(tide_env_now_ns(host->env), REQUEUE_DELAY_MS);
}

static void assigned(tide_source_host *callbacks, tide_partition *partition)
{
    const tide_consumer_env *env = host_of(callbacks)->env;
    uint64_t seed = tide_journal_seed(env->pipeline->consumer.name, partition);
    if (!tide_partitions_add(&env->window->partitions, partition, seed, tide_env_now_ns(env))) {
        tide_source_fail(env->source, &(tide_error){"memory", "out of memory while taking a partition"});
        return;
    }
    schedule_requeue(host_of(callbacks));
    tide_pipeline_log(env->pipeline, NULL, TIDE_LOG_INFO, "assigned %s [%" PRId32 "]", partition->source,
                      partition->number);
    call_hooks(env, offsetof(tide_hooks, on_assigned),
               (tide_connector_event){.source = partition->source, .partition = partition->number});
}

static void revoking(tide_source_host *callbacks, tide_partition *partition, bool lost)
{
    const tide_consumer_env *env = host_of(callbacks)->env;
    if (partition->host_data)
        tide_partitions_advance(&env->window->partitions, partition->host_data,
                                lost ? TIDE_PARTITION_LOST : TIDE_PARTITION_REVOKING, tide_env_now_ns(env));
}

static void released(tide_source_host *callbacks, tide_partition *partition)
{
    const tide_consumer_env *env = host_of(callbacks)->env;
    tide_assigned_partition *assignment = partition->host_data;
    if (!assignment)
        return;
    bool lost = assignment->state == TIDE_PARTITION_LOST;
    tide_partitions_remove(&env->window->partitions, assignment);
    tide_pipeline_log(env->pipeline, NULL, lost ? TIDE_LOG_WARN : TIDE_LOG_INFO, "%s %s [%" PRId32 "]",
                      lost ? "lost" : "gave up", partition->source, partition->number);
    call_hooks(
        env, offsetof(tide_hooks, on_revoked),
        (tide_connector_event){.source = partition->source, .partition = partition->number, .lost = lost});
    schedule_requeue(host_of(callbacks));
}

static void connectivity(tide_source_host *callbacks, const char *problem)
{
    const tide_consumer_env *env = host_of(callbacks)->env;
    bool changed = tide_source_set_problem(env->source, problem);
    if (problem)
        tide_pipeline_log(env->pipeline, NULL, TIDE_LOG_WARN, "not connected: %s", problem);
    else if (changed)
        tide_pipeline_log(env->pipeline, NULL, TIDE_LOG_INFO, "connected");
    if (!changed)
        return;
    call_hooks(env, problem ? offsetof(tide_hooks, on_disconnected) : offsetof(tide_hooks, on_connected),
               (tide_connector_event){.reason = problem});
    tide_supervisor_notify(env->supervisor);
}

static void lag(tide_source_host *callbacks, tide_partition *partition, int64_t messages)
{
    (void)callbacks;
    if (partition->host_data)
        tide_partitions_set_lag(partition->host_data, messages);
}

static void count(tide_source_host *callbacks, tide_source_event event, uint64_t amount)
{
    tide_source_count(host_of(callbacks)->env->source, event, amount);
}

tide_source_host *tide_consumer_host_init(tide_consumer_host *host, const tide_consumer_env *env,
                                          tide_revoke *revoke, uint64_t lane_seed)
{
    *host =
        (tide_consumer_host){.callbacks = {deliver, assigned, revoking, released, connectivity, lag, count},
                             .env = env,
                             .revoke = revoke,
                             .lane_seed = lane_seed,
                             .requeue_at_ns = TIDE_NEVER};
    return &host->callbacks;
}

void tide_consumer_host_free(tide_consumer_host *host)
{
    free((void *)host->delivered.items);
}

/* The top bit keeps a lane's key from being 0. */
static uint64_t lane_of(const tide_job *job, tide_ordering ordering, uint64_t seed)
{
    const uint64_t ordered = UINT64_C(1) << 63;
    if (ordering == TIDE_ORDER_BY_PARTITION)
        return tide_job_partition(job)->seed | ordered;
    if (ordering == TIDE_ORDER_NONE || !job->message.key.data)
        return 0;
    return tide_hash(job->message.key, seed) | ordered;
}

/* The jobs join their lanes in a second loop, by which time the lanes' slots are in the cache. */
void tide_consumer_host_admit(tide_consumer_host *host)
{
    tide_job_queue *delivered = &host->delivered;
    const tide_consumer_env *env = host->env;
    const tide_consumer_config *config = env->config;
    tide_window *window = env->window;
    int64_t now_ns = tide_env_now_ns(env);
    for (size_t left = delivered->count; left > 0; left--) {
        tide_job *job = tide_job_queue_next(delivered);
        tide_window_add(window, job, now_ns);
        if (tide_job_partition(job)->state != TIDE_PARTITION_OWNED ||
            (config->select && !config->select(&job->message, config->select_data))) {
            tide_revoke_add(host->revoke, job);
            continue;
        }
        tide_quarantine_examine(env, job);
        job->lane = lane_of(job, config->ordering, host->lane_seed);
        tide_lanes_prefetch(&window->lanes, job);
        tide_job_queue_push(delivered, job);
    }
    for (size_t i = 0; i < delivered->count; i++) {
        tide_job *job = tide_job_queue_at(delivered, i);
        if (job->lane != 0)
            tide_lanes_join(&window->lanes, job);
    }
    tide_revoke_abandon(host->revoke, now_ns);
    tide_dispatch_admit(env->dispatch, delivered);
}

void tide_consumer_host_rebalance(tide_consumer_host *host, int64_t now_ns)
{
    if (now_ns >= host->requeue_at_ns && !host->env->source->failed && tide_requeue(host->env, now_ns))
        host->requeue_at_ns = TIDE_NEVER;
}
