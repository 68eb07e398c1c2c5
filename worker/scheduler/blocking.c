/* A partition is blocked when three things hold: it has messages that stay unread, it has used up its share
 * of the window, and the cause is a key or a failure, and not that the handlers have enough else to do. */
#include "scheduler/consumer.h"

enum {
    STUCK_AFTER_MS = 1000,
    SLOW_AFTER_MS = 10000, /* a first attempt is given longer before it is said to block */
};

/* A few messages leave between two reads, and a source may count their framing too. */
static bool is_near(size_t amount, size_t limit)
{
    return amount >= limit - (limit / 8);
}

/* For messages or for bytes. A shared queue's sources have equal shares. Otherwise a partition may exceed its
 * reserved share until only those of the others are left. */
static bool has_used_share(const tide_consumer *consumer, size_t window, size_t held, size_t held_by_all)
{
    size_t partitions = consumer->partitions.count;
    if (tide_consumer_shares_queue(consumer)) {
        size_t sources = consumer->config->source.source_count;
        return held > 0 && is_near(held, window / (sources > partitions ? sources : partitions));
    }
    size_t share = tide_requeue_share(window, partitions);
    size_t of_others = share * (partitions > 2 ? partitions - 1 : 1);
    return is_near(held, share) &&
           is_near(held_by_all, window - (of_others < window / 2 ? of_others : window / 2));
}

void tide_blocking_sample(tide_consumer *consumer)
{
    const tide_source_options *limits = &consumer->config->source;
    const tide_window *window = &consumer->window;
    for (size_t i = 0; i < consumer->partitions.count; i++) {
        tide_partition_state *state = consumer->partitions.items[i];
        state->blocking.reached_share |=
            has_used_share(consumer, limits->max_in_flight, state->count, window->count) ||
            has_used_share(consumer, limits->max_in_flight_bytes,
                           state->bytes + (state->count * TIDE_FRAMING_SIZE),
                           window->size + (window->count * TIDE_FRAMING_SIZE));
    }
}

/* Returns whether the partition has overdue messages, and none was read since the last check. A source may
 * wait for much room before it reads again, so the share counts as used up until it does. */
static bool advance(tide_partition_state *state)
{
    tide_blocking *blocking = &state->blocking;
    uint64_t read = state->acknowledged + state->count;
    bool has_read = read > blocking->previous_read;
    *blocking = (tide_blocking){
        .end = blocking->end,
        .previous_end = blocking->end,
        .previous_read = read,
        .at_share = blocking->reached_share || (blocking->at_share && !has_read),
        .overdue = !state->revoking && read < blocking->previous_end && read < blocking->end,
    };
    return blocking->overdue && !has_read;
}

static bool is_unfinished(const tide_job *job)
{
    return job && (job->phase == TIDE_PHASE_DISPATCHED || job->phase == TIDE_PHASE_BACKING_OFF);
}

/* Of lanes that are equally long, the oldest wins. */
static void measure_lanes(const tide_window *window)
{
    for (const tide_job *job = window->oldest; job; job = job->newer) {
        if (job->phase == TIDE_PHASE_ORPHANED)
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

/* Whether the job has been held, and its partition has settled nothing, for that long. */
static bool has_stood_still(const tide_job *job, int64_t duration_ms, int64_t now_ns)
{
    int64_t settled_ns = tide_job_partition(job)->settled_ns;
    return now_ns >=
           tide_time_after(settled_ns > job->fetched_ns ? settled_ns : job->fetched_ns, duration_ms);
}

static bool is_stalled(const tide_partition_state *state, int64_t now_ns)
{
    const tide_job *head = state->blocking.head;
    bool troubled = head->backoff_count > 0 || head->phase == TIDE_PHASE_PUBLISHING;
    return has_stood_still(head, troubled ? STUCK_AFTER_MS : SLOW_AFTER_MS, now_ns);
}

static bool has_idle_thread(tide_consumer *consumer)
{
    tide_dispatch *dispatch = &consumer->dispatch;
    tide_dispatch_lock(dispatch);
    bool idle = dispatch->ready.count == 0 && dispatch->running < consumer->config->concurrency;
    pthread_mutex_unlock(&dispatch->lock);
    return idle;
}

/* When a partition is one lane, its unread messages could not run sooner however much were read. */
static bool is_filled_by_few_keys(const tide_consumer *consumer, const tide_partition_state *state, bool idle)
{
    const tide_blocking *blocking = &state->blocking;
    return consumer->config->ordering != TIDE_ORDER_BY_PARTITION && 2 * blocking->waiting > state->count &&
           (idle || 2 * blocking->longest_lane > state->count);
}

/* Unconfirmed emits that fill the window stop every key, whether or not its messages have been read. */
static const tide_job *find_stuck_emit(tide_consumer *consumer, int64_t now_ns, size_t *behind)
{
    tide_dispatch_lock(&consumer->dispatch);
    *behind = tide_consumer_backlogged(consumer) ? consumer->dispatch.ready.count : 0;
    pthread_mutex_unlock(&consumer->dispatch.lock);
    const tide_job *job = *behind > 0 ? consumer->window.oldest : NULL;
    while (job && job->phase != TIDE_PHASE_PUBLISHING)
        job = job->newer;
    return job && has_stood_still(job, STUCK_AFTER_MS, now_ns) ? job : NULL;
}

const tide_job *tide_blocking_check(tide_consumer *consumer, int64_t now_ns, size_t *behind)
{
    bool any_starved = false;
    bool any_held_up = false;
    for (size_t i = 0; i < consumer->partitions.count; i++) {
        tide_partition_state *state = consumer->partitions.items[i];
        any_starved |= advance(state);
        any_held_up |= state->blocking.at_share && state->blocking.overdue;
    }
    /* A partition that fills the whole window holds up the others, even if all of its own is read. */
    const tide_source_options *limits = &consumer->config->source;
    any_starved &= consumer->window.count >= limits->max_in_flight ||
                   consumer->window.size >= limits->max_in_flight_bytes;
    if (!any_held_up && !any_starved)
        return find_stuck_emit(consumer, now_ns, behind);

    measure_lanes(&consumer->window);
    bool idle = has_idle_thread(consumer);
    tide_blocking worst = {0};
    for (size_t i = 0; i < consumer->partitions.count; i++) {
        const tide_partition_state *state = consumer->partitions.items[i];
        const tide_blocking *blocking = &state->blocking;
        if (blocking->at_share && (blocking->overdue || any_starved) &&
            blocking->longest_lane > worst.longest_lane &&
            (is_stalled(state, now_ns) || is_filled_by_few_keys(consumer, state, idle)))
            worst = *blocking;
    }
    if (!worst.head)
        return find_stuck_emit(consumer, now_ns, behind);
    *behind = worst.longest_lane - 1;
    return worst.head;
}
