/* Detects head-of-line blocking: messages that cannot run fill the window, and others stay unread for it. */
#ifndef TIDE_SCHEDULER_BLOCKING_H
#define TIDE_SCHEDULER_BLOCKING_H

#include "scheduler/jobs/job.h"

enum {
    TIDE_BLOCKING_CHECK_MS = 1000 /* as often as sources report their lag */
};

typedef struct tide_consumer tide_consumer;

/* The state for one partition. Positions count its messages from its assignment on. */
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

/* Both run on the I/O thread. Call this at every tick. */
void tide_blocking_sample(tide_consumer *consumer);

/* The message that holds up unread ones, or NULL. Sets `*behind` to how many are in its lane after it. It
 * walks the window, so call it only every TIDE_BLOCKING_CHECK_MS. */
const tide_job *tide_blocking_check(tide_consumer *consumer, int64_t now_ns, size_t *behind);

#endif
