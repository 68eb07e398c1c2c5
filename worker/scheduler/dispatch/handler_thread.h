/* A handler thread: it takes jobs from the dispatcher and runs them through the pipeline. */
#ifndef TIDE_SCHEDULER_DISPATCH_HANDLER_THREAD_H
#define TIDE_SCHEDULER_DISPATCH_HANDLER_THREAD_H

#include "scheduler/dispatch/dispatch.h"

typedef struct tide_handler_thread tide_handler_thread;

/* It notes what it runs in `cells`, one for each job of a batch. NULL when memory runs out. */
tide_handler_thread *tide_handler_thread_create(const tide_consumer_env *env, size_t index,
                                                tide_journal_cell *cells, uint64_t seed);
void tide_handler_thread_destroy(tide_handler_thread *thread);

/* The thread's loop, and the two steps that it repeats. The first is as tide_dispatch_exchange. The second
 * runs what was taken; it returns false, with nothing run, while a suspect has yet to be alone. */
void *tide_handler_thread_main(void *thread);
tide_job_span tide_handler_thread_exchange(tide_handler_thread *thread, bool wait);
bool tide_handler_thread_run(tide_handler_thread *thread);

/* Adds the thread to the report's counts. Any thread. */
void tide_handler_thread_describe(const tide_handler_thread *thread, tide_consumer_report *report,
                                  int64_t now_ns);

#endif
