/* Builds, starts and takes apart one consumer. */
#include "scheduler/consumer.h"

#include "base/error.h"
#include "base/thread.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    CELLS_PER_LINE = TIDE_CACHE_LINE / sizeof(tide_journal_cell),
    THREAD_NAME_SIZE = 32,
    UNSTARTED_CLOSE_MS = 1000 /* for a source that no I/O thread ever read, and so none closed */
};

void tide_consumer_init(tide_consumer *consumer, tide_scheduler *scheduler,
                        const tide_consumer_config *config, uint64_t seed)
{
    const tide_pipeline *pipeline = config->pipeline;
    *consumer = (tide_consumer){.scheduler = scheduler,
                                .config = config,
                                .pipeline = pipeline,
                                .connection = &scheduler->options.connections[pipeline->connector],
                                .completion = {tide_dispatch_receive},
                                .host = tide_source_host_callbacks,
                                .random = seed,
                                .requeue_at_ns = TIDE_NEVER,
                                .drain_deadline_ms = TIDE_NEVER};
    consumer->lane_seed = tide_random_next(&consumer->random);
    for (size_t i = 0; i < pipeline->hook_count; i++)
        consumer->reports_settlements |= pipeline->hooks[i].on_settled != NULL;
    pthread_mutex_init(&consumer->dispatch.lock, NULL);
    tide_condition_init(&consumer->dispatch.work);
    pthread_mutex_init(&consumer->source_lock, NULL);
    tide_throttle_init(&consumer->dispatch.throttle, config, tide_consumer_now_ns(consumer));
    tide_report_init(consumer);
}

/* No two threads write to one cache line. */
static size_t cells_per_thread(const tide_consumer_config *config)
{
    return (config->pipeline->batch_size + CELLS_PER_LINE - 1) / CELLS_PER_LINE * CELLS_PER_LINE;
}

size_t tide_consumer_cell_count(const tide_consumer_config *config)
{
    return cells_per_thread(config) * config->concurrency;
}

static bool equip_thread(tide_consumer *consumer, tide_handler_thread *thread, tide_journal_cell *cells)
{
    size_t batch_size = consumer->pipeline->batch_size;
    tide_breaker_hook *breaker_hook =
        consumer->config->breaker.failures > 0 ? tide_dispatch_ask_breaker : NULL;
    thread->consumer = consumer;
    thread->cells = cells;
    atomic_init(&thread->started_ns, TIDE_NEVER);
    thread->runner =
        tide_runner_create(consumer->pipeline, tide_random_next(&consumer->random), breaker_hook, thread);
    thread->attempts = tide_calloc_lines(batch_size, sizeof *thread->attempts);
    thread->jobs = (tide_job **)tide_calloc_lines(batch_size, sizeof(tide_job *));
    thread->current = thread->jobs;
    return thread->runner && thread->attempts && thread->jobs;
}

tide_status tide_consumer_open(tide_consumer *consumer, tide_journal_cell *cells, tide_error *error)
{
    const tide_consumer_config *config = consumer->config;
    consumer->threads = tide_calloc_lines(config->concurrency, sizeof *consumer->threads);
    if (!consumer->threads)
        return tide_error_no_memory(error);
    for (size_t i = 0; i < config->concurrency; i++)
        if (!equip_thread(consumer, &consumer->threads[i], cells + (i * cells_per_thread(config))))
            return tide_error_no_memory(error);

    void *source = NULL;
    const tide_named_connection *connection = consumer->connection;
    tide_status status = connection->connector->source->open(connection->handle, &config->source,
                                                             &consumer->host, &source, error);
    if (status == TIDE_OK)
        consumer->source = source;
    else if (error)
        tide_error_set(error, status, error->kind, "consumer \"%s\": %s", consumer->pipeline->consumer.name,
                       error->message);
    return status;
}

static tide_status start_thread(tide_consumer *consumer, pthread_t *thread, const char *role,
                                void *(*run)(void *), void *data, tide_error *error)
{
    char name[THREAD_NAME_SIZE];
    (void)snprintf(name, sizeof name, "%s:%s", role, consumer->pipeline->consumer.name);
    atomic_fetch_add(&consumer->scheduler->live_threads, 1);
    tide_status status = tide_thread_start(thread, name, run, data, error);
    if (status != TIDE_OK)
        atomic_fetch_sub(&consumer->scheduler->live_threads, 1);
    return status;
}

tide_status tide_consumer_start(tide_consumer *consumer, tide_error *error)
{
    tide_status status =
        start_thread(consumer, &consumer->io_thread, "io", tide_io_thread_main, consumer, error);
    consumer->io_joinable = status == TIDE_OK;
    for (size_t i = 0; status == TIDE_OK && i < consumer->config->concurrency; i++) {
        tide_handler_thread *thread = &consumer->threads[i];
        status = start_thread(consumer, &thread->thread, "run", tide_handler_thread_main, thread, error);
        thread->joinable = status == TIDE_OK;
    }
    return status;
}

void tide_consumer_wake_io_thread(tide_consumer *consumer)
{
    pthread_mutex_lock(&consumer->source_lock);
    if (consumer->source)
        consumer->connection->connector->source->wake(consumer->source);
    pthread_mutex_unlock(&consumer->source_lock);
}

void tide_consumer_close_source(tide_consumer *consumer, int64_t deadline_ms)
{
    pthread_mutex_lock(&consumer->source_lock);
    void *source = consumer->source;
    consumer->source = NULL;
    pthread_mutex_unlock(&consumer->source_lock);

    tide_error error;
    if (source && consumer->connection->connector->source->close(source, deadline_ms, &error) != TIDE_OK)
        tide_io_thread_fail(consumer, &error);
}

void tide_consumer_join(tide_consumer *consumer)
{
    if (consumer->io_joinable)
        pthread_join(consumer->io_thread, NULL);
    for (size_t i = 0; consumer->threads && i < consumer->config->concurrency; i++)
        if (consumer->threads[i].joinable)
            pthread_join(consumer->threads[i].thread, NULL);
}

void tide_consumer_free(tide_consumer *consumer)
{
    tide_consumer_close_source(consumer, tide_monotonic_ms() + UNSTARTED_CLOSE_MS);
    for (size_t i = 0; consumer->threads && i < consumer->config->concurrency; i++) {
        tide_runner_destroy(consumer->threads[i].runner);
        free(consumer->threads[i].attempts);
        free((void *)consumer->threads[i].jobs);
    }
    free(consumer->threads);
    for (size_t i = 0; i < consumer->partitions.count; i++)
        free(consumer->partitions.items[i]);
    free((void *)consumer->partitions.items);
    tide_window_free(&consumer->window);
    free((void *)consumer->delivered.items);
    free((void *)consumer->collected.items);
    free((void *)consumer->dispatch.ready.items);
    free((void *)consumer->dispatch.done.items);
    tide_report_free(&consumer->report);
    pthread_mutex_destroy(&consumer->source_lock);
    pthread_cond_destroy(&consumer->dispatch.work);
    pthread_mutex_destroy(&consumer->dispatch.lock);
}
