/* The app's struct, and the essential services in it. */
#include "app/essentials.h"

#include "app/schemes.h"
#include "config/lifecycle.h"
#include "container/host.h"

#include <errno.h>
#include <stdlib.h>

struct tide_app {
    const char *name;
    tide_blueprint *blueprint;
    tide_logger *logger;
    tide_emitter *emitter;
    tide_container *container;
    tide_clock clock;
    tide_arena arena;
    tide_essentials shared;
    tide_parts parts;
};

static void load_blueprint(tide_app *app, const tide_app_options *options)
{
    static const char *const no_variables[] = {NULL};
    tide_blueprint_sources sources = {
        .file = options->config_file,
        .yaml = options->ignore_surroundings && !options->config_file ? "" : NULL,
        .environment = options->environment,
        .broker = options->broker,
        .sets = options->settings,
        .variables = options->ignore_surroundings ? no_variables : NULL,
        .advise_on_url = tide_url_advise,
    };
    while (sources.sets && sources.sets[sources.set_count])
        sources.set_count++;
    tide_blueprint_load(app->blueprint, &sources, app->shared.diagnostics);

    const char *name = tide_app_strdup(app, options->name ? options->name : program_invocation_short_name);
    app->name = tide_blueprint_text(app->blueprint, name, "app");
}

static bool create_services(tide_app *app, const tide_app_options *options)
{
    app->shared.diagnostics = tide_diagnostics_create();
    app->blueprint = tide_blueprint_create();
    if (!app->shared.diagnostics || !app->blueprint)
        return false;
    load_blueprint(app, options);
    const char *format =
        tide_blueprint_text(app->blueprint, options->log_to_terminal ? "text" : "json", "log.format");
    int level = tide_blueprint_choice(app->blueprint, TIDE_LOG_INFO - TIDE_LOG_DEBUG, "log.level");
    app->logger = tide_logger_create(
        TIDE_OPTIONS(tide_logger_options, .level = (tide_log_level)(TIDE_LOG_DEBUG + level),
                     .format = strcmp(format, "text") == 0 ? TIDE_LOG_TEXT : TIDE_LOG_JSON,
                     .write = options->log, .data = options->data));
    app->emitter = tide_emitter_create();
    app->shared.serializers = tide_serializers_create();
    app->container = tide_container_create(
        TIDE_OPTIONS(tide_container_options, .environment = tide_blueprint_environment(app->blueprint)));
    if (!app->name || !app->logger || !app->emitter || !app->shared.serializers || !app->container ||
        tide_blueprint_hide_secrets(app->blueprint, app->logger) != TIDE_OK)
        return false;

    tide_add_value(app, tide_app, app);
    tide_add_value(app, tide_blueprint, app->blueprint);
    tide_add_value(app, tide_environment, tide_app_environment(app));
    tide_add_value(app, tide_logger, app->logger);
    tide_add_value(app, tide_emitter, app->emitter);
    tide_add_value(app, tide_clock, &app->clock);
    tide_container_enter(app->container, app->name, TIDE_CONTAINER_OPEN);
    return true;
}

tide_app *tide_essentials_create(const tide_app_options *options, tide_parts **parts)
{
    tide_app *app = malloc(sizeof *app);
    if (!app)
        return NULL;
    *app = (tide_app){.shared = {.options = *options, .arena = &app->arena, .clock = &app->clock}};
    *parts = &app->parts;
    if (create_services(app, options))
        return app;
    tide_essentials_destroy(app);
    return NULL;
}

void tide_essentials_close(tide_app *app)
{
    tide_container_destroy(app->container);
    app->container = NULL;
}

void tide_essentials_destroy(tide_app *app)
{
    tide_essentials_close(app);
    tide_serializers_destroy(app->shared.serializers);
    tide_emitter_destroy(app->emitter);
    tide_logger_destroy(app->logger);
    tide_blueprint_destroy(app->blueprint);
    tide_diagnostics_destroy(app->shared.diagnostics);
    tide_arena_free(&app->arena);
    free(app);
}

const tide_essentials *tide_app_essentials(const tide_app *app)
{
    return &app->shared;
}

const tide_parts *tide_app_parts(const tide_app *app)
{
    return &app->parts;
}

void tide_app_set_dry_run(tide_app *app, bool dry_run)
{
    app->shared.options.dry_run = dry_run;
}

void tide_app_reload_name(tide_app *app)
{
    app->name = tide_blueprint_text(app->blueprint, app->name, "app");
}

void tide_app_hide_secrets(tide_app *app)
{
    tide_app_allocated(app, tide_blueprint_hide_secrets(app->blueprint, app->logger) == TIDE_OK);
}

bool tide_app_allocated(tide_app *app, bool succeeded)
{
    app->shared.out_of_memory |= !succeeded;
    return succeeded;
}

void *tide_app_alloc(tide_app *app, size_t count, size_t size)
{
    void *memory = tide_arena_alloc(&app->arena, count * size);
    tide_app_allocated(app, memory != NULL);
    return memory;
}

const char *tide_app_strdup(tide_app *app, const char *text)
{
    const char *copy = text ? tide_arena_copy(&app->arena, tide_text(text)) : NULL;
    tide_app_allocated(app, copy || !text);
    return copy;
}

const char *tide_app_name(const tide_app *app)
{
    return app->name;
}

const char *tide_app_environment(const tide_app *app)
{
    const char *environment = tide_blueprint_environment(app->blueprint);
    return environment ? environment : "";
}

tide_logger *tide_app_logger(const tide_app *app)
{
    return app->logger;
}

tide_blueprint *tide_app_blueprint(const tide_app *app)
{
    return app->blueprint;
}

tide_emitter *tide_app_emitter(const tide_app *app)
{
    return app->emitter;
}

tide_container *tide_app_container(tide_app *app)
{
    return app->container;
}

const tide_clock *tide_app_clock(const tide_app *app)
{
    return &app->clock;
}

int64_t tide_clock_now_ns(const tide_clock *clock)
{
    return tide_clock_ns(clock);
}

const char *tide_app_variable(const tide_app *app, const char *name)
{
    return app->shared.options.ignore_surroundings ? NULL : secure_getenv(name);
}

bool tide_app_is_dry_run(const tide_app *app)
{
    return app->shared.options.dry_run;
}

void *tide_app_data(const tide_app *app)
{
    return app->shared.options.data;
}
