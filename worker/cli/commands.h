/* The built-in commands, and what they share. */
#ifndef TIDE_CLI_COMMANDS_H
#define TIDE_CLI_COMMANDS_H

#include "app/registrations.h"
#include "app/run.h"
#include "cli/terminal.h"

#include <stdio.h>

typedef enum tide_boot_mode {
    TIDE_BOOT_DRY = 0, /* a dry run: the connections can be used, but the crash journal stays closed */
    TIDE_BOOT_LIVE,    /* for a command that runs handlers */
    TIDE_BOOT_LENIENT, /* a dry run; the command runs despite boot errors, and then exits 2 */
    TIDE_BOOT_NONE,    /* the command gets an app that has not booted */
} tide_boot_mode;

typedef struct tide_builtin_command {
    tide_command command;
    tide_boot_mode boot;
} tide_builtin_command;

/* In the order of --help, ended by NULL. */
extern const tide_builtin_command *const tide_builtin_commands[];

extern const tide_builtin_command tide_run_command;
extern const tide_builtin_command tide_check_command;
extern const tide_builtin_command tide_config_command;
extern const tide_builtin_command tide_graph_command;
extern const tide_builtin_command tide_publish_command;
extern const tide_builtin_command tide_tail_command;
extern const tide_builtin_command tide_lag_command;
extern const tide_builtin_command tide_dlq_list_command;
extern const tide_builtin_command tide_dlq_show_command;
extern const tide_builtin_command tide_dlq_replay_command;
extern const tide_builtin_command tide_dlq_purge_command;
extern const tide_builtin_command tide_asyncapi_command;
extern const tide_builtin_command tide_new_command;

/* TIDE_EXIT_OK for TIDE_OK, and otherwise as above. */
int tide_exit_status_of(tide_status status);

/* Both print "<program>: <cause>" to standard error, secrets masked, and return the exit status:
 * TIDE_EXIT_MISTAKE for a usage error and for TIDE_INVALID, else TIDE_EXIT_FAILED. `app` may be NULL. */
int tide_usage_error(const tide_app *app, const char *format, ...) TIDE_PRINTF(2, 3);
int tide_command_fail(const tide_app *app, tide_status status, const tide_error *error);

/* Boots the app and returns the exit status. It prints any errors to standard error. */
int tide_command_boot(tide_app *app);

void tide_help_overview(const tide_app *app, FILE *out);
void tide_help_command(const tide_command *command, FILE *out);

#endif
