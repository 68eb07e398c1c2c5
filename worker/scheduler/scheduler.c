/* The scheduler as the app sees it: all consumers and publishers together. */
#include "base/error.h"
#include "scheduler/consumer.h"

#include <stdlib.h>

static tide_status create_publishers(tide_scheduler *scheduler, tide_error *error)
{
    const tide_scheduler_options *options = &scheduler->options;
    scheduler->publishers =
        (tide_publisher **)calloc(options->connection_count + 1, sizeof(tide_publisher *));
    if (!scheduler->publishers)
        return tide_error_no_memory(error);
    for (size_t i = 0; i < options->connection_count; i++) {
        scheduler->publishers[i] =
            tide_publisher_create(&options->connections[i], options->logger, !options->stepped);
        if (!scheduler->publishers[i])
            return tide_error_no_memory(error);
    }
    return TIDE_OK;
}

static tide_status open_consumers(tide_scheduler *scheduler, tide_error *error)
{
    const tide_scheduler_options *options = &scheduler->options;
    if (options->config_count == 0)
        return TIDE_OK;
    size_t cell_count = 0;
    for (size_t i = 0; i < options->config_count; i++)
        cell_count += tide_consumer_cell_count(&options->configs[i]);
    tide_journal_cell *cells = tide_journal_cells(options->journal, cell_count);
    scheduler->consumers = tide_calloc_lines(options->config_count, sizeof *scheduler->consumers);
    if (!cells || !scheduler->consumers)
        return tide_error_no_memory(error);

    uint64_t random = options->seed != 0 ? options->seed : tide_random_seed();
    tide_status status = TIDE_OK;
    for (size_t i = 0; status == TIDE_OK && i < options->config_count; i++) {
        tide_consumer *consumer = &scheduler->consumers[scheduler->consumer_count++];
        tide_consumer_init(consumer, scheduler, &options->configs[i], tide_random_next(&random));
        status = tide_consumer_open(consumer, cells, error);
        cells += tide_consumer_cell_count(&options->configs[i]);
    }
    return status;
}

tide_status tide_scheduler_create(const tide_scheduler_options *options, tide_scheduler **scheduler,
                                  tide_error *error)
{
    *scheduler = NULL;
    tide_scheduler *created = malloc(sizeof *created);
    if (!created)
        return tide_error_no_memory(error);
    *created = (tide_scheduler){.options = *options, .activity = 1};
    pthread_mutex_init(&created->lock, NULL);
    tide_condition_init(&created->published);

    tide_status status = create_publishers(created, error);
    if (status == TIDE_OK)
        status = open_consumers(created, error);
    if (status == TIDE_OK)
        *scheduler = created;
    else
        tide_scheduler_destroy(created);
    return status;
}

tide_status tide_scheduler_start(tide_scheduler *scheduler, tide_error *error)
{
    tide_status status = TIDE_OK;
    for (size_t i = 0; status == TIDE_OK && !scheduler->options.stepped && i < scheduler->consumer_count; i++)
        status = tide_consumer_start(&scheduler->consumers[i], error);
    return status;
}

void tide_scheduler_announce(tide_scheduler *scheduler)
{
    if (scheduler->options.changed)
        scheduler->options.changed(scheduler->options.data);
}

void tide_scheduler_fail(tide_scheduler *scheduler, const tide_error *error)
{
    pthread_mutex_lock(&scheduler->lock);
    bool first = !scheduler->failed;
    if (first)
        tide_error_set(&scheduler->failure, TIDE_FAILED, error->kind, "%s", error->message);
    scheduler->failed = true;
    pthread_mutex_unlock(&scheduler->lock);
    if (!first) /* the app tells of the first */
        tide_log(scheduler->options.logger, TIDE_LOG_ERROR, "%s", error->message);
    tide_scheduler_announce(scheduler);
}

void tide_scheduler_thread_ended(tide_scheduler *scheduler)
{
    if (atomic_fetch_sub(&scheduler->live_threads, 1) == 1)
        tide_scheduler_announce(scheduler);
}

bool tide_scheduler_connected(tide_scheduler *scheduler)
{
    for (size_t i = 0; i < scheduler->consumer_count; i++)
        if (!atomic_load(&scheduler->consumers[i].connected))
            return false;
    return true;
}

/* Every consumer must have found itself idle since the last time that any could have given another work. */
bool tide_scheduler_idle(tide_scheduler *scheduler)
{
    uint64_t activity = atomic_load(&scheduler->activity);
    for (size_t i = 0; i < scheduler->consumer_count; i++)
        if (atomic_load(&scheduler->consumers[i].idle_at) != activity)
            return false;
    return atomic_load(&scheduler->activity) == activity;
}

bool tide_scheduler_failed(tide_scheduler *scheduler, tide_error *error)
{
    for (size_t i = 0; i < scheduler->options.connection_count; i++)
        if (tide_publisher_failed(scheduler->publishers[i], error))
            return true;
    pthread_mutex_lock(&scheduler->lock);
    bool failed = scheduler->failed;
    if (failed)
        tide_error_set(error, TIDE_FAILED, scheduler->failure.kind, "%s", scheduler->failure.message);
    pthread_mutex_unlock(&scheduler->lock);
    return failed;
}

void tide_scheduler_drain(tide_scheduler *scheduler, int64_t deadline_ms)
{
    for (size_t i = 0; i < scheduler->consumer_count; i++) {
        tide_consumer *consumer = &scheduler->consumers[i];
        tide_dispatch_lock(&consumer->dispatch);
        consumer->dispatch.stopping = true;
        tide_dispatch_close_batches(&consumer->dispatch);
        pthread_mutex_unlock(&consumer->dispatch.lock);
        pthread_cond_broadcast(&consumer->dispatch.work);
        atomic_store(&consumer->drain_deadline_ms, deadline_ms < TIDE_NEVER ? deadline_ms : TIDE_NEVER - 1);
        tide_consumer_wake_io_thread(consumer);
    }
}

bool tide_scheduler_drained(tide_scheduler *scheduler)
{
    return atomic_load(&scheduler->live_threads) == 0;
}

void tide_scheduler_inspect(tide_scheduler *scheduler, tide_consumer_visitor *visit, void *data)
{
    for (size_t i = 0; i < scheduler->consumer_count; i++)
        tide_report_visit(&scheduler->consumers[i], visit, data);
}

/* The publishers go before the consumers, whose jobs hold the records that a sink may still have. */
void tide_scheduler_destroy(tide_scheduler *scheduler)
{
    if (!scheduler)
        return;
    for (size_t i = 0; i < scheduler->consumer_count; i++)
        tide_consumer_join(&scheduler->consumers[i]);
    for (size_t i = 0; scheduler->publishers && i < scheduler->options.connection_count; i++)
        tide_publisher_destroy(scheduler->publishers[i]);
    for (size_t i = 0; i < scheduler->consumer_count; i++)
        tide_consumer_free(&scheduler->consumers[i]);
    tide_scheduler_free_timed_out(scheduler);
    pthread_cond_destroy(&scheduler->published);
    pthread_mutex_destroy(&scheduler->lock);
    free(scheduler->consumers);
    free((void *)scheduler->publishers);
    free(scheduler);
}
