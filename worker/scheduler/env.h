/* What the parts of one consumer depend on. It is constant once the consumer is created, and each object that
 * it points to has a header of its own. */
#ifndef TIDE_SCHEDULER_ENV_H
#define TIDE_SCHEDULER_ENV_H

#include "scheduler/config.h"

typedef struct tide_consumer_env {
    /* Shared by all consumers. */
    const tide_scheduler_options *options;
    struct tide_supervisor *supervisor;
    struct tide_quarantine *quarantine;
    struct tide_publisher *const *publishers; /* one for each connection */

    const tide_consumer_config *config;
    const tide_pipeline *pipeline;
    const tide_named_connection *connection;
    struct tide_source *source;
    struct tide_dispatch *dispatch;
    struct tide_window *window; /* for the I/O thread only */
} tide_consumer_env;

static inline int64_t tide_env_now_ns(const tide_consumer_env *env)
{
    return tide_clock_ns(env->pipeline->clock);
}

#endif
