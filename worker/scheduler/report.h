/* A consumer's report, which its I/O thread refreshes and any thread reads. */
#ifndef TIDE_SCHEDULER_REPORT_H
#define TIDE_SCHEDULER_REPORT_H

#include "scheduler/dispatch/handler_thread.h"
#include "scheduler/settle/settlement.h"

typedef struct tide_reporter {
    const tide_consumer_env *env;
    const tide_settler *settler;

    /* The I/O thread's alone. */
    int64_t next_check_ns;   /* for a message that blocks */
    int64_t next_warning_ns; /* about it */

    pthread_mutex_t lock; /* for the rest */
    tide_consumer_report current;
    tide_arena arena;         /* holds what `current` points to */
    tide_arena blocker_arena; /* but for its blocker, which is refreshed less often */
} tide_reporter;

void tide_reporter_init(tide_reporter *reporter, const tide_consumer_env *env, const tide_settler *settler);
void tide_reporter_free(tide_reporter *reporter);

/* On the I/O thread. */
void tide_reporter_refresh(tide_reporter *reporter, int64_t uncommitted_ms, int64_t now_ns);

/* Any thread. It asks the handler threads directly, so the answer holds even if the I/O thread is stuck. */
void tide_reporter_visit(tide_reporter *reporter, tide_handler_thread *const *threads,
                         tide_consumer_visitor *visit, void *data);

#endif
