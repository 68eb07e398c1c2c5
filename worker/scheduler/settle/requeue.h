/* Returns unstarted messages to the source, so that a newly assigned partition gets its share of the window.
 *
 * A source that can requeue reserves half of the window for its partitions, in equal shares. It keeps those
 * shares free by itself, but cannot undo what it delivered before the assignment changed. One pass after each
 * change is therefore enough, and no message can go back and forth. */
#ifndef TIDE_SCHEDULER_SETTLE_REQUEUE_H
#define TIDE_SCHEDULER_SETTLE_REQUEUE_H

#include "scheduler/env.h"

/* What a source that can requeue reserves for each partition, in messages or in bytes. */
size_t tide_requeue_share(size_t window, size_t partitions);

/* One pass, on the I/O thread. False when memory runs out, and then nothing has changed. */
bool tide_requeue(const tide_consumer_env *env, int64_t now_ns);

#endif
