/* Prints why a command failed, and chooses its exit status. */
#include "base/error.h"
#include "cli/commands.h"

#include <errno.h>

int tide_exit_status_of(tide_status status)
{
    return status == TIDE_OK ? TIDE_EXIT_OK : status == TIDE_INVALID ? TIDE_EXIT_MISTAKE : TIDE_EXIT_FAILED;
}

int tide_command_fail(const tide_app *app, tide_status status, const tide_error *error)
{
    char cause[sizeof error->message];
    snprintf(cause, sizeof cause, "%s", error->message);
    if (app)
        tide_logger_redact(tide_app_logger(app), cause);
    tide_print_visible(stderr, "%s: %s\n", program_invocation_short_name, cause);
    return tide_exit_status_of(status);
}

int tide_usage_error(const tide_app *app, const char *format, ...)
{
    tide_error error;
    va_list arguments;
    va_start(arguments, format);
    tide_error_vset(&error, "usage", format, arguments);
    va_end(arguments);
    return tide_command_fail(app, TIDE_INVALID, &error);
}

int tide_command_boot(tide_app *app)
{
    tide_error error;
    tide_status status = tide_app_boot(app, &error);
    if (status != TIDE_INVALID)
        return status == TIDE_OK ? TIDE_EXIT_OK : tide_command_fail(app, status, &error);
    fputs(tide_app_problems(app), stderr);
    return TIDE_EXIT_MISTAKE;
}
