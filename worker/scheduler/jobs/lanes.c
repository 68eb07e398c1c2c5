/* A hash table with linear probing, at most half full. */
#include "scheduler/jobs/lanes.h"

#include <stdlib.h>

/* The key's slot, or the free one where it would go. */
static tide_lane *find(const tide_lanes *lanes, uint64_t key)
{
    size_t at = key & lanes->mask;
    while (lanes->slots[at].key != key && lanes->slots[at].key != 0)
        at = (at + 1) & lanes->mask;
    return &lanes->slots[at];
}

bool tide_lanes_reserve(tide_lanes *lanes, size_t count)
{
    size_t size = lanes->mask + 1;
    while (size < count * 2)
        size *= 2;
    if (lanes->slots && size == lanes->mask + 1)
        return true;
    tide_lanes grown = {.slots = calloc(size, sizeof(tide_lane)), .mask = size - 1};
    if (!grown.slots)
        return false;
    for (size_t at = 0; lanes->slots && at <= lanes->mask; at++)
        if (lanes->slots[at].key != 0)
            *find(&grown, lanes->slots[at].key) = lanes->slots[at];
    free(lanes->slots);
    *lanes = grown;
    return true;
}

void tide_lanes_free(tide_lanes *lanes)
{
    free(lanes->slots);
}

void tide_lanes_join(tide_lanes *lanes, tide_job *job)
{
    assert(job->lane != 0);
    tide_lane *lane = find(lanes, job->lane);
    job->predecessor = lane->newest;
    *lane = (tide_lane){job->lane, job};
}

/* Closes the hole with each later entry that could not be found across it. */
static void erase(tide_lanes *lanes, size_t hole)
{
    size_t mask = lanes->mask;
    for (size_t at = (hole + 1) & mask; lanes->slots[at].key != 0; at = (at + 1) & mask) {
        size_t displacement = (at - lanes->slots[at].key) & mask;
        if (displacement >= ((at - hole) & mask)) {
            lanes->slots[hole] = lanes->slots[at];
            hole = at;
        }
    }
    lanes->slots[hole] = (tide_lane){0};
}

void tide_lanes_leave(tide_lanes *lanes, tide_job *job)
{
    if (job->lane == 0)
        return;
    if (job->predecessor)
        job->predecessor->successor = job->successor;
    if (job->successor) {
        job->successor->predecessor = job->predecessor;
        return;
    }
    tide_lane *lane = find(lanes, job->lane);
    assert(lane->newest == job);
    if (job->predecessor)
        lane->newest = job->predecessor;
    else
        erase(lanes, (size_t)(lane - lanes->slots));
}
