/* A partition is blocked when three things hold: it has messages that stay unread, it has used up its share
 * of the window, and the cause is a key or a failure, and not that the handlers have enough else to do. */
#include "scheduler/blocking.h"

#include "scheduler/dispatch/dispatch.h"
#include "scheduler/jobs/window.h"
#include "scheduler/settle/requeue.h"
#include "scheduler/source.h"

enum {
    STUCK_AFTER_MS = 1000,
    SLOW_AFTER_MS = 10000, /* a first attempt is given longer before it is said to block */
};

/* A few messages are settled between two reads, and a source may count their framing too. */
static bool is_near(size_t amount, size_t limit)
{
    return amount >= limit - (limit / 8);
}

/* For messages or for bytes. A shared queue's sources have equal shares. Otherwise a partition may exceed its
 * reserved share until only those of the others are left. */
static bool has_used_share(const tide_consumer_env *env, size_t window, size_t held, size_t held_by_all)
{
    size_t partitions = env->window->partitions.list.count;
    if (tide_source_is_shared(env->source)) {
        size_t sources = env->config->source.source_count;
        return held > 0 && is_near(held, window / (sources > partitions ? sources : partitions));
    }
    size_t share = tide_requeue_share(window, partitions);
    size_t of_others = share * (partitions > 2 ? partitions - 1 : 1);
    return is_near(held, share) &&
           is_near(held_by_all, window - (of_others < window / 2 ? of_others : window / 2));
}

void tide_blocking_sample(const tide_consumer_env *env)
{
    const tide_source_options *limits = &env->config->source;
    const tide_window *window = env->window;
    for (size_t i = 0; i < env->window->partitions.list.count; i++) {
        tide_assigned_partition *partition = env->window->partitions.list.items[i];
        partition->blocking.reached_share |=
            has_used_share(env, limits->max_in_flight, partition->count, window->count) ||
            has_used_share(env, limits->max_in_flight_bytes,
                           partition->bytes + (partition->count * TIDE_FRAMING_SIZE),
                           window->size + (window->count * TIDE_FRAMING_SIZE));
    }
}

/* Returns whether the partition has overdue messages, and none was read since the last check. A source may
 * wait for much room before it reads again, so the share counts as used up until it does. */
static bool advance(tide_assigned_partition *partition)
{
    tide_blocking *blocking = &partition->blocking;
    uint64_t read = partition->acknowledged + partition->count;
    bool has_read = read > blocking->previous_read;
    *blocking = (tide_blocking){
        .end = blocking->end,
        .previous_end = blocking->end,
        .previous_read = read,
        .at_share = blocking->reached_share || (blocking->at_share && !has_read),
        .overdue =
            partition->state == TIDE_PARTITION_OWNED && read < blocking->previous_end && read < blocking->end,
    };
    return blocking->overdue && !has_read;
}

static bool is_unfinished(const tide_job *job)
{
    return job && tide_job_is_in(job, TIDE_JOBS_UNFINISHED);
}

/* Of lanes that are equally long, the oldest wins. */
static void measure_lanes(const tide_window *window)
{
    for (const tide_job *job = window->oldest; job; job = job->newer) {
        if (!tide_job_is_in(job, TIDE_JOBS_IN_LANE))
            continue;
        tide_blocking *blocking = &tide_job_partition(job)->blocking;
        blocking->waiting +=
            job->backoff_count > 0 || (is_unfinished(job) && is_unfinished(job->predecessor));
        if (job->predecessor)
            continue;
        size_t length = 0;
        for (const tide_job *member = job; member; member = member->successor)
            length++;
        if (length > blocking->longest_lane) {
            blocking->longest_lane = length;
            blocking->head = job;
        }
    }
}

/* Whether the job has been in flight, and its partition has settled nothing, for that long. */
static bool has_stalled_for(const tide_job *job, int64_t duration_ms, int64_t now_ns)
{
    int64_t settled_ns = tide_job_partition(job)->acknowledged_ns;
    return now_ns >=
           tide_time_after(settled_ns > job->fetched_ns ? settled_ns : job->fetched_ns, duration_ms);
}

static bool is_stalled(const tide_assigned_partition *partition, int64_t now_ns)
{
    const tide_job *head = partition->blocking.head;
    bool is_failing = head->backoff_count > 0 || tide_job_is_in(head, TIDE_JOBS_PUBLISHING);
    return has_stalled_for(head, is_failing ? STUCK_AFTER_MS : SLOW_AFTER_MS, now_ns);
}

/* When a partition is one lane, its unread messages could not run sooner however much were read. */
static bool is_filled_by_few_keys(const tide_consumer_env *env, const tide_assigned_partition *partition,
                                  bool idle)
{
    const tide_blocking *blocking = &partition->blocking;
    return env->config->ordering != TIDE_ORDER_BY_PARTITION && 2 * blocking->waiting > partition->count &&
           (idle || 2 * blocking->longest_lane > partition->count);
}

/* Unconfirmed emits that fill the window stop every key, whether or not its messages have been read. */
static const tide_job *find_stuck_emit(const tide_consumer_env *env, int64_t now_ns, size_t *behind)
{
    tide_dispatch_load load = tide_dispatch_measure(env->dispatch);
    *behind = load.backlogged ? load.ready : 0;
    const tide_job *job = *behind > 0 ? env->window->oldest : NULL;
    while (job && !tide_job_is_in(job, TIDE_JOBS_PUBLISHING))
        job = job->newer;
    return job && has_stalled_for(job, STUCK_AFTER_MS, now_ns) ? job : NULL;
}

const tide_job *tide_blocking_check(const tide_consumer_env *env, int64_t now_ns, size_t *behind)
{
    bool any_starved = false;
    bool any_held_up = false;
    for (size_t i = 0; i < env->window->partitions.list.count; i++) {
        tide_assigned_partition *partition = env->window->partitions.list.items[i];
        any_starved |= advance(partition);
        any_held_up |= partition->blocking.at_share && partition->blocking.overdue;
    }
    /* A partition that fills the whole window holds up the others, even if all of its own is read. */
    const tide_source_options *limits = &env->config->source;
    any_starved &=
        env->window->count >= limits->max_in_flight || env->window->size >= limits->max_in_flight_bytes;
    if (!any_held_up && !any_starved)
        return find_stuck_emit(env, now_ns, behind);

    measure_lanes(env->window);
    tide_dispatch_load load = tide_dispatch_measure(env->dispatch);
    bool idle = load.ready == 0 && load.running < env->config->concurrency;
    tide_blocking worst = {0};
    for (size_t i = 0; i < env->window->partitions.list.count; i++) {
        const tide_assigned_partition *partition = env->window->partitions.list.items[i];
        const tide_blocking *blocking = &partition->blocking;
        if (blocking->at_share && (blocking->overdue || any_starved) &&
            blocking->longest_lane > worst.longest_lane &&
            (is_stalled(partition, now_ns) || is_filled_by_few_keys(env, partition, idle)))
            worst = *blocking;
    }
    if (!worst.head)
        return find_stuck_emit(env, now_ns, behind);
    *behind = worst.longest_lane - 1;
    return worst.head;
}
