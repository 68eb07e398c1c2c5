/* Prints why a command failed, and chooses its exit status. */
#include "cli/commands.h"

#include <errno.h>

int tide_command_report(const tide_app *app, tide_status status, const tide_error *error)
{
    if (status != TIDE_OK && !tide_error_is(error, "cli.reported")) {
        tide_error shown = *error;
        if (app)
            tide_logger_redact(tide_app_logger(app), shown.message);
        tide_print_visible(stderr, "%s: %s\n", program_invocation_short_name, shown.message);
    }
    return status == TIDE_OK ? TIDE_EXIT_OK : status == TIDE_INVALID ? TIDE_EXIT_MISTAKE : TIDE_EXIT_FAILED;
}

tide_status tide_command_boot(tide_app *app, tide_error *error)
{
    tide_status status = tide_app_boot(app, error);
    if (status != TIDE_INVALID)
        return status;
    fputs(tide_app_problems(app), stderr);
    return tide_error_reported(error, status);
}
