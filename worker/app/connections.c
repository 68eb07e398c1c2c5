/* Turns the `connectors` section into connections, and opens the journal that gives them the worker's id. */
#include "app/boot.h"

#include "app/url_advice.h"
#include "base/diagnostics.h"

#include <tidemill/sys/url.h>

void tide_connections_name(tide_app *app)
{
    size_t configured = 0;
    while (tide_blueprint_name(app->blueprint, configured, "connectors"))
        configured++;
    app->connections = tide_app_alloc(app, configured + 1, sizeof *app->connections);
    app->connection_names = tide_app_alloc(app, configured + 1, sizeof *app->connection_names);
    if (!app->connections || !app->connection_names)
        return;
    app->connection_names[app->connection_count++] = "default";
    for (size_t i = 0; i < configured; i++) {
        const char *name = tide_blueprint_name(app->blueprint, i, "connectors");
        if (strcmp(name, "default") != 0)
            app->connection_names[app->connection_count++] = name;
    }
    for (size_t i = 0; i < app->connection_count; i++)
        app->connections[i].name = app->connection_names[i];
}

tide_status tide_app_find_connection(const tide_app *app, const char *name, size_t *connection_index,
                                     tide_error *error)
{
    for (size_t i = 0; i < app->connection_count; i++) {
        if (!name || strcmp(app->connections[i].name, name) == 0) {
            *connection_index = i;
            return TIDE_OK;
        }
    }
    return tide_error_set(error, TIDE_INVALID, "connector.unknown",
                          "there is no connector \"%s\"; set connectors.%s.url", name, name);
}

static const char *state_directory(tide_app *app)
{
    const char *configured = tide_blueprint_text(app->blueprint, NULL, "state_dir");
    if (configured || app->options.ignore_surroundings)
        return configured;
    const char *state = tide_app_variable(app, "XDG_STATE_HOME");
    const char *home = tide_app_variable(app, "HOME");
    bool has_state = state && state[0] == '/';
    if (!has_state && (!home || home[0] != '/')) {
        tide_logger_log(app->logger, TIDE_LOG_WARN,
                        "running without the crash journal: there is no home folder; set state_dir");
        return NULL;
    }
    const char *directory = tide_arena_format(&app->arena, "%s%s/tidemill/%s", has_state ? state : home,
                                              has_state ? "" : "/.local/state", app->name);
    tide_app_allocated(app, directory != NULL);
    return directory;
}

/* The last one added wins a scheme, so a provider can stand in for a built-in connector. */
static const tide_connector *connector_for(const tide_app *app, const char *url)
{
    for (size_t i = app->connectors.count; i-- > 0;)
        if (tide_connector_accepts(app->connectors.items[i], url))
            return app->connectors.items[i];
    return NULL;
}

static void report_unknown_scheme(tide_app *app, const char *name, const char *text, const tide_url *url,
                                  tide_location origin)
{
    const char *option = tide_scheme_build_option(url->redacted);
    if (option) {
        tide_app_report_from(
            app, origin, "connectors.%s.url: this Tidemill was built without %s://; rebuild it with -D%s=ON",
            name, url->scheme, option);
        return;
    }
    tide_buffer advice = {0};
    bool advised = tide_url_advise(text, &advice);
    for (size_t i = 0; !advised && i < app->connectors.count; i++)
        for (const char *const *scheme = app->connectors.items[i]->schemes; *scheme; scheme++)
            tide_buffer_format(&advice, "%s%s", advice.size ? ", " : "the schemes are ", *scheme);
    tide_app_report_from(app, origin, "connectors.%s.url: no connector takes %s://; %s", name, url->scheme,
                         tide_buffer_text(&advice));
    tide_buffer_free(&advice);
}

static void open_connection(tide_app *app, tide_named_connection *connection, const char *url,
                            tide_location origin)
{
    tide_connection_options *options = tide_app_alloc(app, 1, sizeof *options);
    if (!options)
        return;
    *options = (tide_connection_options){
        .name = connection->name,
        .url = url,
        .blueprint = app->blueprint,
        .logger = app->logger,
        .app = app,
        .app_name = app->name,
        .worker_id = tide_journal_worker_id(app->journal),
        .unread = app->unread,
        .unread_data = app->unread_data,
        .worker_crashed = tide_journal_follows_crash(app->journal),
    };
    const tide_connector *connector = connector_for(app, url);
    tide_error error = {.message = "it gave no reason"};
    tide_status status = connector->create(options, &connection->handle, &error);
    if (status == TIDE_OK) {
        connection->connector = connector;
    } else if (tide_app_allocated(app, status != TIDE_NO_MEMORY)) {
        const tide_connector *builtin = tide_connector_builtin(url);
        tide_buffer advice = {0};
        bool advised = builtin && builtin->create == connector->create && tide_url_advise(url, &advice);
        tide_app_report_from(app, origin, "connector \"%s\": %s%s%s", connection->name, error.message,
                             advised ? "; " : "", tide_buffer_text(&advice));
        tide_buffer_free(&advice);
    }
}

static void create_connection(tide_app *app, tide_named_connection *connection)
{
    const char *text =
        tide_blueprint_text(app->blueprint, "memory://", "connectors.%s.url", connection->name);
    tide_location origin = tide_blueprint_origin(app->blueprint, "connectors.%s.url", connection->name);
    tide_url *url;
    tide_status status = tide_url_parse(text, &url, NULL);
    if (status == TIDE_OK && connector_for(app, text))
        open_connection(app, connection, text, origin);
    else if (status == TIDE_OK)
        report_unknown_scheme(app, connection->name, text, url, origin);
    else /* the blueprint has reported a malformed URL */
        tide_app_allocated(app, status != TIDE_NO_MEMORY);
    tide_url_destroy(url);
}

static bool is_store_of(const tide_app *app, const char *name, const char *consumer)
{
    const char *store = tide_blueprint_text(app->blueprint, "", "consumers.%s.deduplicate.store", consumer);
    const char *by = tide_blueprint_text(app->blueprint, "", "consumers.%s.deduplicate.by", consumer);
    return strcmp(store, name) == 0 && strcmp(by, "none") != 0;
}

static void note_if_unused(tide_app *app, size_t connection_index)
{
    const char *name = app->connections[connection_index].name;
    for (size_t i = 0; i < app->config_count; i++) {
        const tide_pipeline *pipeline = app->configs[i].pipeline;
        if (pipeline->connector == connection_index || is_store_of(app, name, pipeline->consumer.name))
            return;
    }
    tide_diagnostics_add(app->diagnostics, TIDE_SEVERITY_NOTICE,
                         tide_blueprint_origin(app->blueprint, "connectors.%s", name),
                         "no consumer reads from connector \"%s\"; only emits that name it use it", name);
}

void tide_connections_create(tide_app *app)
{
    bool will_run = !app->options.dry_run && !app->clock.is_virtual &&
                    tide_diagnostics_error_count(app->diagnostics) == 0;
    app->journal = tide_journal_open(will_run ? state_directory(app) : NULL, app->logger);
    if (!tide_app_allocated(app, app->journal != NULL))
        return;
    for (size_t i = 0; i < app->connection_count; i++) {
        create_connection(app, &app->connections[i]);
        if (i > 0)
            note_if_unused(app, i);
    }
}

void tide_connections_destroy(tide_app *app)
{
    while (app->connection_count > 0) {
        const tide_named_connection *connection = &app->connections[--app->connection_count];
        if (connection->connector)
            connection->connector->destroy(connection->handle);
    }
}
