/* The partitions that a consumer is assigned, and the state of each. The I/O thread's alone. */
#ifndef TIDE_SCHEDULER_JOBS_PARTITIONS_H
#define TIDE_SCHEDULER_JOBS_PARTITIONS_H

#include "scheduler/jobs/job_state.h"

#include <tidemill/sys/source.h>

/* A partition's state only moves down this list, and each state includes the ones above it. */
typedef enum tide_partition_state {
    TIDE_PARTITION_OWNED = 0,
    TIDE_PARTITION_REVOKING, /* none of its messages starts */
    TIDE_PARTITION_FENCED,   /* none is acknowledged */
    TIDE_PARTITION_LOST,     /* those that run are cancelled */
} tide_partition_state;

/* What blocking.c keeps for a partition. Positions count its messages from its assignment on. */
typedef struct tide_blocking {
    uint64_t end;          /* by the latest lag; UINT64_MAX while that is unknown */
    uint64_t previous_end; /* as of the last check */
    uint64_t previous_read;
    bool reached_share; /* since the last check */
    bool at_share;      /* and nothing has been read since */

    /* Valid during a check. */
    bool overdue;   /* a message that was unread at the last check still is */
    size_t waiting; /* jobs that have failed, or are behind an unfinished one of their lane */
    size_t longest_lane;
    const tide_job *head; /* of that lane */
} tide_blocking;

typedef struct tide_assigned_partition {
    tide_partition *partition;
    uint64_t seed; /* a hash of the consumer, the source and the number */
    tide_partition_state state;
    int64_t revoked_ns;
    int64_t lag;

    /* The window keeps these. */
    size_t count; /* its messages that the source has yet to get back */
    size_t bytes; /* their part of the window's size */
    uint64_t acknowledged;
    int64_t acknowledged_ns; /* when one last was */

    tide_room surplus; /* beyond its share, during a pass of requeue.c */
    tide_blocking blocking;
} tide_assigned_partition;

/* Zeroed, it is empty. */
typedef struct tide_partitions {
    TIDE_ARRAY(tide_assigned_partition *) list;
    tide_partition_state initial_state; /* of those that are assigned from now on */
    bool revocation_due;                /* a job may be in a state that its partition's no longer allows */
} tide_partitions;

static inline tide_assigned_partition *tide_job_partition(const tide_job *job)
{
    return job->message.partition->host_data;
}

/* Whether the state of the job's partition forbids it to go on. A running job must end its attempt first. */
static inline bool tide_job_must_be_abandoned(const tide_job *job)
{
    if (!tide_job_is_in(job, tide_job_transitions[TIDE_JOB_ABANDON].from))
        return false;
    bool unfinished = tide_job_is_in(job, TIDE_JOBS_UNFINISHED);
    return tide_job_partition(job)->state >= (unfinished ? TIDE_PARTITION_REVOKING : TIDE_PARTITION_FENCED);
}

/* Sets the partition's `host_data`: to NULL, and false, when memory runs out. */
bool tide_partitions_add(tide_partitions *partitions, tide_partition *partition, uint64_t seed,
                         int64_t now_ns);
void tide_partitions_remove(tide_partitions *partitions, tide_assigned_partition *assigned);
void tide_partitions_free(tide_partitions *partitions);

/* A negative lag is unknown. */
void tide_partitions_set_lag(tide_assigned_partition *assigned, int64_t lag);

/* How many messages the source has yet to get back. */
size_t tide_partitions_unsettled(const tide_partitions *partitions);

/* Moves a partition to `state`, unless it is further. The second covers later assignments too. */
void tide_partitions_advance(tide_partitions *partitions, tide_assigned_partition *assigned,
                             tide_partition_state state, int64_t now_ns);
void tide_partitions_advance_all(tide_partitions *partitions, tide_partition_state state, int64_t now_ns);

#endif
