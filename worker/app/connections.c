/* Turns the `connectors` section into connections, and opens the journal that gives them the worker's id. */
#include "app/connections.h"

#include "app/registrations.h"
#include "app/schemes.h"

#include <assert.h>
#include <tidemill/sys/url.h>

typedef struct tide_connections {
    tide_named_connection *items;
    const char **names;
    size_t count;
    tide_journal *_Atomic journal;
    void (*unread)(const tide_message *message, void *data);
    void *unread_data;
} connections;

const size_t tide_connections_size = sizeof(connections);

void tide_connections_on_unread(tide_app *app, void (*unread)(const tide_message *, void *), void *data)
{
    assert(tide_app_boot_info(app)->phase == TIDE_BOOT_PHASE_CREATED);
    tide_app_parts(app)->connections->unread = unread;
    tide_app_parts(app)->connections->unread_data = data;
}

tide_connection_list tide_app_connections(const tide_app *app)
{
    const connections *self = tide_app_parts(app)->connections;
    return (tide_connection_list){self->items, self->names, self->count};
}

const tide_named_connection *tide_app_connection(const tide_app *app, size_t index)
{
    assert(index < tide_app_connections(app).count);
    return &tide_app_connections(app).items[index];
}

tide_journal *tide_app_journal(const tide_app *app)
{
    return tide_app_parts(app)->connections->journal;
}

void tide_connections_read_names(tide_app *app)
{
    connections *self = tide_app_parts(app)->connections;
    assert(self->count == 0);
    size_t configured = 0;
    while (tide_blueprint_name(tide_app_blueprint(app), configured, "connectors"))
        configured++;
    self->items = tide_app_alloc(app, configured + 1, sizeof *self->items);
    self->names = tide_app_alloc(app, configured + 1, sizeof *self->names);
    for (size_t i = 0; self->items && self->names && i <= configured; i++) {
        const char *name = i ? tide_blueprint_name(tide_app_blueprint(app), i - 1, "connectors") : "default";
        if (i > 0 && strcmp(name, "default") == 0)
            continue;
        self->names[self->count] = name;
        self->items[self->count++].name = name;
    }
}

tide_status tide_app_find_connection(const tide_app *app, const char *name, size_t *index, tide_error *error)
{
    const connections *self = tide_app_parts(app)->connections;
    for (size_t i = 0; i < self->count; i++) {
        if (!name || strcmp(self->items[i].name, name) == 0) {
            *index = i;
            return TIDE_OK;
        }
    }
    return tide_error_set(error, TIDE_INVALID, "connector.unknown",
                          "there is no connector \"%s\"; set connectors.%s.url", name, name);
}

static const char *state_directory(tide_app *app)
{
    const char *configured = tide_blueprint_text(tide_app_blueprint(app), NULL, "state_dir");
    if (configured || tide_app_essentials(app)->options.ignore_surroundings)
        return configured;
    const char *state = tide_app_variable(app, "XDG_STATE_HOME");
    const char *home = tide_app_variable(app, "HOME");
    bool has_state = state && state[0] == '/';
    if (!has_state && (!home || home[0] != '/')) {
        tide_app_log(app, TIDE_LOG_WARN,
                     "running without the crash journal: there is no home folder; set state_dir");
        return NULL;
    }
    const char *directory =
        tide_arena_format(tide_app_essentials(app)->arena, "%s%s/tidemill/%s", has_state ? state : home,
                          has_state ? "" : "/.local/state", tide_app_name(app));
    tide_app_allocated(app, directory != NULL);
    return directory;
}

/* The last one added wins a scheme, so a provider can stand in for a built-in connector. */
static const tide_connector *connector_for(const tide_app *app, const char *url)
{
    const tide_registrations *registered = tide_app_registrations(app);
    for (size_t i = registered->connectors.count; i-- > 0;)
        if (tide_connector_accepts(registered->connectors.items[i], url))
            return registered->connectors.items[i];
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
    const tide_registrations *registered = tide_app_registrations(app);
    tide_buffer advice = {0};
    bool advised = tide_url_advise(text, &advice);
    for (size_t i = 0; !advised && i < registered->connectors.count; i++)
        for (const char *const *scheme = registered->connectors.items[i]->schemes; *scheme; scheme++)
            tide_buffer_format(&advice, "%s%s", advice.size ? ", " : "the schemes are ", *scheme);
    tide_app_report_from(app, origin, "connectors.%s.url: no connector takes %s://; %s", name, url->scheme,
                         tide_buffer_text(&advice));
    tide_buffer_free(&advice);
}

static void open_connection(tide_app *app, tide_named_connection *connection, const char *url,
                            tide_location origin)
{
    const connections *self = tide_app_parts(app)->connections;
    tide_connection_options *options = tide_app_alloc(app, 1, sizeof *options);
    if (!options)
        return;
    *options = (tide_connection_options){
        .name = connection->name,
        .url = url,
        .blueprint = tide_app_blueprint(app),
        .logger = tide_app_logger(app),
        .app = app,
        .app_name = tide_app_name(app),
        .worker_id = tide_journal_worker_id(self->journal),
        .unread = self->unread,
        .unread_data = self->unread_data,
        .worker_crashed = tide_journal_follows_crash(self->journal),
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
    const tide_blueprint *blueprint = tide_app_blueprint(app);
    const char *text = tide_blueprint_text(blueprint, "memory://", "connectors.%s.url", connection->name);
    tide_location origin = tide_blueprint_origin(blueprint, "connectors.%s.url", connection->name);
    tide_url *url;
    tide_status status = tide_url_parse(text, &url, NULL);
    if (status == TIDE_OK && connector_for(app, text))
        open_connection(app, connection, text, origin);
    else if (status == TIDE_OK)
        report_unknown_scheme(app, connection->name, text, url, origin);
    else /* validation has reported the malformed URL */
        tide_app_allocated(app, status != TIDE_NO_MEMORY);
    tide_url_destroy(url);
}

void tide_connections_open(tide_app *app)
{
    connections *self = tide_app_parts(app)->connections;
    assert(self->count > 0 && !self->journal);
    bool will_run =
        !tide_app_is_dry_run(app) && !tide_app_clock(app)->is_virtual && tide_boot_result(app) == TIDE_OK;
    self->journal = tide_journal_open(will_run ? state_directory(app) : NULL, tide_app_logger(app));
    tide_app_allocated(app, self->journal != NULL);
    for (size_t i = 0; self->journal && i < self->count; i++)
        create_connection(app, &self->items[i]);
}

void tide_connections_close(connections *self)
{
    while (self->count > 0) {
        const tide_named_connection *connection = &self->items[--self->count];
        if (connection->connector)
            connection->connector->destroy(connection->handle);
    }
}

void tide_connections_destroy(connections *self)
{
    assert(self->count == 0);
    tide_journal_note_shutdown(self->journal);
    if (self->journal)
        tide_journal_close(self->journal);
}
