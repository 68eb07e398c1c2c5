/* The order of a boot. */
#include "app/boot.h"

#include "config/lifecycle.h"
#include "container/host.h"

#include <stdlib.h>

static void configure_container(tide_app *app)
{
    bool check_scopes = tide_blueprint_bool(tide_app_blueprint(app), true, "container.check_scopes");
    bool check_graph = tide_blueprint_bool(tide_app_blueprint(app), true, "container.check_graph");
    tide_container_configure(tide_app_container(app),
                             TIDE_OPTIONS(tide_container_options, .skip_scope_check = !check_scopes,
                                          .skip_graph_check = !check_graph));
}

static void run_providers(tide_app *app)
{
    tide_boot_enter(app, TIDE_BOOT_PHASE_CREATED, NULL);
    tide_file_registrations registrations = tide_declarations_load(app);
    configure_container(app);
    tide_providers_register(app, &registrations);
    free(registrations.items);
    tide_app_hide_secrets(app);
    tide_boot_enter(app, TIDE_BOOT_PHASE_BOOTING, NULL);
    tide_app_fire(app, TIDE_APP_HOOK(on_preparing_blueprint));
    tide_providers_boot(app);
    tide_app_hide_secrets(app);
    tide_boot_enter(app, TIDE_BOOT_PHASE_FROZEN, NULL);
}

static void check_and_configure(tide_app *app)
{
    const tide_essentials *essentials = tide_app_essentials(app);
    tide_app_reload_name(app);
    tide_registrations_check(app);
    tide_blueprint_validate(tide_app_blueprint(app), essentials->diagnostics);
    tide_blueprint_freeze(tide_app_blueprint(app));
    tide_connections_read_names(app);
    if (!essentials->out_of_memory)
        tide_consumer_configs_build(app);
    configure_container(app);
    tide_status built = tide_container_build(tide_app_container(app), essentials->diagnostics);
    tide_app_allocated(app, built != TIDE_NO_MEMORY);
    if (!essentials->out_of_memory)
        tide_connections_open(app);
    if (!essentials->out_of_memory) {
        tide_unused_connections_check(app);
        tide_broker_names_check(app);
    }
}

tide_status tide_app_boot(tide_app *app, tide_error *error)
{
    if (tide_app_boot_info(app)->phase == TIDE_BOOT_PHASE_CREATED) {
        run_providers(app);
        check_and_configure(app);
        if (tide_boot_result(app) == TIDE_OK)
            tide_app_fire(app, TIDE_APP_HOOK(on_blueprint_prepared));
        tide_boot_finish(app);
    }
    tide_status status = tide_app_boot_info(app)->status;
    if (status == TIDE_NOT_YET)
        return tide_error_set(error, TIDE_INVALID, "boot", "a provider cannot boot or run its own app");
    if (status == TIDE_INVALID)
        return tide_error_set(error, TIDE_INVALID, "boot", "%s", tide_app_problems(app));
    return status == TIDE_NO_MEMORY ? tide_error_no_memory(error) : TIDE_OK;
}
