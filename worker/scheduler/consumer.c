/* Puts the parts of one consumer together, and takes them apart. */
#include "scheduler/consumer.h"

#include "scheduler/crash/quarantine.h"
#include "scheduler/io_thread.h"
#include "scheduler/jobs/window.h"
#include "scheduler/source.h"
#include "scheduler/supervisor.h"

#include <stdlib.h>

enum {
    CELLS_PER_LINE = TIDE_CACHE_LINE / sizeof(tide_journal_cell)
};

struct tide_consumer {
    tide_consumer_env env;
    /* The I/O thread writes these, so they share no cache line with what the handler threads read. */
    alignas(TIDE_CACHE_LINE) tide_source source;
    tide_window window;
    tide_io_thread io;
    tide_handler_thread *threads[];
};

/* No two threads write to one cache line. */
static size_t cells_per_thread(const tide_consumer_config *config)
{
    return (config->pipeline->batch_size + CELLS_PER_LINE - 1) / CELLS_PER_LINE * CELLS_PER_LINE;
}

size_t tide_consumer_cell_count(const tide_consumer_config *config)
{
    return cells_per_thread(config) * config->concurrency;
}

tide_status tide_consumer_create(const tide_consumer_env *env, tide_journal_cell *cells, uint64_t seed,
                                 tide_consumer **consumer, tide_error *error)
{
    const tide_consumer_config *config = env->config;
    tide_consumer *self = *consumer =
        tide_calloc_lines(1, sizeof *self + (config->concurrency * sizeof(tide_handler_thread *)));
    if (!self)
        return tide_error_no_memory(error);
    self->env = *env;
    self->env.pipeline = config->pipeline;
    self->env.connection = &env->options->connections[config->pipeline->connector];
    self->env.source = &self->source;
    self->env.window = &self->window;
    self->env.dispatch = tide_dispatch_create(&self->env);

    uint64_t lane_seed = tide_random_next(&seed);
    bool created = self->env.dispatch && tide_array_push(&env->quarantine->dispatchers, self->env.dispatch);
    for (size_t i = 0; created && i < config->concurrency; i++, cells += cells_per_thread(config)) {
        self->threads[i] = tide_handler_thread_create(&self->env, i, cells, tide_random_next(&seed));
        created = self->threads[i] != NULL;
    }
    tide_source_host *host = tide_io_thread_init(&self->io, &self->env, lane_seed, seed);
    return created ? tide_source_open(&self->source, &self->env, host, error) : tide_error_no_memory(error);
}

tide_status tide_consumer_start(tide_consumer *consumer, tide_error *error)
{
    const tide_consumer_env *env = &consumer->env;
    const char *name = env->pipeline->consumer.name;
    tide_status status =
        tide_supervisor_start_thread(env->supervisor, "io", name, tide_io_thread_main, &consumer->io, error);
    for (size_t i = 0; status == TIDE_OK && i < env->config->concurrency; i++)
        status = tide_supervisor_start_thread(env->supervisor, "run", name, tide_handler_thread_main,
                                              consumer->threads[i], error);
    return status;
}

/* The source goes first, since closing it releases its partitions. */
void tide_consumer_destroy(tide_consumer *consumer)
{
    if (!consumer)
        return;
    if (consumer->source.env)
        tide_source_free(&consumer->source);
    for (size_t i = 0; i < consumer->env.config->concurrency; i++)
        tide_handler_thread_destroy(consumer->threads[i]);
    tide_dispatch_destroy(consumer->env.dispatch);
    tide_io_thread_free(&consumer->io);
    tide_window_free(&consumer->window);
    free(consumer);
}

void tide_consumer_drain(tide_consumer *consumer, int64_t deadline_ms)
{
    tide_drain_request(&consumer->io.drain, deadline_ms);
}

bool tide_consumer_connected(const tide_consumer *consumer)
{
    return atomic_load(&consumer->source.connected);
}

bool tide_consumer_was_idle_at(const tide_consumer *consumer, uint64_t activity)
{
    return atomic_load(&consumer->io.idle_at) == activity;
}

void tide_consumer_inspect(tide_consumer *consumer, tide_consumer_visitor *visit, void *data)
{
    tide_reporter_visit(&consumer->io.reporter, consumer->threads, visit, data);
}

tide_io_thread *tide_consumer_io_thread(tide_consumer *consumer)
{
    return &consumer->io;
}

tide_handler_thread *tide_consumer_handler_thread(tide_consumer *consumer, size_t index)
{
    return consumer->threads[index];
}
