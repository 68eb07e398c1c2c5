/* The lanes: for each key with messages in flight, the newest of them. A lane is the chain behind that one.
 * Keys are known by a seeded 64-bit hash, so the worst that a collision can do is to share a lane. */
#ifndef TIDE_SCHEDULER_JOBS_LANES_H
#define TIDE_SCHEDULER_JOBS_LANES_H

#include "scheduler/jobs/job.h"

typedef struct tide_lane {
    uint64_t key; /* 0 in a free slot */
    tide_job *newest;
} tide_lane;

/* Zeroed, it is empty. The I/O thread's alone. */
typedef struct tide_lanes {
    tide_lane *slots;
    size_t mask;
} tide_lanes;

/* Makes room for `count` lanes, so that joining one cannot fail. False when memory runs out. */
bool tide_lanes_reserve(tide_lanes *lanes, size_t count);
void tide_lanes_free(tide_lanes *lanes);

/* Call this some time before the job joins or leaves its lane. */
static inline void tide_lanes_prefetch(const tide_lanes *lanes, const tide_job *job)
{
    tide_prefetch_to_write(&lanes->slots[job->lane & lanes->mask], sizeof(tide_lane));
}

/* Puts an ordered job at the end of its lane and sets its `predecessor`. The dispatcher links the other way.
 */
void tide_lanes_join(tide_lanes *lanes, tide_job *job);

/* Takes a job out of its lane, if it has one. Hold the dispatch lock unless it has no predecessor. */
void tide_lanes_leave(tide_lanes *lanes, tide_job *job);

#endif
