/* Checks references by name: that the consumers and middleware which code and configuration name exist, and
 * that each connection is used. */
#include "app/boot.h"

#include "config/lifecycle.h"

/* Whether the app has a provider besides the core ones; with `unloaded`, one that is not loaded. */
static bool has_user_provider(const tide_app *app, bool unloaded)
{
    const tide_provider *provider;
    bool loaded;
    for (size_t i = 0; (provider = tide_providers_at(app, i, &loaded)); i++)
        if (provider->tier != TIDE_TIER_CORE && !(unloaded && loaded))
            return true;
    return false;
}

/* A provider that is switched off may be the one to add what is named, so then that is only a warning. */
static tide_severity severity_of_absence(const tide_app *app)
{
    return has_user_provider(app, true) ? TIDE_SEVERITY_WARNING : TIDE_SEVERITY_ERROR;
}

static void check_consumer(tide_app *app, const char *name, const char *what, tide_location location)
{
    if (name && !tide_registered_consumer(app, name))
        tide_app_diagnose(app, severity_of_absence(app), location,
                          "%s names consumer \"%s\", which nothing adds", what, name);
}

static bool has_middleware(const tide_app *app, const char *name, size_t among)
{
    const tide_registrations *lists = tide_app_registrations(app);
    for (size_t i = 0; i < among; i++)
        if (lists->middleware.items[i].run && strcmp(lists->middleware.items[i].name, name) == 0)
            return true;
    return false;
}

static void check_middleware(tide_app *app, size_t index)
{
    const tide_registrations *lists = tide_app_registrations(app);
    const tide_middleware_options *middleware = &lists->middleware.items[index];
    check_consumer(app, middleware->consumer, "middleware", middleware->location);
    if (!middleware->run && !has_middleware(app, middleware->name, index))
        tide_app_diagnose(app, severity_of_absence(app), middleware->location,
                          "cannot remove middleware \"%s\": nothing has added it by then", middleware->name);
    const char *neighbours[] = {middleware->before, middleware->after};
    for (size_t i = 0; i < TIDE_COUNT_OF(neighbours); i++)
        if (neighbours[i] && !has_middleware(app, neighbours[i], lists->middleware.count))
            tide_app_diagnose(app, severity_of_absence(app), middleware->location,
                              "middleware \"%s\" is placed next to \"%s\", which nothing adds",
                              middleware->name, neighbours[i]);
}

/* The configuration's validation reports the sections whose names are not declared here. */
static void declare_consumers(tide_app *app)
{
    const tide_registrations *lists = tide_app_registrations(app);
    tide_blueprint_declare_name(tide_app_blueprint(app), "consumers", NULL);
    for (size_t i = 0; i < lists->consumers.count; i++)
        tide_blueprint_declare_name(tide_app_blueprint(app), "consumers", lists->consumers.items[i].name);
    /* The bare `tidemill` program may be given a worker's file, only to reach its brokers. */
    bool is_bare_tool =
        !has_user_provider(app, false) && tide_app_is_dry_run(app) && lists->consumers.count == 0;
    if (severity_of_absence(app) == TIDE_SEVERITY_ERROR && !is_bare_tool)
        return;
    const char *name;
    for (size_t i = 0; (name = tide_blueprint_name(tide_app_blueprint(app), i, "consumers")); i++) {
        if (tide_registered_consumer(app, name))
            continue;
        tide_blueprint_declare_name(tide_app_blueprint(app), "consumers", name);
        tide_app_diagnose(app, TIDE_SEVERITY_WARNING,
                          tide_blueprint_origin(tide_app_blueprint(app), "consumers.%s", name),
                          "consumers.%s is ignored: no provider that is loaded adds such a consumer", name);
    }
}

void tide_registrations_check(tide_app *app)
{
    const tide_registrations *lists = tide_app_registrations(app);
    declare_consumers(app);
    for (size_t i = 0; i < lists->routes.count; i++)
        check_consumer(app, lists->routes.items[i].consumer, "a route", lists->routes.items[i].location);
    for (size_t i = 0; i < lists->middleware.count; i++)
        check_middleware(app, i);
    for (size_t i = 0; i < lists->error_handlers.count; i++)
        check_consumer(app, lists->error_handlers.items[i].consumer, "an error handler",
                       lists->error_handlers.items[i].location);
    for (size_t i = 0; i < lists->hooks.count; i++)
        check_consumer(app, lists->hooks.items[i].hooks.consumer, "a hook",
                       lists->hooks.items[i].hooks.location);
}

static bool is_store_of(const tide_blueprint *blueprint, const char *name, const char *consumer)
{
    const char *store = tide_blueprint_text(blueprint, "", "consumers.%s.deduplicate.store", consumer);
    const char *by = tide_blueprint_text(blueprint, "", "consumers.%s.deduplicate.by", consumer);
    return strcmp(store, name) == 0 && strcmp(by, "none") != 0;
}

void tide_unused_connections_check(tide_app *app)
{
    tide_consumer_list consumers = tide_app_consumers(app);
    for (size_t index = 1; index < tide_app_connections(app).count; index++) {
        const char *name = tide_app_connection(app, index)->name;
        bool used = false;
        for (size_t i = 0; i < consumers.count && !used; i++)
            used = consumers.items[i].pipeline->connector == index ||
                   is_store_of(tide_app_blueprint(app), name, consumers.items[i].source.consumer);
        if (!used)
            tide_app_diagnose(app, TIDE_SEVERITY_NOTICE,
                              tide_blueprint_origin(tide_app_blueprint(app), "connectors.%s", name),
                              "no consumer reads from connector \"%s\"; only emits that name it use it",
                              name);
    }
}
