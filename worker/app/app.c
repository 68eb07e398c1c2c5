/* An app's creation and end, and its essential services. */
#include "app/boot.h"

#include "app/emitter.h"
#include "config/lifecycle.h"
#include "container/host.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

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
    };
    while (sources.sets && sources.sets[sources.set_count])
        sources.set_count++;
    tide_blueprint_load(app->blueprint, &sources, app->diagnostics);

    const char *name = tide_app_strdup(app, options->name ? options->name : program_invocation_short_name);
    const char *environment = tide_blueprint_environment(app->blueprint);
    app->name = tide_blueprint_text(app->blueprint, name, "app");
    app->environment = environment ? environment : "";
}

static tide_logger *create_logger(const tide_app *app)
{
    const char *format =
        tide_blueprint_text(app->blueprint, app->options.log_to_terminal ? "text" : "json", "log.format");
    int level = tide_blueprint_choice(app->blueprint, TIDE_LOG_INFO - TIDE_LOG_DEBUG, "log.level");
    return tide_logger_create(
        TIDE_OPTIONS(tide_logger_options, .level = (tide_log_level)(TIDE_LOG_DEBUG + level),
                     .format = strcmp(format, "text") == 0 ? TIDE_LOG_TEXT : TIDE_LOG_JSON,
                     .write = app->options.log, .data = app->options.data));
}

static bool create_essentials(tide_app *app, const tide_app_options *options)
{
    app->diagnostics = tide_diagnostics_create();
    app->blueprint = tide_blueprint_create();
    if (!app->diagnostics || !app->blueprint)
        return false;
    load_blueprint(app, options);
    app->logger = create_logger(app);
    app->emitter = tide_emitter_create();
    app->serializers = tide_serializers_create();
    app->container = tide_container_create(
        TIDE_OPTIONS(tide_container_options, .environment = tide_blueprint_environment(app->blueprint)));
    if (!app->name || !app->logger || !app->emitter || !app->serializers || !app->container ||
        tide_blueprint_hide_secrets(app->blueprint, app->logger) != TIDE_OK)
        return false;

    tide_add_value(app, tide_app, app);
    tide_add_value(app, tide_blueprint, app->blueprint);
    tide_add_value(app, tide_environment, app->environment);
    tide_add_value(app, tide_logger, app->logger);
    tide_add_value(app, tide_emitter, app->emitter);
    tide_add_value(app, tide_clock, &app->clock);
    tide_container_enter(app->container, app->name, TIDE_CONTAINER_OPEN);
    tide_container_on_late(app->container, tide_app_report_late, app);
    return true;
}

tide_app *tide_app_create_with(const tide_app_options *options)
{
    tide_app *app = malloc(sizeof *app);
    if (!app)
        return NULL;
    tide_app_options given;
    tide_error error;
    tide_status understood = tide_options_copy(&given, sizeof given, options, &error);
    *app = (tide_app){
        .options = given,
        .scheduler_lock = PTHREAD_RWLOCK_INITIALIZER,
        .wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK),
    };
    if (app->wake_fd < 0 || !create_essentials(app, &given)) {
        tide_app_destroy(app);
        return NULL;
    }
    if (understood != TIDE_OK)
        tide_app_report_from(app, TIDE_NOWHERE, "the app's options: %s", error.message);

    for (const tide_connector *const *connector = tide_builtin_connectors; *connector; connector++) {
        tide_connector whole = **connector;
        whole.struct_size = sizeof whole;
        if (whole.create)
            tide_add_connector(app, &whole);
        else
            tide_blueprint_declare_connector(app->blueprint, *connector);
    }
    for (const tide_provider *const *provider = tide_core_providers; *provider; provider++)
        tide_add_provider(app, *provider);
    for (const tide_provider *const *provider = given.providers; provider && *provider; provider++)
        tide_add_provider(app, *provider);
    return app;
}

void tide_app_close(tide_app *app)
{
    app->closed = true;
    app->state = TIDE_STOPPED;
    tide_connections_destroy(app);
    tide_container_destroy(app->container);
    app->container = NULL;
    tide_providers_destroy(app);
}

void tide_app_destroy(tide_app *app)
{
    if (!app || app->drain_timed_out)
        return;
    tide_app_close(app);
    tide_journal_note_shutdown(app->journal);
    if (app->journal)
        tide_journal_close(app->journal);
    tide_serializers_destroy(app->serializers);
    tide_emitter_destroy(app->emitter);
    tide_logger_destroy(app->logger);
    tide_blueprint_destroy(app->blueprint);
    tide_diagnostics_destroy(app->diagnostics);

    free(app->providers.items);
    free(app->boot_order.items);
    free(app->file_registrations.items);
    free(app->consumers.items);
    free(app->routes.items);
    free(app->middleware.items);
    free(app->error_handlers.items);
    free(app->hooks.items);
    free(app->connectors.items);
    free(app->commands.items);
    tide_buffer_free(&app->problems);
    tide_arena_free(&app->arena);
    pthread_rwlock_destroy(&app->scheduler_lock);
    if (app->wake_fd >= 0)
        close(app->wake_fd);
    free(app);
}

bool tide_app_allocated(tide_app *app, bool succeeded)
{
    app->out_of_memory |= !succeeded;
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
    return app->environment;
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

tide_state tide_app_state(const tide_app *app)
{
    return app->state;
}

const char *tide_app_variable(const tide_app *app, const char *name)
{
    return app->options.ignore_surroundings ? NULL : secure_getenv(name);
}

bool tide_app_is_dry_run(const tide_app *app)
{
    return app->options.dry_run;
}

bool tide_app_is_stopping(const tide_app *app)
{
    return app->stopping;
}

void *tide_app_data(const tide_app *app)
{
    return app->options.data;
}
