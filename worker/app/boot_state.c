/* Tracks the phase of a boot, and turns its diagnostics into its status and its report. */
#include "app/boot_state.h"

#include "base/error.h"
#include "container/host.h"

#include <assert.h>

struct tide_boot_state {
    tide_boot_info info;
    const char *problems;       /* NULL until the boot ends */
    atomic_bool has_late_error; /* any thread */
};

static void log_diagnostic(const tide_app *app, const tide_diagnostic *diagnostic)
{
    static const tide_log_level levels[] = {
        [TIDE_SEVERITY_ERROR] = TIDE_LOG_ERROR,
        [TIDE_SEVERITY_WARNING] = TIDE_LOG_WARN,
        [TIDE_SEVERITY_NOTICE] = TIDE_LOG_INFO,
    };
    tide_buffer place = {0};
    tide_buffer_add_location(&place, diagnostic->location);
    tide_app_log(app, levels[diagnostic->severity], "%s%s", tide_buffer_text(&place), diagnostic->text);
    tide_buffer_free(&place);
}

/* Takes an error that was made with the app frozen. Once the boot is over, it is logged. Any thread. */
static void report_late(const tide_diagnostic *diagnostic, void *app)
{
    struct tide_boot_state *self = tide_app_parts(app)->boot;
    if (self->info.status == TIDE_NOT_YET) {
        tide_app_diagnose(app, diagnostic->severity, diagnostic->location, "%s", diagnostic->text);
        return;
    }
    self->has_late_error = true;
    log_diagnostic(app, diagnostic);
}

void tide_app_report_from(tide_app *app, tide_location location, const char *format, ...)
{
    const tide_boot_info *boot = tide_app_boot_info(app);
    va_list arguments;
    va_start(arguments, format);
    if (boot->phase == TIDE_BOOT_PHASE_FROZEN && boot->status != TIDE_NOT_YET) {
        tide_error error;
        tide_error_vset(&error, "boot", format, arguments);
        report_late(&(tide_diagnostic){TIDE_SEVERITY_ERROR, location, error.message}, app);
    } else {
        tide_diagnostics_vadd(tide_app_essentials(app)->diagnostics, TIDE_SEVERITY_ERROR, location, format,
                              arguments);
    }
    va_end(arguments);
}

struct tide_boot_state *tide_boot_state_create(tide_app *app)
{
    tide_container_on_late(tide_app_container(app), report_late, app);
    return tide_app_alloc(app, 1, sizeof(struct tide_boot_state));
}

const tide_boot_info *tide_app_boot_info(const tide_app *app)
{
    return &tide_app_parts(app)->boot->info;
}

void tide_boot_enter(tide_app *app, tide_boot_phase phase, const tide_provider *provider)
{
    tide_boot_info *boot = &tide_app_parts(app)->boot->info;
    assert(boot->phase != TIDE_BOOT_PHASE_FROZEN);
    assert(phase >= boot->phase || boot->phase == TIDE_BOOT_PHASE_REGISTERING);
    assert(provider ? phase != TIDE_BOOT_PHASE_FROZEN : phase != TIDE_BOOT_PHASE_CONSTRUCTING);
    *boot = (tide_boot_info){.phase = phase, .provider = provider, .status = TIDE_NOT_YET};
    tide_container_enter(tide_app_container(app), provider ? provider->name : tide_app_name(app),
                         !provider                               ? TIDE_CONTAINER_OPEN
                         : phase == TIDE_BOOT_PHASE_CONSTRUCTING ? TIDE_CONTAINER_CONSTRUCTING
                         : phase == TIDE_BOOT_PHASE_REGISTERING  ? TIDE_CONTAINER_REGISTERING
                                                                 : TIDE_CONTAINER_OPEN);
}

tide_status tide_boot_result(const tide_app *app)
{
    if (tide_app_essentials(app)->out_of_memory)
        return TIDE_NO_MEMORY;
    return tide_diagnostics_error_count(tide_app_essentials(app)->diagnostics) > 0 ? TIDE_INVALID : TIDE_OK;
}

/* Errors come first, since a tide_error has room for only a few lines. */
static const char *describe_problems(tide_app *app, const tide_diagnostics *all)
{
    tide_buffer problems = {0};
    for (tide_severity severity = TIDE_SEVERITY_ERROR; severity <= TIDE_SEVERITY_NOTICE; severity++) {
        const tide_diagnostic *diagnostic;
        for (size_t i = 0; (diagnostic = tide_diagnostics_at(all, i)); i++) {
            if (diagnostic->severity != severity)
                continue;
            tide_buffer line = {0};
            tide_buffer_add_location(&line, diagnostic->location);
            tide_buffer_format(&line, "%s: %s", tide_severity_name(severity), diagnostic->text);
            tide_logger_redact(tide_app_logger(app), line.data); /* an escaped secret would not match */
            tide_buffer_format_visible(&problems, "%s\n", tide_buffer_text(&line));
            problems.failed |= line.failed;
            tide_buffer_free(&line);
        }
    }
    const char *kept = problems.failed ? NULL : tide_app_strdup(app, tide_buffer_text(&problems));
    tide_buffer_free(&problems);
    return tide_app_allocated(app, kept != NULL) ? kept : "error: out of memory\n";
}

void tide_boot_finish(tide_app *app)
{
    struct tide_boot_state *self = tide_app_parts(app)->boot;
    assert(self->info.phase == TIDE_BOOT_PHASE_FROZEN && self->info.status == TIDE_NOT_YET);
    const tide_diagnostics *all = tide_app_essentials(app)->diagnostics;
    self->problems = describe_problems(app, all);
    self->info.status = tide_boot_result(app);

    const tide_diagnostic *diagnostic;
    if (self->info.status == TIDE_OK && !tide_app_is_dry_run(app))
        for (size_t i = 0; (diagnostic = tide_diagnostics_at(all, i)); i++)
            log_diagnostic(app, diagnostic);
}

const char *tide_app_problems(const tide_app *app)
{
    const char *problems = tide_app_parts(app)->boot->problems;
    return problems ? problems : "";
}

tide_status tide_boot_check_late_errors(const tide_app *app, tide_error *error)
{
    if (tide_app_parts(app)->boot->has_late_error)
        return tide_error_set(error, TIDE_INVALID, "boot", "a mistake showed after the boot; see the log");
    return TIDE_OK;
}
