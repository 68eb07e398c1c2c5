/* The order of a boot, and its verdict. */
#include "app/boot.h"

#include "app/url_advice.h"
#include "base/diagnostics.h"
#include "base/error.h"
#include "base/visible.h"
#include "config/lifecycle.h"
#include "container/host.h"

#include <stdlib.h>

#define MAX_SHUTDOWN_MS (INT64_C(365) * 24 * 60 * 60 * 1000) /* keeps sums of times from wrapping */

void tide_app_fire(tide_app *app, size_t hook)
{
    if (app->options.dry_run && app->has_run)
        return;
    for (size_t i = 0; i < app->hooks.count; i++) {
        tide_owned_hooks owned = app->hooks.items[i]; /* a listener may add more */
        tide_app_hook *listener;
        memcpy(&listener, (const char *)&owned.hooks + hook, sizeof listener);
        app->hook_owner = app->state == TIDE_STARTING ? owned.provider : NULL;
        if (listener)
            listener(app, owned.hooks.data);
    }
    app->hook_owner = NULL;
}

tide_status tide_app_fire_start(tide_app *app, tide_error *error)
{
    tide_app_fire(app, TIDE_APP_HOOK(on_start));
    if (app->has_late_error)
        return tide_error_set(error, TIDE_INVALID, "boot", "a mistake showed after the boot; see the log");
    return TIDE_OK;
}

void tide_app_hide_secrets(tide_app *app)
{
    tide_app_allocated(app, tide_blueprint_hide_secrets(app->blueprint, app->logger) == TIDE_OK);
}

static void configure_container(tide_app *app)
{
    tide_container_configure(
        app->container,
        TIDE_OPTIONS(tide_container_options,
                     .skip_scope_check = !tide_blueprint_bool(app->blueprint, true, "container.check_scopes"),
                     .skip_graph_check =
                         !tide_blueprint_bool(app->blueprint, true, "container.check_graph")));
}

static void run_providers(tide_app *app)
{
    tide_declarations_load(app);
    configure_container(app);
    tide_providers_register(app);
    tide_app_hide_secrets(app);
    app->phase = TIDE_BOOT_PHASE_BOOTING;
    tide_app_fire(app, TIDE_APP_HOOK(on_preparing_blueprint));
    tide_providers_boot(app);
    tide_app_hide_secrets(app);
    app->phase = TIDE_BOOT_PHASE_FROZEN;
}

static void check_and_configure(tide_app *app)
{
    app->name = tide_blueprint_text(app->blueprint, app->name, "app");
    int64_t timeout_ms = tide_blueprint_duration_ms(app->blueprint, 0, "shutdown_timeout");
    app->shutdown_timeout_ms = timeout_ms < MAX_SHUTDOWN_MS ? timeout_ms : MAX_SHUTDOWN_MS;

    tide_registrations_check(app);
    tide_blueprint_advise_on_urls(app->blueprint, tide_url_advise);
    tide_blueprint_validate(app->blueprint, app->diagnostics);
    tide_blueprint_freeze(app->blueprint);
    tide_connections_name(app);
    if (!app->out_of_memory)
        tide_consumer_configs_build(app);
    configure_container(app);
    tide_app_allocated(app, tide_container_build(app->container, app->diagnostics) != TIDE_NO_MEMORY);
    if (!app->out_of_memory)
        tide_connections_create(app);
    if (!app->out_of_memory)
        tide_broker_names_check(app);
}

static void log_diagnostic(const tide_app *app, const tide_diagnostic *diagnostic)
{
    static const tide_log_level levels[] = {
        [TIDE_SEVERITY_ERROR] = TIDE_LOG_ERROR,
        [TIDE_SEVERITY_WARNING] = TIDE_LOG_WARN,
        [TIDE_SEVERITY_NOTICE] = TIDE_LOG_INFO,
    };
    tide_buffer place = {0};
    tide_buffer_add_location(&place, diagnostic->location);
    tide_logger_log(app->logger, levels[diagnostic->severity], "%s%s", tide_buffer_text(&place),
                    diagnostic->text);
    tide_buffer_free(&place);
}

void tide_app_report_late(const tide_diagnostic *diagnostic, void *data)
{
    tide_app *app = data;
    if (app->boot_status == TIDE_NOT_YET) {
        tide_diagnostics_add(app->diagnostics, diagnostic->severity, diagnostic->location, "%s",
                             diagnostic->text);
        return;
    }
    app->has_late_error = true;
    log_diagnostic(app, diagnostic);
}

void tide_app_report_from(tide_app *app, tide_location location, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (app->phase == TIDE_BOOT_PHASE_FROZEN && app->boot_status != TIDE_NOT_YET) {
        tide_error error;
        tide_error_vset(&error, "boot", format, arguments);
        tide_app_report_late(&(tide_diagnostic){TIDE_SEVERITY_ERROR, location, error.message}, app);
    } else {
        tide_diagnostics_vadd(app->diagnostics, TIDE_SEVERITY_ERROR, location, format, arguments);
    }
    va_end(arguments);
}

/* Mistakes come first, since a tide_error has room for only a few lines. */
static void describe_problems(tide_app *app)
{
    tide_buffer line = {0};
    for (tide_severity severity = TIDE_SEVERITY_ERROR; severity <= TIDE_SEVERITY_NOTICE; severity++) {
        const tide_diagnostic *diagnostic;
        for (size_t i = 0; (diagnostic = tide_diagnostics_at(app->diagnostics, i)); i++) {
            if (diagnostic->severity != severity)
                continue;
            tide_buffer_clear(&line);
            tide_buffer_add_location(&line, diagnostic->location);
            tide_buffer_format(&line, "%s: %s", tide_severity_name(severity), diagnostic->text);
            tide_logger_redact(app->logger, line.data); /* first, as an escaped secret would not match */
            tide_buffer_format_visible(&app->problems, "%s\n", tide_buffer_text(&line));
            app->problems.failed |= line.failed;
        }
    }
    tide_buffer_free(&line);
    tide_app_allocated(app, !app->problems.failed);
}

static tide_status boot_result(const tide_app *app)
{
    if (app->out_of_memory)
        return TIDE_NO_MEMORY;
    return tide_diagnostics_error_count(app->diagnostics) > 0 ? TIDE_INVALID : TIDE_OK;
}

static void boot(tide_app *app)
{
    app->boot_status = TIDE_NOT_YET;
    run_providers(app);
    check_and_configure(app);
    if (boot_result(app) == TIDE_OK)
        tide_app_fire(app, TIDE_APP_HOOK(on_blueprint_prepared));
    describe_problems(app);
    app->boot_status = boot_result(app);

    const tide_diagnostic *diagnostic;
    if (app->boot_status == TIDE_OK && !app->options.dry_run)
        for (size_t i = 0; (diagnostic = tide_diagnostics_at(app->diagnostics, i)); i++)
            log_diagnostic(app, diagnostic);
}

tide_status tide_app_boot(tide_app *app, tide_error *error)
{
    if (app->phase == TIDE_BOOT_PHASE_CREATED)
        boot(app);
    switch (app->boot_status) {
    case TIDE_OK:
        return TIDE_OK;
    case TIDE_NO_MEMORY:
        return tide_error_no_memory(error);
    case TIDE_NOT_YET:
        return tide_error_set(error, TIDE_INVALID, "boot", "a provider cannot boot or run its own app");
    default:
        return tide_error_set(error, TIDE_INVALID, "boot", "%s", tide_app_problems(app));
    }
}

const char *tide_app_problems(const tide_app *app)
{
    return app->problems.failed ? "error: out of memory\n" : tide_buffer_text(&app->problems);
}

static void log_waiting(const tide_error *reason, void *logger)
{
    tide_logger_log(logger, TIDE_LOG_INFO, "waiting to start: %s", reason->message);
}

tide_status tide_app_build_eager(tide_app *app, tide_error *error)
{
    tide_startup startup = {
        .timeout_ms = tide_blueprint_duration_ms(app->blueprint, 0, "startup_timeout"),
        .stop = &app->stopping,
        .clock = &app->clock,
        .on_waiting = log_waiting,
        .data = app->logger,
    };
    tide_status status = tide_container_start_with(app->container, &startup, error);
    return status == TIDE_INVALID || status == TIDE_TIMED_OUT ? TIDE_FAILED : status;
}
