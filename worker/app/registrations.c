/* Collects what providers register. Whether it all fits together is judged once they are done. */
#include "app/boot.h"

#include "base/error.h"
#include "config/lifecycle.h"
#include "container/host.h"

static bool may_register(tide_app *app, const char *what, tide_location location)
{
    if (app->phase == TIDE_BOOT_PHASE_CONSTRUCTING) {
        tide_app_report_from(app, location,
                             "provider \"%s\" adds %s while it is constructed; do that in on_register",
                             app->provider->description.name, what);
    } else if (app->phase == TIDE_BOOT_PHASE_FROZEN) {
        const char *owner = app->hook_owner;
        tide_app_report_from(app, location,
                             "%s \"%s\" adds %s after the boot; do that in on_register or on_boot",
                             owner ? "provider" : "app", owner ? owner : app->name, what);
    } else {
        return true;
    }
    return false;
}

bool tide_app_accept(tide_app *app, const char *what, void *copy, size_t size, const void *options)
{
    tide_error error;
    tide_status status = tide_options_copy(copy, size, options, &error);
    tide_location location;
    memcpy(&location, (const char *)copy + sizeof(size_t), sizeof location);
    if (!may_register(app, what, location))
        return false;
    if (status != TIDE_OK)
        tide_app_report_from(app, location, "cannot add %s: %s", what, error.message);
    return status == TIDE_OK;
}

static bool is_blank(const char *text)
{
    return !text || !text[0];
}

/* Returns `holds`. */
static bool require(tide_app *app, bool holds, tide_location location, const char *message)
{
    if (!holds)
        tide_app_report_from(app, location, "%s", message);
    return holds;
}

static const tide_need *add_needs(tide_app *app, const tide_need *needs, tide_location location,
                                  const char *root)
{
    if (!tide_app_allocated(app, root != NULL))
        return NULL;
    return tide_container_add_root(app->container, root, TIDE_SCOPED, needs, location);
}

void tide_add_consumer_with(tide_app *app, const tide_consumer_options *options)
{
    tide_consumer_options consumer;
    if (!tide_app_accept(app, "a consumer", &consumer, sizeof consumer, options) ||
        !require(
            app, !is_blank(consumer.name) && !strchr(consumer.name, '.'), consumer.location,
            "a consumer needs a name without a dot; its source, under `consumers.NAME.source`, may have one"))
        return;
    for (size_t i = 0; i < app->consumers.count; i++) {
        const tide_consumer_options *other = &app->consumers.items[i];
        if (strcmp(other->name, consumer.name) == 0) {
            tide_app_report_from(app, consumer.location,
                                 "consumer \"%s\" was added already, at %s:%d; rename one", consumer.name,
                                 other->location.file ? other->location.file : "?", other->location.line);
            return;
        }
    }
    consumer.route_by = tide_app_strdup(app, consumer.route_by);
    consumer.needs = add_needs(app, consumer.needs, consumer.location,
                               tide_arena_format(&app->arena, "consumer \"%s\"", consumer.name));
    if ((consumer.name = tide_app_strdup(app, consumer.name)))
        tide_app_allocated(app, tide_array_push(&app->consumers, consumer));
}

void tide_add_route_with(tide_app *app, const tide_route_options *options)
{
    tide_route_options route;
    if (!tide_app_accept(app, "a route", &route, sizeof route, options) ||
        !require(app, route.consumer && route.type && route.handler, route.location,
                 "a route needs a consumer, a type and a `.handler`"))
        return;
    route.needs = add_needs(
        app, route.needs, route.location,
        tide_arena_format(&app->arena, "route \"%s\" of consumer \"%s\"", route.type, route.consumer));
    if ((route.consumer = tide_app_strdup(app, route.consumer)) &&
        (route.type = tide_app_strdup(app, route.type)))
        tide_app_allocated(app, tide_array_push(&app->routes, route));
}

static void store_middleware(tide_app *app, tide_middleware_options middleware)
{
    middleware.consumer = tide_app_strdup(app, middleware.consumer);
    middleware.before = tide_app_strdup(app, middleware.before);
    middleware.after = tide_app_strdup(app, middleware.after);
    if ((middleware.name = tide_app_strdup(app, middleware.name)))
        tide_app_allocated(app, tide_array_push(&app->middleware, middleware));
}

void tide_add_middleware_with(tide_app *app, const tide_middleware_options *options)
{
    tide_middleware_options middleware;
    if (tide_app_accept(app, "middleware", &middleware, sizeof middleware, options) &&
        require(app, !is_blank(middleware.name) && middleware.run, middleware.location,
                "middleware needs a name and a `.run`"))
        store_middleware(app, middleware);
}

/* For calls that carry no location of their own. */
static tide_location provider_location(const tide_app *app)
{
    return app->provider ? app->provider->description.location : TIDE_NOWHERE;
}

void tide_remove_middleware(tide_app *app, const char *name, const char *consumer)
{
    tide_location location = provider_location(app);
    if (may_register(app, "a removal of middleware", location) &&
        require(app, !is_blank(name), location, "tide_remove_middleware needs a name"))
        store_middleware(app,
                         (tide_middleware_options){.location = location, .name = name, .consumer = consumer});
}

void tide_add_error_handler_with(tide_app *app, const tide_error_handler_options *options)
{
    tide_error_handler_options handler;
    if (!tide_app_accept(app, "an error handler", &handler, sizeof handler, options) ||
        !require(app, handler.run != NULL, handler.location, "an error handler needs a `.run`"))
        return;
    tide_error error;
    if (handler.kind && tide_error_check_selector(handler.kind, &error) != TIDE_OK)
        tide_app_report_from(app, handler.location, "an error handler: %s", error.message);
    handler.consumer = tide_app_strdup(app, handler.consumer);
    if ((handler.kind = tide_app_strdup(app, handler.kind ? handler.kind : "")))
        tide_app_allocated(app, tide_array_push(&app->error_handlers, handler));
}

void tide_add_hooks_with(tide_app *app, const tide_hooks *hooks)
{
    tide_owned_hooks owned;
    if (!tide_app_accept(app, "hooks", &owned.hooks, sizeof owned.hooks, hooks) ||
        !require(app, !owned.hooks.on_preparing_blueprint || app->phase != TIDE_BOOT_PHASE_BOOTING,
                 owned.hooks.location, "on_preparing_blueprint runs before on_boot; add it in on_register"))
        return;
    owned.hooks.consumer = tide_app_strdup(app, owned.hooks.consumer);
    owned.provider = app->provider ? app->provider->description.name : NULL;
    tide_app_allocated(app, tide_array_push(&app->hooks, owned));
}

void tide_add_serializer_with(tide_app *app, const tide_serializer *serializer)
{
    tide_serializer copy;
    tide_error error;
    if (!tide_app_accept(app, "a serializer", &copy, sizeof copy, serializer))
        return;
    tide_status status = tide_serializers_add(app->serializers, &copy, &error);
    if (tide_app_allocated(app, status != TIDE_NO_MEMORY))
        require(app, status == TIDE_OK, copy.location, error.message);
}

void tide_add_connector(tide_app *app, const tide_connector *connector)
{
    tide_location location = provider_location(app);
    tide_error error;
    if (!may_register(app, "a connector", location))
        return;
    tide_connector *copy = tide_app_alloc(app, 1, sizeof *copy);
    if (!copy ||
        !require(app, tide_options_copy(copy, sizeof *copy, connector, &error) == TIDE_OK, location,
                 error.message) ||
        !require(app,
                 copy->name && copy->schemes && copy->create && copy->destroy && copy->source && copy->sink,
                 location, "a connector needs a name, schemes, `create`, `destroy`, a source and a sink"))
        return;
    tide_blueprint_declare_connector(app->blueprint, copy);
    tide_app_allocated(app, tide_array_push(&app->connectors, copy));
}

static const tide_flag *copy_flags(tide_app *app, const tide_flag *flags)
{
    size_t count = 0;
    while (flags && flags[count].name)
        count++;
    tide_flag *kept = tide_app_alloc(app, count + 1, sizeof *kept);
    for (size_t i = 0; kept && i < count; i++)
        kept[i] = (tide_flag){tide_app_strdup(app, flags[i].name), tide_app_strdup(app, flags[i].value),
                              tide_app_strdup(app, flags[i].help)};
    return kept;
}

void tide_add_command_with(tide_app *app, const tide_command *command)
{
    tide_command copy;
    if (!tide_app_accept(app, "a command", &copy, sizeof copy, command) ||
        !require(app, !is_blank(copy.name) && copy.name[0] != '-' && copy.run, copy.location,
                 "a command needs a name and a `.run`"))
        return;
    for (size_t i = 0; i < app->commands.count; i++)
        if (strcmp(app->commands.items[i].name, copy.name) == 0)
            tide_app_report_from(app, copy.location, "there is a command \"%s\" already; rename one",
                                 copy.name);
    copy.summary = tide_app_strdup(app, copy.summary);
    copy.operands = tide_app_strdup(app, copy.operands);
    copy.flags = copy_flags(app, copy.flags);
    if ((copy.name = tide_app_strdup(app, copy.name)))
        tide_app_allocated(app, tide_array_push(&app->commands, copy));
}
