/* What every part of the scheduler reports to: it counts the threads, keeps the first failure, and tells the
 * app of changes. Any thread, unless noted. */
#ifndef TIDE_SCHEDULER_SUPERVISOR_H
#define TIDE_SCHEDULER_SUPERVISOR_H

#include "base/array.h"
#include "scheduler/config.h"

typedef struct tide_supervisor {
    const tide_scheduler_options *options;
    TIDE_ARRAY(pthread_t) threads;
    atomic_size_t live_threads;
    _Atomic uint64_t activity; /* never 0; add to it whenever one consumer may have given work to another */

    pthread_mutex_t lock; /* for the rest */
    bool failed;
    tide_error failure;
} tide_supervisor;

/* These four are for the app's thread. A started thread ends by calling tide_supervisor_thread_ended. */
void tide_supervisor_init(tide_supervisor *supervisor, const tide_scheduler_options *options);
tide_status tide_supervisor_start_thread(tide_supervisor *supervisor, const char *role, const char *consumer,
                                         void *(*run)(void *), void *data, tide_error *error);
void tide_supervisor_join(tide_supervisor *supervisor);
void tide_supervisor_free(tide_supervisor *supervisor);

void tide_supervisor_thread_ended(tide_supervisor *supervisor);

/* Calls the app's `changed`. */
void tide_supervisor_notify(tide_supervisor *supervisor);

void tide_supervisor_fail(tide_supervisor *supervisor, const tide_error *error);
bool tide_supervisor_failed(tide_supervisor *supervisor, tide_error *error);

#endif
