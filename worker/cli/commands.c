/* The table of built-in commands, and the exit status of what they do. */
#include "cli/commands.h"

#include "base/error.h"

#include <errno.h>

const tide_builtin_command *const tide_builtin_commands[] = {
    &tide_run_command,       &tide_check_command,
    &tide_config_command,    &tide_graph_command,
    &tide_publish_command,   &tide_tail_command,
    &tide_lag_command,       &tide_dlq_list_command,
    &tide_dlq_show_command,  &tide_dlq_replay_command,
    &tide_dlq_purge_command, &tide_asyncapi_command,
    &tide_new_command,       NULL,
};

const tide_flag tide_common_flags[] = {
    {"config", "FILE", "read this file (default: ./tidemill.yaml, if it exists)"},
    {"env", "NAME", "the environment, whose overlay is read too (default: $TIDEMILL_ENV)"},
    {"broker", "URL", "the default connector's URL (default: $TIDEMILL_BROKER)"},
    {"set", "KEY=VALUE", "override one configuration key; may repeat"},
    {"help", NULL, "describe the program, or a command"},
    {"version", NULL, "print the version of Tidemill"},
    {NULL, NULL, NULL},
};

static int exit_status_of(tide_status status)
{
    return status == TIDE_INVALID ? TIDE_EXIT_MISTAKE : TIDE_EXIT_FAILED;
}

int tide_command_fail(const tide_app *app, tide_status status, const tide_error *error)
{
    char cause[sizeof error->message];
    snprintf(cause, sizeof cause, "%s", error->message);
    if (app)
        tide_logger_redact(app->logger, cause);
    tide_print_visible(stderr, "%s: %s\n", program_invocation_short_name, cause);
    return exit_status_of(status);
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

int tide_command_run_request(tide_app *app, const tide_run_request *request)
{
    tide_error error;
    tide_status status = tide_app_run_request(app, request, &error);
    if (status == TIDE_OK)
        return TIDE_EXIT_OK;
    tide_logger_log(app->logger, TIDE_LOG_ERROR, "%s", error.message);
    return exit_status_of(status);
}
