/* The list of assigned partitions, and the only code that writes a partition's state. */
#include "scheduler/jobs/partitions.h"

#include <stdlib.h>

bool tide_partitions_add(tide_partitions *partitions, tide_partition *partition, uint64_t seed,
                         int64_t now_ns)
{
    partition->host_data = NULL;
    tide_assigned_partition *assigned = malloc(sizeof *assigned);
    if (!assigned || !tide_array_push(&partitions->list, assigned)) {
        free(assigned);
        return false;
    }
    *assigned = (tide_assigned_partition){.partition = partition,
                                          .seed = seed,
                                          .state = partitions->initial_state,
                                          .lag = -1,
                                          .acknowledged_ns = now_ns,
                                          .blocking.end = UINT64_MAX};
    partition->host_data = assigned;
    return true;
}

void tide_partitions_remove(tide_partitions *partitions, tide_assigned_partition *assigned)
{
    for (size_t i = 0; i < partitions->list.count; i++)
        if (partitions->list.items[i] == assigned)
            partitions->list.items[i] = partitions->list.items[--partitions->list.count];
    assigned->partition->host_data = NULL;
    free(assigned);
}

void tide_partitions_free(tide_partitions *partitions)
{
    for (size_t i = 0; i < partitions->list.count; i++)
        free(partitions->list.items[i]);
    free((void *)partitions->list.items);
}

void tide_partitions_set_lag(tide_assigned_partition *assigned, int64_t lag)
{
    assigned->lag = lag;
    assigned->blocking.end = lag < 0 ? UINT64_MAX : assigned->acknowledged + (uint64_t)lag;
}

size_t tide_partitions_unsettled(const tide_partitions *partitions)
{
    size_t count = 0;
    for (size_t i = 0; i < partitions->list.count; i++)
        count += partitions->list.items[i]->count;
    return count;
}

void tide_partitions_advance(tide_partitions *partitions, tide_assigned_partition *assigned,
                             tide_partition_state state, int64_t now_ns)
{
    assert(state != TIDE_PARTITION_OWNED);
    if (assigned->state == TIDE_PARTITION_OWNED)
        assigned->revoked_ns = now_ns;
    if (assigned->state < state)
        assigned->state = state;
    partitions->revocation_due = true;
}

void tide_partitions_advance_all(tide_partitions *partitions, tide_partition_state state, int64_t now_ns)
{
    assert(state > partitions->initial_state);
    partitions->initial_state = state;
    for (size_t i = 0; i < partitions->list.count; i++)
        tide_partitions_advance(partitions, partitions->list.items[i], state, now_ns);
}
