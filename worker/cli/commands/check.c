/* The `check` command: says what the boot found, and with --connect what the brokers answer. */
#include "app/boot.h"
#include "cli/commands.h"
#include "pipeline/dead_letter.h"

#define PROBE_TIMEOUT_MS 5000

static void print_registration(tide_buffer *text, tide_location location, const char *what, const char *name)
{
    tide_buffer_clear(text);
    tide_buffer_add_location(text, location);
    tide_print_visible(stdout, "  %s%s \"%s\"\n", tide_buffer_text(text), what, name);
}

static void print_consumer(const tide_consumer_config *config)
{
    const tide_pipeline *pipeline = config->pipeline;
    tide_buffer text = {0};
    tide_consumer_config_describe(config, &text);
    for (size_t i = 0; i < pipeline->middleware_count; i++)
        tide_buffer_format(&text, "%s %s", i ? "," : ", through", pipeline->middleware[i].name);
    tide_print_visible(stdout, "%s\n", tide_buffer_text(&text));
    for (size_t i = 0; i < pipeline->route_count; i++)
        print_registration(&text, pipeline->routes[i].location, "a route for the type",
                           pipeline->routes[i].type);
    for (size_t i = 0; i < pipeline->error_handler_count; i++)
        print_registration(&text, pipeline->error_handlers[i].location, "an error handler for the kind",
                           pipeline->error_handlers[i].kind);
    tide_buffer_free(&text);
}

static void print_wiring(const tide_app *app)
{
    const tide_provider *provider;
    bool loaded;
    for (size_t i = 0; (provider = tide_providers_at(app, i, &loaded)); i++)
        if (!loaded)
            tide_print_visible(stdout, "provider %s is switched off\n", provider->name);
    fputs("providers, in their order:", stdout);
    for (size_t i = 0; (provider = tide_providers_registered_at(app, i)); i++)
        tide_print_visible(stdout, "%s %s", i ? "," : "", provider->name);
    puts(tide_providers_registered_at(app, 0) ? "" : " none");

    for (size_t i = 0; i < tide_app_consumers(app).count; i++)
        print_consumer(&tide_app_consumers(app).items[i]);
}

typedef struct resolver {
    const tide_pipeline *pipeline;
    tide_arena arena;
} resolver;

static const char *resolve_dead_letters(const char *source, void *data)
{
    resolver *self = data;
    return tide_dead_letter_destination(self->pipeline, source, &self->arena);
}

/* If `config` is NULL, it only logs in. */
static bool probe(const tide_app *app, const tide_named_connection *connection,
                  const tide_consumer_config *config)
{
    const tide_source_options *source = config ? &config->source : NULL;
    const char *kind = source ? "consumer" : "connector";
    const char *name = source ? source->consumer : connection->name;
    fflush(stdout); /* keeps the order when standard output and standard error share a file */
    tide_error error = {.message = "it gave no reason"};
    tide_status status = connection->connector->probe(connection->handle, source, PROBE_TIMEOUT_MS, &error);
    if (status == TIDE_OK && config && connection->connector->probe_dead_letters) {
        resolver names = {.pipeline = config->pipeline};
        status = connection->connector->probe_dead_letters(connection->handle, source, PROBE_TIMEOUT_MS,
                                                           resolve_dead_letters, &names, &error);
        tide_arena_free(&names.arena);
    }
    if (status == TIDE_OK) {
        tide_print_visible(stdout, "%s %s %s\n", kind, name, source ? "can read" : "answers");
        return true;
    }
    tide_error_set(&error, status, error.kind, "%s \"%s\": %s", kind, name, error.message);
    tide_command_report(app, status, &error);
    return false;
}

static bool probe_connection(const tide_app *app, size_t index)
{
    const tide_named_connection *connection = tide_app_connection(app, index);
    if (!connection->connector->probe) {
        tide_print_visible(stdout, "connector %s has no broker to try\n", connection->name);
        return true;
    }
    if (!probe(app, connection, NULL))
        return false;
    bool ok = true;
    for (size_t i = 0; i < tide_app_consumers(app).count; i++)
        if (tide_app_consumers(app).items[i].pipeline->connector == index)
            ok &= probe(app, connection, &tide_app_consumers(app).items[i]);
    return ok;
}

static tide_status check(tide_app *app, const tide_arguments *arguments, tide_error *error)
{
    fputs(tide_app_problems(app), stderr);
    if (tide_app_consumers(app).count == 0)
        tide_print_visible(stderr, "warning: " TIDE_NO_CONSUMER_FORMAT "\n", tide_app_name(app));
    print_wiring(app);
    bool ok = true;
    for (size_t i = 0; tide_arguments_flag(arguments, "connect") && i < tide_app_connections(app).count; i++)
        ok &= probe_connection(app, i);
    if (!ok)
        return tide_error_reported(error, TIDE_FAILED);
    tide_print_visible(stdout, "%s: no mistakes found\n", tide_app_name(app));
    return TIDE_OK;
}

const tide_builtin_command tide_check_command = {
    .command.name = "check",
    .command.summary = "validate the configuration and the wiring",
    .command.flags = TIDE_FLAGS({"connect", NULL, "try the brokers too: log in, and look for each source"}),
    .run = check,
};
