/* Returns unstarted messages to the source, so that a newly assigned partition gets its share of the window.
 *
 * A source that can requeue reserves half of the window for its partitions, in equal shares. It keeps those
 * shares free by itself, but cannot undo what it delivered before the assignment changed. One pass after each
 * change is therefore enough, and no message can go back and forth. */
#include "scheduler/consumer.h"

#include <inttypes.h>
#include <stdlib.h>

enum {
    GRACE_MS = 1000 /* a healthy backlog makes room within this time, and is not fetched twice */
};

void tide_requeue_schedule(tide_consumer *consumer)
{
    if (consumer->connection->connector->source->requeue && consumer->window.count > 0)
        consumer->requeue_at_ns = tide_time_after(tide_consumer_now_ns(consumer), GRACE_MS);
}

static size_t above(size_t amount, size_t limit)
{
    return amount > limit ? amount - limit : 0;
}

size_t tide_requeue_share(size_t window, size_t partitions)
{
    size_t share = window / (2 * (partitions > 2 ? partitions : 2));
    return share > 0 ? share : 1;
}

/* How much must leave the window before every partition can have its share. */
static tide_room measure_excess(const tide_consumer *consumer, tide_room share)
{
    tide_room needed = {0};
    for (size_t i = 0; i < consumer->partitions.count; i++) {
        const tide_partition_state *state = consumer->partitions.items[i];
        needed.messages += share.messages + above(state->count, share.messages);
        needed.bytes += share.bytes + above(state->bytes, share.bytes);
    }
    const tide_source_options *limits = &consumer->config->source;
    return (tide_room){above(needed.messages, limits->max_in_flight),
                       above(needed.bytes, limits->max_in_flight_bytes)};
}

/* Hold the dispatch lock, with the batches closed. */
static bool is_unstarted_tail(const tide_job *job)
{
    return job->phase == TIDE_PHASE_DISPATCHED && job->backoff_count == 0 && !job->successor &&
           (job->turn == TIDE_TURN_WAITING || job->turn == TIDE_TURN_READY);
}

/* Moves the newest jobs of partitions above their share into the window's `settling`. */
static void select_jobs(tide_consumer *consumer, tide_room share, tide_room excess)
{
    tide_dispatch *dispatch = &consumer->dispatch;
    tide_dispatch_lock(dispatch);
    tide_dispatch_close_batches(dispatch);
    for (tide_job *job = consumer->window.newest; job && (excess.messages || excess.bytes);
         job = job->older) {
        if (!is_unstarted_tail(job))
            continue;
        tide_partition_state *state = tide_job_partition(job);
        tide_room over = {above(state->count, share.messages), above(state->bytes, share.bytes)};
        if (state->revoking || !((excess.messages && over.messages) || (excess.bytes && over.bytes)))
            continue;
        size_t size = job->size;
        excess.messages = above(excess.messages, over.messages > 0);
        excess.bytes = above(excess.bytes, size < over.bytes ? size : over.bytes);
        state->count--;
        state->bytes -= size;
        tide_revoke_pull(consumer, job);
    }
    tide_revoke_prune_ready(dispatch);
    tide_dispatch_unlock_and_wake_one(dispatch);
}

static int by_partition_then_age(const void *left, const void *right)
{
    const tide_job *one = TIDE_CONTAINER_OF(*(tide_message *const *)left, tide_job, message);
    const tide_job *other = TIDE_CONTAINER_OF(*(tide_message *const *)right, tide_job, message);
    if (one->message.partition != other->message.partition)
        return tide_job_partition(one)->seed < tide_job_partition(other)->seed ? -1 : 1;
    return (one->fetched_after > other->fetched_after) - (one->fetched_after < other->fetched_after);
}

static void requeue_selected(tide_consumer *consumer)
{
    tide_window *window = &consumer->window;
    tide_message **messages = window->settling.items;
    size_t count = window->settling.count;
    if (count == 0)
        return;
    qsort((void *)messages, count, sizeof *messages, by_partition_then_age);
    for (size_t first = 0, end = 0; first < count; first = end) {
        const tide_partition *partition = messages[first]->partition;
        while (end < count && messages[end]->partition == partition)
            end++;
        tide_pipeline_log(consumer->pipeline, NULL, TIDE_LOG_INFO,
                          "requeued %zu unstarted message%s of %s [%" PRId32
                          "] to make room for other partitions",
                          end - first, end - first == 1 ? "" : "s", partition->source, partition->number);
        consumer->connection->connector->source->requeue(consumer->source, messages + first, end - first);
    }
    for (size_t i = 0; i < count; i++)
        tide_window_remove(window, TIDE_CONTAINER_OF(messages[i], tide_job, message));
    window->settling.count = 0;
}

void tide_requeue_advance(tide_consumer *consumer, int64_t now_ns)
{
    if (now_ns < consumer->requeue_at_ns || consumer->broken)
        return;
    consumer->requeue_at_ns = TIDE_NEVER;
    const tide_source_options *limits = &consumer->config->source;
    tide_room share = {tide_requeue_share(limits->max_in_flight, consumer->partitions.count),
                       tide_requeue_share(limits->max_in_flight_bytes, consumer->partitions.count)};
    select_jobs(consumer, share, measure_excess(consumer, share));
    requeue_selected(consumer);
}
