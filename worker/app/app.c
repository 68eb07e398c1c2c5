/* Creates an app's parts, and destroys them in an order that suits their dependencies. */
#include "app/boot.h"
#include "app/run.h"
#include "app/schemes.h"
#include "config/lifecycle.h"

/* Only the last part holds more than arena memory at first, so a failure leaves no part to destroy. */
static bool create_parts(tide_app *app, tide_parts *parts)
{
    return (parts->registry = tide_app_alloc(app, 1, tide_registry_size)) &&
           (parts->providers = tide_app_alloc(app, 1, tide_providers_size)) &&
           (parts->connections = tide_app_alloc(app, 1, tide_connections_size)) &&
           (parts->consumers = tide_app_alloc(app, 1, tide_consumer_configs_size)) &&
           (parts->boot = tide_boot_state_create(app)) && (parts->publish = tide_publish_state_create(app)) &&
           (parts->run = tide_run_state_create(app));
}

tide_app *tide_app_create_with(const tide_app_options *options)
{
    tide_app_options given;
    tide_error error;
    tide_status understood = tide_options_copy(&given, sizeof given, options, &error);
    tide_parts *parts;
    tide_app *app = tide_essentials_create(&given, &parts);
    if (!app)
        return NULL;
    if (!create_parts(app, parts)) {
        tide_essentials_destroy(app);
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
            tide_blueprint_declare_connector(tide_app_blueprint(app), *connector);
    }
    for (const tide_provider *const *provider = tide_core_providers; *provider; provider++)
        tide_add_provider(app, *provider);
    for (const tide_provider *const *provider = given.providers; provider && *provider; provider++)
        tide_add_provider(app, *provider);
    return app;
}

void tide_app_close(tide_app *app)
{
    tide_publish_lend(app, NULL);
    tide_app_set_state(app, TIDE_STOPPED);
    tide_connections_close(tide_app_parts(app)->connections);
    tide_essentials_close(app);
    tide_providers_close(tide_app_parts(app)->providers);
}

void tide_app_destroy(tide_app *app)
{
    if (!app || tide_app_drain_timed_out(app))
        return;
    tide_app_close(app);
    const tide_parts *parts = tide_app_parts(app);
    tide_run_state_destroy(parts->run);
    tide_publish_state_destroy(parts->publish);
    tide_connections_destroy(parts->connections);
    tide_registry_destroy(parts->registry);
    tide_essentials_destroy(app);
}
