/* Detects head-of-line blocking: messages that cannot run fill the window, and others stay unread for it. */
#ifndef TIDE_SCHEDULER_BLOCKING_H
#define TIDE_SCHEDULER_BLOCKING_H

#include "scheduler/env.h"
#include "scheduler/jobs/job.h"

enum {
    TIDE_BLOCKING_CHECK_MS = 1000 /* as often as sources report their lag */
};

/* Both run on the I/O thread. Call this at every tick. */
void tide_blocking_sample(const tide_consumer_env *env);

/* The message that holds up unread ones, or NULL. Sets `*behind` to how many are in its lane after it. It
 * walks the window, so call it only every TIDE_BLOCKING_CHECK_MS. */
const tide_job *tide_blocking_check(const tide_consumer_env *env, int64_t now_ns, size_t *behind);

#endif
