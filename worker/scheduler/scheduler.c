/* The scheduler as the app sees it: all consumers and publishers together. */
#include "scheduler/scheduler.h"

#include "scheduler/consumer.h"
#include "scheduler/crash/quarantine.h"
#include "scheduler/publish_sync.h"

#include <stdlib.h>

struct tide_scheduler {
    tide_scheduler_options options;
    tide_supervisor supervisor;
    tide_quarantine quarantine;
    tide_publish_sync publish_sync;
    tide_publisher **publishers; /* one for each connection */
    tide_consumer *consumers[];  /* one for each configuration */
};

static tide_status create_publishers(tide_scheduler *scheduler, tide_error *error)
{
    const tide_scheduler_options *options = &scheduler->options;
    bool created = scheduler->publishers != NULL;
    for (size_t i = 0; created && i < options->connection_count; i++) {
        scheduler->publishers[i] =
            tide_publisher_create(&options->connections[i], options->logger, !options->stepped);
        created = scheduler->publishers[i] != NULL;
    }
    return created ? TIDE_OK : tide_error_no_memory(error);
}

static tide_status create_consumers(tide_scheduler *scheduler, tide_error *error)
{
    const tide_scheduler_options *options = &scheduler->options;
    if (options->config_count == 0)
        return TIDE_OK;
    size_t cell_count = 0;
    for (size_t i = 0; i < options->config_count; i++)
        cell_count += tide_consumer_cell_count(&options->configs[i]);
    tide_journal_cell *cells = tide_journal_cells(options->journal, cell_count);
    if (!cells)
        return tide_error_no_memory(error);

    tide_consumer_env env = {.options = options,
                             .supervisor = &scheduler->supervisor,
                             .quarantine = &scheduler->quarantine,
                             .publishers = scheduler->publishers};
    uint64_t random = options->seed != 0 ? options->seed : tide_random_seed();
    tide_status status = TIDE_OK;
    for (size_t i = 0; status == TIDE_OK && i < options->config_count; i++) {
        env.config = &options->configs[i];
        status =
            tide_consumer_create(&env, cells, tide_random_next(&random), &scheduler->consumers[i], error);
        cells += tide_consumer_cell_count(env.config);
    }
    return status;
}

tide_status tide_scheduler_create(const tide_scheduler_options *options, tide_scheduler **scheduler,
                                  tide_error *error)
{
    *scheduler = NULL;
    tide_scheduler *created = calloc(1, sizeof *created + (options->config_count * sizeof(tide_consumer *)));
    if (!created)
        return tide_error_no_memory(error);
    created->options = *options;
    created->quarantine = (tide_quarantine){.journal = options->journal};
    created->publishers = (tide_publisher **)calloc(options->connection_count + 1, sizeof(tide_publisher *));
    tide_supervisor_init(&created->supervisor, &created->options);
    tide_publish_sync_init(&created->publish_sync, created->publishers, &created->supervisor);

    tide_status status = create_publishers(created, error);
    if (status == TIDE_OK)
        status = create_consumers(created, error);
    if (status == TIDE_OK)
        *scheduler = created;
    else
        tide_scheduler_destroy(created);
    return status;
}

tide_status tide_scheduler_start(tide_scheduler *scheduler, tide_error *error)
{
    assert(!scheduler->options.stepped);
    tide_status status = TIDE_OK;
    for (size_t i = 0; status == TIDE_OK && i < scheduler->options.config_count; i++)
        status = tide_consumer_start(scheduler->consumers[i], error);
    return status;
}

bool tide_scheduler_connected(tide_scheduler *scheduler)
{
    for (size_t i = 0; i < scheduler->options.config_count; i++)
        if (!tide_consumer_connected(scheduler->consumers[i]))
            return false;
    return true;
}

/* Every consumer must have found itself idle since the last time that any could have given another work. */
bool tide_scheduler_idle(tide_scheduler *scheduler)
{
    uint64_t activity = atomic_load(&scheduler->supervisor.activity);
    for (size_t i = 0; i < scheduler->options.config_count; i++)
        if (!tide_consumer_was_idle_at(scheduler->consumers[i], activity))
            return false;
    return atomic_load(&scheduler->supervisor.activity) == activity;
}

bool tide_scheduler_failed(tide_scheduler *scheduler, tide_error *error)
{
    for (size_t i = 0; i < scheduler->options.connection_count; i++)
        if (tide_publisher_failed(scheduler->publishers[i], error))
            return true;
    return tide_supervisor_failed(&scheduler->supervisor, error);
}

void tide_scheduler_drain(tide_scheduler *scheduler, int64_t deadline_ms)
{
    for (size_t i = 0; i < scheduler->options.config_count; i++)
        tide_consumer_drain(scheduler->consumers[i], deadline_ms);
}

bool tide_scheduler_drained(tide_scheduler *scheduler)
{
    return atomic_load(&scheduler->supervisor.live_threads) == 0;
}

/* The publishers go before the consumers, whose jobs hold the records that a sink may still have. */
void tide_scheduler_destroy(tide_scheduler *scheduler)
{
    if (!scheduler)
        return;
    assert(tide_scheduler_drained(scheduler));
    tide_supervisor_join(&scheduler->supervisor);
    for (size_t i = 0; scheduler->publishers && i < scheduler->options.connection_count; i++)
        tide_publisher_destroy(scheduler->publishers[i]);
    for (size_t i = 0; i < scheduler->options.config_count; i++)
        tide_consumer_destroy(scheduler->consumers[i]);
    tide_publish_sync_free(&scheduler->publish_sync);
    tide_supervisor_free(&scheduler->supervisor);
    free((void *)scheduler->quarantine.dispatchers.items);
    free((void *)scheduler->publishers);
    free(scheduler);
}

void tide_scheduler_inspect(tide_scheduler *scheduler, tide_consumer_visitor *visit, void *data)
{
    for (size_t i = 0; i < scheduler->options.config_count; i++)
        tide_consumer_inspect(scheduler->consumers[i], visit, data);
}

tide_status tide_scheduler_publish(tide_scheduler *scheduler, tide_outgoing *outgoing, int64_t timeout_ms,
                                   const atomic_bool *stop, tide_error *error)
{
    return tide_publish_sync_send(&scheduler->publish_sync, outgoing, timeout_ms, stop, error);
}

tide_consumer *tide_scheduler_consumer(tide_scheduler *scheduler, size_t index)
{
    return scheduler->consumers[index];
}

tide_publisher *tide_scheduler_publisher(tide_scheduler *scheduler, size_t connection)
{
    return scheduler->publishers[connection];
}
