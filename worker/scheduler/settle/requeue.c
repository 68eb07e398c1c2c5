/* Chooses the newest jobs of the partitions that are above their share. */
#include "scheduler/settle/requeue.h"

#include "pipeline/identity.h"
#include "scheduler/dispatch/dispatch.h"
#include "scheduler/jobs/window.h"
#include "scheduler/source.h"

#include <inttypes.h>
#include <stdlib.h>

typedef struct pass {
    tide_room excess; /* what must yet leave the window before every partition can have its share */
    tide_message_list to_requeue;
} pass;

static size_t above(size_t amount, size_t limit)
{
    return amount > limit ? amount - limit : 0;
}

size_t tide_requeue_share(size_t window, size_t partitions)
{
    size_t share = window / (2 * (partitions > 2 ? partitions : 2));
    return share > 0 ? share : 1;
}

static tide_room measure_excess(const tide_partitions *partitions, const tide_source_options *limits)
{
    tide_room share = {tide_requeue_share(limits->max_in_flight, partitions->list.count),
                       tide_requeue_share(limits->max_in_flight_bytes, partitions->list.count)};
    tide_room needed = {0};
    for (size_t i = 0; i < partitions->list.count; i++) {
        tide_assigned_partition *partition = partitions->list.items[i];
        partition->surplus =
            (tide_room){above(partition->count, share.messages), above(partition->bytes, share.bytes)};
        needed.messages += share.messages + partition->surplus.messages;
        needed.bytes += share.bytes + partition->surplus.bytes;
    }
    return (tide_room){above(needed.messages, limits->max_in_flight),
                       above(needed.bytes, limits->max_in_flight_bytes)};
}

/* Only the last job of a lane may go, so that the jobs of its key that stay are all older. */
static bool select_surplus(tide_job *job, void *data)
{
    pass *self = data;
    if (!tide_job_is_in(job, TIDE_JOBS_UNSTARTED) || job->backoff_count > 0 || job->successor)
        return false;
    tide_room *excess = &self->excess;
    tide_room *surplus = &tide_job_partition(job)->surplus;
    if (tide_job_partition(job)->state != TIDE_PARTITION_OWNED ||
        !((excess->messages && surplus->messages) || (excess->bytes && surplus->bytes)))
        return false;
    excess->messages = above(excess->messages, surplus->messages > 0);
    excess->bytes = above(excess->bytes, job->size < surplus->bytes ? job->size : surplus->bytes);
    *surplus = (tide_room){above(surplus->messages, 1), above(surplus->bytes, job->size)};
    tide_job_transition(job, TIDE_JOB_REQUEUE);
    tide_message_list_add(&self->to_requeue, job);
    return true;
}

static int by_partition_then_age(const void *left, const void *right)
{
    const tide_job *one = tide_job_of(*(tide_message *const *)left);
    const tide_job *other = tide_job_of(*(tide_message *const *)right);
    if (one->message.partition != other->message.partition)
        return tide_job_partition(one)->seed < tide_job_partition(other)->seed ? -1 : 1;
    return (one->fetched_after > other->fetched_after) - (one->fetched_after < other->fetched_after);
}

bool tide_requeue(const tide_consumer_env *env, int64_t now_ns)
{
    assert(!tide_source_is_shared(env->source));
    pass self = {.excess = measure_excess(&env->window->partitions, &env->config->source)};
    if (self.excess.messages == 0 && self.excess.bytes == 0)
        return true;
    if (!tide_array_reserve(&self.to_requeue, env->window->count + 1))
        return false;
    tide_dispatch_withdraw(env->dispatch, true, select_surplus, &self);

    tide_message **messages = self.to_requeue.items;
    size_t count = self.to_requeue.count;
    qsort((void *)messages, count, sizeof *messages, by_partition_then_age);
    for (size_t first = 0, end = 0; first < count; first = end) {
        const tide_partition *partition = messages[first]->partition;
        while (end < count && messages[end]->partition == partition)
            end++;
        tide_pipeline_log(env->pipeline, NULL, TIDE_LOG_INFO,
                          "requeued %zu unstarted message%s of %s [%" PRId32
                          "] to make room for other partitions",
                          end - first, end - first == 1 ? "" : "s", partition->source, partition->number);
        env->source->ops->requeue(env->source->handle, messages + first, end - first);
    }
    tide_window_release(env->window, messages, count, now_ns);
    free((void *)messages);
    return true;
}
