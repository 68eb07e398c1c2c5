/* Says how each consumer is run, and checks that the consumers do not get in each other's way. */
#include "app/boot.h"

#include "app/cpus.h"
#include "base/error.h"
#include "pipeline/dead_letter.h"

static size_t read_count(const tide_app *app, size_t fallback, const char *name, const char *key)
{
    return (size_t)tide_blueprint_int(app->blueprint, (int64_t)fallback, "consumers.%s.%s", name, key);
}

static int64_t read_duration_ms(const tide_app *app, const char *name, const char *key)
{
    return tide_blueprint_duration_ms(app->blueprint, 0, "consumers.%s.%s", name, key);
}

static tide_source_options read_source(const tide_app *app, const tide_pipeline *pipeline)
{
    const char *name = pipeline->consumer.name;
    const char *start = tide_blueprint_text(app->blueprint, "", "consumers.%s.start", name);
    tide_source_options source = {
        .consumer = name,
        .group = pipeline->group,
        .start_at_latest = strcmp(start, "latest") == 0,
        .max_in_flight = read_count(app, 0, name, "max_in_flight"),
        .max_in_flight_bytes =
            tide_blueprint_size(app->blueprint, 0, "consumers.%s.max_in_flight_bytes", name),
    };
    source.sources = tide_blueprint_list(app->blueprint, &source.source_count, "consumers.%s.source", name);
    if (source.source_count == 0) {
        source.sources = &pipeline->consumer.name;
        source.source_count = 1;
    }
    return source;
}

static tide_consumer_plan read_plan(const tide_app *app, const tide_pipeline *pipeline, size_t cpus)
{
    const tide_blueprint *blueprint = app->blueprint;
    const char *name = pipeline->consumer.name;
    tide_consumer_plan plan = {
        .pipeline = pipeline,
        .source = read_source(app, pipeline),
        .ordering = (tide_ordering)tide_blueprint_choice(blueprint, 0, "consumers.%s.ordering", name),
        .concurrency = read_count(app, cpus, name, "concurrency"),
        .crash_limit = (uint32_t)read_count(app, 0, name, "crash_limit"),
        .hang_grace_ms = read_duration_ms(app, name, "hang_grace"),
        .batch_wait_ms = read_duration_ms(app, name, "batch.wait"),
        .rate_limit = tide_blueprint_number(blueprint, 0, "consumers.%s.rate_limit.per_second", name),
        .rate_burst = read_count(app, 0, name, "rate_limit.burst"),
        .breaker.failures = (uint32_t)read_count(app, 0, name, "circuit_breaker.failures"),
        .breaker.cooldown_ms = read_duration_ms(app, name, "circuit_breaker.cooldown"),
    };
    plan.breaker.kinds =
        tide_blueprint_list(blueprint, &plan.breaker.kind_count, "consumers.%s.circuit_breaker.errors", name);
    return plan;
}

static bool reads(const tide_consumer_plan *plan, const char *source)
{
    for (size_t i = 0; i < plan->source.source_count; i++)
        if (strcmp(plan->source.sources[i], source) == 0)
            return true;
    return false;
}

tide_location tide_plan_location(const tide_app *app, const tide_consumer_plan *plan, const char *key)
{
    tide_location origin =
        tide_blueprint_origin(app->blueprint, "consumers.%s.%s", plan->source.consumer, key);
    return origin.file ? origin : plan->pipeline->consumer.location;
}

static void check_sources(tide_app *app, const tide_consumer_plan *plan)
{
    const char *name = plan->source.consumer;
    if (plan->pipeline->dead_letter && reads(plan, plan->pipeline->dead_letter))
        tide_app_report_from(
            app, tide_plan_location(app, plan, "dead_letter"),
            "consumer \"%s\" would read its own dead letters; change consumers.%s.dead_letter", name, name);
    for (const tide_consumer_plan *other = app->plans; other < plan; other++) {
        if (other->pipeline->connector != plan->pipeline->connector ||
            strcmp(other->source.group, plan->source.group) != 0)
            continue;
        for (size_t i = 0; i < plan->source.source_count; i++)
            if (reads(other, plan->source.sources[i]))
                tide_app_report_from(
                    app, tide_plan_location(app, plan, "source"),
                    "consumers \"%s\" and \"%s\" both read \"%s\" in group \"%s\", so each would "
                    "miss messages; set consumers.%s.group to another name",
                    other->source.consumer, name, plan->source.sources[i], plan->source.group, name);
    }
}

static void check_breaker(tide_app *app, const tide_consumer_plan *plan)
{
    tide_error error;
    for (size_t i = 0; i < plan->breaker.kind_count; i++)
        if (tide_error_check_selector(plan->breaker.kinds[i], &error) != TIDE_OK)
            tide_app_report_from(app, tide_plan_location(app, plan, "circuit_breaker.errors"),
                                 "consumers.%s.circuit_breaker.errors: %s", plan->source.consumer,
                                 error.message);
}

/* What a pattern will match is not known yet, so its dead letters are described by a pattern too. */
static const char *dead_letters_of(tide_app *app, const tide_pipeline *pipeline, const char *source)
{
    if (source[0] != '^' || pipeline->dead_letter)
        return tide_dead_letter_destination(pipeline, source, &app->arena);
    tide_buffer pattern = {0};
    tide_buffer_add_text(&pattern, "^.*");
    const char *suffix = tide_dead_letter_destination(pipeline, "", &app->arena);
    for (const char *at = suffix; at && *at; at++)
        tide_buffer_format(&pattern, "%s%c", strchr(".[\\()*+?{|^$", *at) ? "\\" : "", *at);
    tide_buffer_add_text(&pattern, "$");
    const char *kept = suffix && !pattern.failed ? tide_app_keep(app, pattern.data) : NULL;
    tide_buffer_free(&pattern);
    return kept;
}

static void exclude_dead_letters(tide_app *app)
{
    size_t count = 0;
    for (size_t i = 0; i < app->plan_count; i++)
        count += app->plans[i].source.source_count;
    const char **excluded = tide_app_alloc(app, count, sizeof *excluded);
    const char **next = excluded;
    for (size_t i = 0; excluded && i < app->plan_count; i++) {
        tide_source_options *source = &app->plans[i].source;
        source->excluded = excluded;
        source->excluded_count = count;
        for (size_t j = 0; j < source->source_count; j++, next++)
            tide_app_allocated(app,
                               (*next = dead_letters_of(app, app->plans[i].pipeline, source->sources[j])));
    }
}

void tide_plans_build(tide_app *app)
{
    size_t count = app->consumers.count;
    tide_pipeline *pipelines = tide_app_alloc(app, count, sizeof *pipelines);
    app->plans = tide_app_alloc(app, count, sizeof *app->plans);
    if (!pipelines || !app->plans)
        return;
    size_t cpus = tide_cpu_count();
    for (size_t i = 0; i < count; i++) {
        tide_pipeline_build(app, i, &pipelines[i]);
        app->plans[app->plan_count++] = read_plan(app, &pipelines[i], cpus);
        check_sources(app, &app->plans[i]);
        check_breaker(app, &app->plans[i]);
    }
    exclude_dead_letters(app);
}

const tide_consumer_plan *tide_app_find_plan(const tide_app *app, const char *consumer)
{
    for (size_t i = 0; i < app->plan_count; i++)
        if (strcmp(app->plans[i].source.consumer, consumer) == 0)
            return &app->plans[i];
    return NULL;
}

const tide_consumer_plan *tide_app_find_reader(const tide_app *app, const char *source)
{
    for (size_t i = 0; i < app->plan_count; i++)
        if (tide_source_reads(&app->plans[i].source, source))
            return &app->plans[i];
    return NULL;
}

/* The dead letters that a pattern skips are on its broker too. */
size_t tide_app_link_of_source(const tide_app *app, const char *source)
{
    for (size_t i = 0; i < app->plan_count; i++)
        if (tide_source_reads(&app->plans[i].source, source))
            return app->plans[i].pipeline->connector;
    for (size_t i = 0; i < app->plan_count; i++)
        for (size_t j = 0; j < app->plans[i].source.source_count; j++)
            if (tide_source_matches(app->plans[i].source.sources[j], source))
                return app->plans[i].pipeline->connector;
    return 0;
}

void tide_plan_describe(const tide_consumer_plan *plan, tide_buffer *text)
{
    static const char *const orderings[] = {
        [TIDE_ORDER_BY_KEY] = "ordered by key",
        [TIDE_ORDER_BY_PARTITION] = "ordered by partition",
        [TIDE_ORDER_NONE] = "unordered",
    };
    tide_buffer_format(text, "consumer %s reads", plan->pipeline->consumer.name);
    for (size_t i = 0; i < plan->source.source_count; i++)
        tide_buffer_format(text, "%s %s", i ? "," : "", plan->source.sources[i]);
    tide_buffer_format(text, " from connector %s in group %s, on %zu thread%s, %s",
                       plan->pipeline->connectors[plan->pipeline->connector], plan->source.group,
                       plan->concurrency, plan->concurrency == 1 ? "" : "s", orderings[plan->ordering]);
}
