/* Gathers what was registered for one consumer, and the settings that its attempts need, into a pipeline. */
#include "app/boot.h"

#include <assert.h>

static bool applies(const char *only, const tide_pipeline *pipeline)
{
    return !only || strcmp(only, pipeline->consumer.name) == 0;
}

static void check_schema(tide_app *app, const tide_schema *schema)
{
    tide_error error;
    tide_status status = schema ? tide_schema_check(schema, &error) : TIDE_OK;
    if (status != TIDE_OK && tide_app_allocated(app, status != TIDE_NO_MEMORY))
        tide_app_report_from(app, schema->location, "%s", error.message);
}

static void gather_routes(tide_app *app, tide_pipeline *pipeline)
{
    const tide_registrations *lists = tide_app_registrations(app);
    tide_route_options *routes = tide_app_alloc(app, lists->routes.count, sizeof *routes);
    pipeline->routes = routes;
    for (size_t i = 0; routes && i < lists->routes.count; i++) {
        const tide_route_options *route = &lists->routes.items[i];
        if (!applies(route->consumer, pipeline))
            continue;
        for (size_t j = 0; j < pipeline->route_count; j++)
            if (strcmp(routes[j].type, route->type) == 0)
                tide_app_report_from(app, route->location, "consumer \"%s\" has a route for \"%s\" already",
                                     route->consumer, route->type);
        check_schema(app, route->schema);
        routes[pipeline->route_count++] = *route;
    }
}

static void gather_listeners(tide_app *app, tide_pipeline *pipeline)
{
    const tide_registrations *lists = tide_app_registrations(app);
    tide_error_handler_options *handlers = tide_app_alloc(app, lists->error_handlers.count, sizeof *handlers);
    pipeline->error_handlers = handlers;
    for (size_t i = 0; handlers && i < lists->error_handlers.count; i++)
        if (applies(lists->error_handlers.items[i].consumer, pipeline))
            handlers[pipeline->error_handler_count++] = lists->error_handlers.items[i];

    tide_hooks *hooks = tide_app_alloc(app, lists->hooks.count, sizeof *hooks);
    pipeline->hooks = hooks;
    for (size_t i = 0; hooks && i < lists->hooks.count; i++)
        if (applies(lists->hooks.items[i].hooks.consumer, pipeline))
            hooks[pipeline->hook_count++] = lists->hooks.items[i].hooks;
}

static void check_handlers(tide_app *app, const tide_pipeline *pipeline)
{
    const tide_consumer_options *consumer = &pipeline->consumer;
    const char *problem = NULL;
    if (!consumer->handler && !consumer->batch_handler && pipeline->route_count == 0)
        problem = "has nothing to run; give it a `.handler`, a `.batch_handler` or routes";
    else if (consumer->batch_handler && (consumer->handler || pipeline->route_count > 0))
        problem = "has a `.batch_handler`, so it can have neither a `.handler` nor routes";
    if (problem)
        tide_app_report_from(app, consumer->location, "consumer \"%s\" %s", consumer->name, problem);
    const tide_blueprint *blueprint = tide_app_blueprint(app);
    if (!consumer->batch_handler && tide_blueprint_has(blueprint, "consumers.%s.batch", consumer->name))
        tide_app_diagnose(app, TIDE_SEVERITY_WARNING,
                          tide_blueprint_origin(blueprint, "consumers.%s.batch", consumer->name),
                          "consumers.%s.batch is ignored: the consumer has no batch handler", consumer->name);
    check_schema(app, consumer->schema);
}

static tide_codec_options read_codec(tide_app *app, const char *name)
{
    const tide_blueprint *blueprint = tide_app_blueprint(app);
    const char *serializer = tide_blueprint_text(blueprint, "json", "consumers.%s.serializer", name);
    tide_codec_options codec = {
        .serializers = tide_app_essentials(app)->serializers,
        .fallback = tide_serializers_find(tide_app_essentials(app)->serializers, serializer),
        .max_payload_bytes = tide_blueprint_size(blueprint, 0, "consumers.%s.max_payload_bytes", name),
        .max_payload_depth = (size_t)tide_blueprint_int(blueprint, 0, "consumers.%s.max_payload_depth", name),
    };
    if (!codec.fallback)
        tide_app_report_from(
            app, tide_blueprint_origin(blueprint, "consumers.%s.serializer", name),
            "consumers.%s.serializer: there is no serializer \"%s\"; use json, msgpack or raw, "
            "or add it with tide_add_serializer",
            name, serializer);
    return codec;
}

static tide_retry_policy read_retry(const tide_blueprint *blueprint, const char *name)
{
    int64_t attempts =
        tide_blueprint_int(blueprint, TIDE_UNLIMITED_ATTEMPTS, "consumers.%s.retry.attempts", name);
    tide_retry_policy retry = {
        .attempts = attempts < TIDE_UNLIMITED_ATTEMPTS ? (uint32_t)attempts : TIDE_UNLIMITED_ATTEMPTS,
        .backoff_ms = tide_blueprint_duration_ms(blueprint, 0, "consumers.%s.retry.backoff", name),
        .max_backoff_ms = tide_blueprint_duration_ms(blueprint, 0, "consumers.%s.retry.max_backoff", name),
    };
    if (retry.backoff_ms > retry.max_backoff_ms)
        retry.backoff_ms = retry.max_backoff_ms;
    return retry;
}

/* A consumer without the middleware "tracing" has no send spans either. */
static tide_tracing read_tracing(const tide_app *app, const tide_pipeline *pipeline)
{
    tide_tracing tracing = tide_app_tracing(app);
    for (size_t i = 0; i < pipeline->middleware_count; i++)
        if (pipeline->middleware[i].data == tracing.tracer)
            return tracing;
    tracing.tracer = NULL;
    return tracing;
}

void tide_pipeline_build(tide_app *app, size_t index, tide_pipeline *pipeline)
{
    const tide_blueprint *blueprint = tide_app_blueprint(app);
    assert(index < tide_app_registrations(app)->consumers.count);
    const tide_consumer_options *consumer = &tide_app_registrations(app)->consumers.items[index];
    const char *name = consumer->name;
    int64_t batch_size = tide_blueprint_int(blueprint, 1, "consumers.%s.batch.size", name);
    *pipeline = (tide_pipeline){
        .app = app,
        .container = tide_app_container(app),
        .logger = tide_app_logger(app),
        .clock = tide_app_essentials(app)->clock,
        .consumer = *consumer,
        .index = index,
        .connectors = tide_app_connections(app).names,
        .connector_count = tide_app_connections(app).count,
        .codec = read_codec(app, name),
        .tombstones = (tide_tombstones)tide_blueprint_choice(blueprint, 0, "consumers.%s.tombstones", name),
        .retry = read_retry(blueprint, name),
        .timeout_ms = tide_blueprint_duration_ms(blueprint, 0, "consumers.%s.timeout", name),
        .batch_size = consumer->batch_handler ? (size_t)batch_size : 1,
        .group = tide_blueprint_text(blueprint, tide_app_name(app), "consumers.%s.group", name),
        .dead_letter = tide_blueprint_text(blueprint, NULL, "consumers.%s.dead_letter", name),
    };
    /* Validation has reported a connector that does not exist. */
    tide_app_find_connection(app, tide_blueprint_text(blueprint, NULL, "consumers.%s.connector", name),
                             &pipeline->connector, NULL);
    gather_routes(app, pipeline);
    gather_listeners(app, pipeline);
    tide_middleware_chain_build(app, pipeline);
    pipeline->tracing = read_tracing(app, pipeline);
    check_handlers(app, pipeline);
}
