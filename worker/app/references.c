/* Checks that the consumers and middleware which code and configuration name do exist. */
#include "app/boot.h"

#include "base/diagnostics.h"
#include "config/lifecycle.h"

static bool has_consumer(const tide_app *app, const char *name)
{
    for (size_t i = 0; i < app->consumers.count; i++)
        if (strcmp(app->consumers.items[i].name, name) == 0)
            return true;
    return false;
}

/* A provider that is switched off may be the one to add what is named, so then that is only a warning. */
static tide_severity severity_of_absence(const tide_app *app)
{
    for (size_t i = 0; i < app->providers.count; i++) {
        const tide_loaded_provider *provider = app->providers.items[i];
        if (!provider->loaded && provider->description.tier != TIDE_TIER_CORE)
            return TIDE_SEVERITY_WARNING;
    }
    return TIDE_SEVERITY_ERROR;
}

static void check_consumer(tide_app *app, const char *name, const char *what, tide_location location)
{
    if (name && !has_consumer(app, name))
        tide_diagnostics_add(app->diagnostics, severity_of_absence(app), location,
                             "%s names consumer \"%s\", which nothing adds", what, name);
}

static bool has_middleware(const tide_app *app, const char *name, size_t among)
{
    for (size_t i = 0; i < among; i++)
        if (app->middleware.items[i].run && strcmp(app->middleware.items[i].name, name) == 0)
            return true;
    return false;
}

static void check_middleware(tide_app *app, size_t index)
{
    const tide_middleware_options *middleware = &app->middleware.items[index];
    check_consumer(app, middleware->consumer, "middleware", middleware->location);
    if (!middleware->run && !has_middleware(app, middleware->name, index))
        tide_diagnostics_add(app->diagnostics, severity_of_absence(app), middleware->location,
                             "cannot remove middleware \"%s\": nothing has added it by then",
                             middleware->name);
    const char *neighbours[] = {middleware->before, middleware->after};
    for (size_t i = 0; i < TIDE_COUNT_OF(neighbours); i++)
        if (neighbours[i] && !has_middleware(app, neighbours[i], app->middleware.count))
            tide_diagnostics_add(app->diagnostics, severity_of_absence(app), middleware->location,
                                 "middleware \"%s\" is placed next to \"%s\", which nothing adds",
                                 middleware->name, neighbours[i]);
}

/* The bare `tidemill` program may be given a worker's file, only to reach its brokers. */
static bool is_bare_tool(const tide_app *app)
{
    for (size_t i = 0; i < app->providers.count; i++)
        if (app->providers.items[i]->description.tier != TIDE_TIER_CORE)
            return false;
    return app->options.dry_run && app->consumers.count == 0;
}

/* The blueprint itself reports the sections whose names are not declared here. */
static void declare_consumers(tide_app *app)
{
    tide_blueprint_declare_name(app->blueprint, "consumers", NULL);
    for (size_t i = 0; i < app->consumers.count; i++)
        tide_blueprint_declare_name(app->blueprint, "consumers", app->consumers.items[i].name);
    if (severity_of_absence(app) == TIDE_SEVERITY_ERROR && !is_bare_tool(app))
        return;
    const char *name;
    for (size_t i = 0; (name = tide_blueprint_name(app->blueprint, i, "consumers")); i++) {
        if (has_consumer(app, name))
            continue;
        tide_blueprint_declare_name(app->blueprint, "consumers", name);
        tide_diagnostics_add(app->diagnostics, TIDE_SEVERITY_WARNING,
                             tide_blueprint_origin(app->blueprint, "consumers.%s", name),
                             "consumers.%s is ignored: no provider that is loaded adds such a consumer",
                             name);
    }
}

void tide_registrations_check(tide_app *app)
{
    declare_consumers(app);
    for (size_t i = 0; i < app->routes.count; i++)
        check_consumer(app, app->routes.items[i].consumer, "a route", app->routes.items[i].location);
    for (size_t i = 0; i < app->middleware.count; i++)
        check_middleware(app, i);
    for (size_t i = 0; i < app->error_handlers.count; i++)
        check_consumer(app, app->error_handlers.items[i].consumer, "an error handler",
                       app->error_handlers.items[i].location);
    for (size_t i = 0; i < app->hooks.count; i++)
        check_consumer(app, app->hooks.items[i].hooks.consumer, "a hook", app->hooks.items[i].hooks.location);
}
