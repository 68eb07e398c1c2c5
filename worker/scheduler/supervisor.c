/* The scheduler's threads, its first failure and its activity counter. */
#include "scheduler/supervisor.h"

#include <stdio.h>
#include <stdlib.h>
#include <tidemill/log.h>
#include <tidemill/sys/thread.h>

enum {
    THREAD_NAME_SIZE = 32
};

void tide_supervisor_init(tide_supervisor *supervisor, const tide_scheduler_options *options)
{
    *supervisor = (tide_supervisor){.options = options, .activity = 1};
    pthread_mutex_init(&supervisor->lock, NULL);
}

tide_status tide_supervisor_start_thread(tide_supervisor *supervisor, const char *role, const char *consumer,
                                         void *(*run)(void *), void *data, tide_error *error)
{
    if (!tide_array_reserve(&supervisor->threads, supervisor->threads.count + 1))
        return tide_error_no_memory(error);
    char name[THREAD_NAME_SIZE];
    (void)snprintf(name, sizeof name, "%s:%s", role, consumer);
    atomic_fetch_add(&supervisor->live_threads, 1);
    tide_status status =
        tide_thread_start(&supervisor->threads.items[supervisor->threads.count], name, run, data, error);
    if (status == TIDE_OK)
        supervisor->threads.count++;
    else
        atomic_fetch_sub(&supervisor->live_threads, 1);
    return status;
}

void tide_supervisor_join(tide_supervisor *supervisor)
{
    while (supervisor->threads.count > 0)
        pthread_join(supervisor->threads.items[--supervisor->threads.count], NULL);
}

void tide_supervisor_free(tide_supervisor *supervisor)
{
    free(supervisor->threads.items);
    pthread_mutex_destroy(&supervisor->lock);
}

void tide_supervisor_thread_ended(tide_supervisor *supervisor)
{
    if (atomic_fetch_sub(&supervisor->live_threads, 1) == 1)
        tide_supervisor_notify(supervisor);
}

void tide_supervisor_notify(tide_supervisor *supervisor)
{
    if (supervisor->options->changed)
        supervisor->options->changed(supervisor->options->data);
}

void tide_supervisor_fail(tide_supervisor *supervisor, const tide_error *error)
{
    pthread_mutex_lock(&supervisor->lock);
    bool first = !supervisor->failed;
    if (first)
        tide_error_set(&supervisor->failure, TIDE_FAILED, error->kind, "%s", error->message);
    supervisor->failed = true;
    pthread_mutex_unlock(&supervisor->lock);
    if (!first) /* the app logs the first */
        tide_log(supervisor->options->logger, TIDE_LOG_ERROR, "%s", error->message);
    tide_supervisor_notify(supervisor);
}

bool tide_supervisor_failed(tide_supervisor *supervisor, tide_error *error)
{
    pthread_mutex_lock(&supervisor->lock);
    bool failed = supervisor->failed;
    if (failed)
        tide_error_set(error, TIDE_FAILED, supervisor->failure.kind, "%s", supervisor->failure.message);
    pthread_mutex_unlock(&supervisor->lock);
    return failed;
}
