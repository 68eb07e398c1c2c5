/* Builds each consumer's configuration, and checks that the consumers do not conflict. */
#include "app/boot.h"
#include "base/error.h"
#include "pipeline/dead_letter.h"

#include <assert.h>

typedef struct tide_consumer_configs {
    tide_consumer_config *items;
    size_t count;
} consumer_configs;

const size_t tide_consumer_configs_size = sizeof(consumer_configs);

tide_consumer_list tide_app_consumers(const tide_app *app)
{
    const consumer_configs *self = tide_app_parts(app)->consumers;
    return (tide_consumer_list){self->items, self->count};
}

static size_t read_count(const tide_blueprint *blueprint, size_t fallback, const char *name, const char *key)
{
    return (size_t)tide_blueprint_int(blueprint, (int64_t)fallback, "consumers.%s.%s", name, key);
}

static tide_source_options read_source(const tide_blueprint *blueprint, const tide_pipeline *pipeline)
{
    const char *name = pipeline->consumer.name;
    const char *start = tide_blueprint_text(blueprint, "", "consumers.%s.start", name);
    tide_source_options source = {
        .consumer = name,
        .group = pipeline->group,
        .start_at_latest = strcmp(start, "latest") == 0,
        .max_in_flight = read_count(blueprint, 0, name, "max_in_flight"),
        .max_in_flight_bytes = tide_blueprint_size(blueprint, 0, "consumers.%s.max_in_flight_bytes", name),
    };
    source.sources = tide_blueprint_list(blueprint, &source.source_count, "consumers.%s.source", name);
    if (source.source_count == 0) {
        source.sources = &pipeline->consumer.name;
        source.source_count = 1;
    }
    return source;
}

static tide_consumer_config read_config(const tide_blueprint *blueprint, const tide_pipeline *pipeline,
                                        size_t cpus)
{
    const char *name = pipeline->consumer.name;
    tide_consumer_config config = {
        .pipeline = pipeline,
        .source = read_source(blueprint, pipeline),
        .ordering = (tide_ordering)tide_blueprint_choice(blueprint, 0, "consumers.%s.ordering", name),
        .concurrency = read_count(blueprint, cpus, name, "concurrency"),
        .crash_limit = (uint32_t)read_count(blueprint, 0, name, "crash_limit"),
        .hang_grace_ms = tide_blueprint_duration_ms(blueprint, 0, "consumers.%s.hang_grace", name),
        .batch_wait_ms = tide_blueprint_duration_ms(blueprint, 0, "consumers.%s.batch.wait", name),
        .rate_limit = tide_blueprint_number(blueprint, 0, "consumers.%s.rate_limit.per_second", name),
        .rate_burst = read_count(blueprint, 0, name, "rate_limit.burst"),
        .breaker.failures = (uint32_t)read_count(blueprint, 0, name, "circuit_breaker.failures"),
        .breaker.cooldown_ms =
            tide_blueprint_duration_ms(blueprint, 0, "consumers.%s.circuit_breaker.cooldown", name),
    };
    config.breaker.kinds = tide_blueprint_list(blueprint, &config.breaker.kind_count,
                                               "consumers.%s.circuit_breaker.errors", name);
    return config;
}

static bool reads(const tide_consumer_config *config, const char *source)
{
    for (size_t i = 0; i < config->source.source_count; i++)
        if (strcmp(config->source.sources[i], source) == 0)
            return true;
    return false;
}

tide_location tide_consumer_config_location(const tide_app *app, const tide_consumer_config *config,
                                            const char *key)
{
    tide_location origin =
        tide_blueprint_origin(tide_app_blueprint(app), "consumers.%s.%s", config->source.consumer, key);
    return origin.file ? origin : config->pipeline->consumer.location;
}

static void check_sources(tide_app *app, const tide_consumer_config *config)
{
    const char *name = config->source.consumer;
    if (config->pipeline->dead_letter && reads(config, config->pipeline->dead_letter))
        tide_app_report_from(
            app, tide_consumer_config_location(app, config, "dead_letter"),
            "consumer \"%s\" would read its own dead letters; change consumers.%s.dead_letter", name, name);
    for (const tide_consumer_config *other = tide_app_consumers(app).items; other < config; other++) {
        bool is_rival = other->pipeline->connector == config->pipeline->connector &&
                        strcmp(other->source.group, config->source.group) == 0;
        for (size_t i = 0; is_rival && i < config->source.source_count; i++)
            if (reads(other, config->source.sources[i]))
                tide_app_report_from(
                    app, tide_consumer_config_location(app, config, "source"),
                    "consumers \"%s\" and \"%s\" both read \"%s\" in group \"%s\", so each would "
                    "miss messages; set consumers.%s.group to another name",
                    other->source.consumer, name, config->source.sources[i], config->source.group, name);
    }
}

static void check_breaker(tide_app *app, const tide_consumer_config *config)
{
    tide_error error;
    for (size_t i = 0; i < config->breaker.kind_count; i++)
        if (tide_error_check_selector(config->breaker.kinds[i], &error) != TIDE_OK)
            tide_app_report_from(app, tide_consumer_config_location(app, config, "circuit_breaker.errors"),
                                 "consumers.%s.circuit_breaker.errors: %s", config->source.consumer,
                                 error.message);
}

/* The sources that a pattern matches are not known yet, so their dead-letter queues are a pattern too. */
static const char *dead_letters_of(tide_app *app, const tide_pipeline *pipeline, const char *source)
{
    if (source[0] != '^' || pipeline->dead_letter)
        return tide_dead_letter_destination(pipeline, source, tide_app_essentials(app)->arena);
    tide_buffer pattern = {0};
    tide_buffer_add_text(&pattern, "^.*");
    const char *suffix = tide_dead_letter_destination(pipeline, "", tide_app_essentials(app)->arena);
    for (const char *at = suffix; at && *at; at++)
        tide_buffer_format(&pattern, "%s%c", strchr(".[\\()*+?{|^$", *at) ? "\\" : "", *at);
    tide_buffer_add_text(&pattern, "$");
    const char *kept = suffix && !pattern.failed ? tide_app_strdup(app, pattern.data) : NULL;
    tide_buffer_free(&pattern);
    return kept;
}

static void exclude_dead_letters(tide_app *app, consumer_configs *self, size_t source_count)
{
    const char **excluded = tide_app_alloc(app, source_count, sizeof *excluded);
    const char **next = excluded;
    for (size_t i = 0; excluded && i < self->count; i++) {
        tide_source_options *source = &self->items[i].source;
        source->excluded = excluded;
        source->excluded_count = source_count;
        for (size_t j = 0; j < source->source_count; j++, next++)
            tide_app_allocated(app,
                               (*next = dead_letters_of(app, self->items[i].pipeline, source->sources[j])));
    }
}

/* `excluded` lists the dead-letter destinations of all sources, one consumer after another. */
const char *const *tide_consumer_config_dead_letters(const tide_app *app, const tide_consumer_config *config)
{
    assert(config == &tide_app_consumers(app).items[config->pipeline->index]);
    const char *const *destinations = config->source.excluded;
    for (const tide_consumer_config *earlier = tide_app_consumers(app).items; earlier < config; earlier++)
        destinations += earlier->source.source_count;
    return destinations;
}

void tide_consumer_configs_build(tide_app *app)
{
    consumer_configs *self = tide_app_parts(app)->consumers;
    assert(self->count == 0 && tide_app_boot_info(app)->phase == TIDE_BOOT_PHASE_FROZEN);
    size_t count = tide_app_registrations(app)->consumers.count;
    tide_pipeline *pipelines = tide_app_alloc(app, count, sizeof *pipelines);
    self->items = tide_app_alloc(app, count, sizeof *self->items);
    if (!pipelines || !self->items)
        return;
    size_t cpus = tide_cpu_count();
    size_t source_count = 0;
    for (size_t i = 0; i < count; i++) {
        tide_pipeline_build(app, i, &pipelines[i]);
        self->items[self->count++] = read_config(tide_app_blueprint(app), &pipelines[i], cpus);
        source_count += self->items[i].source.source_count;
        check_sources(app, &self->items[i]);
        check_breaker(app, &self->items[i]);
    }
    exclude_dead_letters(app, self, source_count);
}

const tide_consumer_config *tide_app_find_consumer(const tide_app *app, const char *name)
{
    const consumer_configs *self = tide_app_parts(app)->consumers;
    for (size_t i = 0; i < self->count; i++)
        if (strcmp(self->items[i].source.consumer, name) == 0)
            return &self->items[i];
    return NULL;
}

const tide_consumer_config *tide_app_consumer_of_source(const tide_app *app, const char *source)
{
    const consumer_configs *self = tide_app_parts(app)->consumers;
    for (size_t i = 0; i < self->count; i++)
        if (tide_source_reads(&self->items[i].source, source))
            return &self->items[i];
    return NULL;
}

/* A dead-letter queue that a pattern matches but excludes is on that consumer's connection too. */
size_t tide_app_connection_of_source(const tide_app *app, const char *source)
{
    const consumer_configs *self = tide_app_parts(app)->consumers;
    const tide_consumer_config *consumer = tide_app_consumer_of_source(app, source);
    for (size_t i = 0; !consumer && i < self->count; i++)
        for (size_t j = 0; j < self->items[i].source.source_count; j++)
            if (tide_source_matches(self->items[i].source.sources[j], source))
                consumer = &self->items[i];
    return consumer ? consumer->pipeline->connector : 0;
}

void tide_consumer_config_describe(const tide_consumer_config *config, tide_buffer *text)
{
    static const char *const orderings[] = {
        [TIDE_ORDER_BY_KEY] = "ordered by key",
        [TIDE_ORDER_BY_PARTITION] = "ordered by partition",
        [TIDE_ORDER_NONE] = "unordered",
    };
    tide_buffer_format(text, "consumer %s reads", config->pipeline->consumer.name);
    for (size_t i = 0; i < config->source.source_count; i++)
        tide_buffer_format(text, "%s %s", i ? "," : "", config->source.sources[i]);
    tide_buffer_format(text, " from connector %s in group %s, on %zu thread%s, %s",
                       config->pipeline->connectors[config->pipeline->connector], config->source.group,
                       config->concurrency, config->concurrency == 1 ? "" : "s", orderings[config->ordering]);
}
