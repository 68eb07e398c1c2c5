/* A binary heap of timers. */
#include "scheduler/jobs/timers.h"

#include "base/clock.h"

void tide_timers_add(tide_timers *timers, tide_job *job, int64_t due_ns)
{
    assert(timers->count < timers->capacity && tide_job_is_in(job, TIDE_JOBS_ON_TIMER));
    size_t at = timers->count++;
    for (; at > 0 && timers->items[(at - 1) / 2].due_ns > due_ns; at = (at - 1) / 2)
        timers->items[at] = timers->items[(at - 1) / 2];
    timers->items[at] = (tide_timer){due_ns, job};
}

int64_t tide_timers_next_ns(const tide_timers *timers)
{
    return timers->count > 0 ? timers->items[0].due_ns : TIDE_NEVER;
}

tide_job *tide_timers_pop(tide_timers *timers, int64_t now_ns)
{
    if (tide_timers_next_ns(timers) > now_ns)
        return NULL;
    tide_timer *heap = timers->items;
    tide_job *job = heap[0].job;
    tide_timer moved = heap[--timers->count];
    size_t at = 0;
    for (size_t child = 1; child < timers->count; at = child, child = child * 2 + 1) {
        if (child + 1 < timers->count && heap[child + 1].due_ns < heap[child].due_ns)
            child++;
        if (heap[child].due_ns >= moved.due_ns)
            break;
        heap[at] = heap[child];
    }
    heap[at] = moved;
    return job;
}

void tide_timers_prune(tide_timers *timers)
{
    size_t count = timers->count;
    timers->count = 0;
    for (size_t at = 0; at < count; at++) {
        tide_timer timer = timers->items[at];
        if (tide_job_is_in(timer.job, TIDE_JOBS_ON_TIMER))
            tide_timers_add(timers, timer.job, timer.due_ns);
    }
}
