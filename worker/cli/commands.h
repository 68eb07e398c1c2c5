/* The built-in commands, and what they share. */
#ifndef TIDE_CLI_COMMANDS_H
#define TIDE_CLI_COMMANDS_H

#include "app/registrations.h"
#include "app/run.h"
#include "cli/arguments.h"
#include "cli/terminal.h"

typedef enum tide_boot_mode {
    TIDE_BOOT_DRY = 0, /* a dry run: the connections can be used, but the crash journal stays closed */
    TIDE_BOOT_LIVE,    /* for a command that runs handlers */
    TIDE_BOOT_LENIENT, /* a dry run; the command runs despite boot errors, and then exits 2 */
    TIDE_BOOT_NONE,    /* the command gets an app that has not booted */
} tide_boot_mode;

typedef struct tide_builtin_command {
    tide_command command; /* without its `run` */
    tide_status (*run)(tide_app *app, const tide_arguments *arguments, tide_error *error);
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

/* Returns the exit status: TIDE_EXIT_MISTAKE for TIDE_INVALID. It prints a failure that has not been reported
 * yet to standard error, as "<program>: <cause>" with secrets masked. `app` may be NULL. */
int tide_command_report(const tide_app *app, tide_status status, const tide_error *error);
#define tide_error_reported(error, status) tide_error_set(error, status, "cli.reported", "see above")

/* Boots the app, and prints all its configuration and wiring errors to standard error. */
tide_status tide_command_boot(tide_app *app, tide_error *error);

void tide_help_overview(const tide_app *app);
void tide_help_command(const tide_command *command);

/* clang-format off */
#define TIDE_FLAG_CONNECTOR {"connector", "NAME", "use this connector (default: that of a consumer that reads it)"}
#define TIDE_FLAG_JSON {"json", NULL, "print a line of JSON for each row"}
#define TIDE_FLAG_TIMEOUT {"timeout", "DURATION", "give up on a broker that is silent for this long (default: 30s)"}
/* clang-format on */

/* Each returns false with a usage error, and gives a default for an absent flag. */
bool tide_flag_timeout(const tide_arguments *arguments, int64_t *timeout_ms, tide_error *error);
bool tide_flag_limit(const tide_arguments *arguments, uint64_t *limit, tide_error *error);
bool tide_flag_connection(const tide_app *app, const tide_arguments *arguments, const char *destination,
                          size_t *connection_index, tide_error *error);

/* A date, an RFC 3339 time, or a duration that counts back from now. An absent flag changes nothing. */
bool tide_flag_time(const tide_arguments *arguments, const char *name, int64_t *time_ms, tide_error *error);

/* Finds a consumer named on the command line. If it returns NULL, `error` lists those that exist. */
const tide_consumer_config *tide_argument_consumer(const tide_app *app, const char *name, tide_error *error);

/* Warns of memory://, because a user could take its empty answer for that of a real broker. */
void tide_warn_if_in_process(const tide_app *app, size_t connection_index);

/* The messages are borrowed for the call. Each is abandoned afterwards, unless its `done` was set. */
typedef struct tide_poll_batch {
    tide_message *const *messages;
    bool *done;
    size_t count;
    bool stop; /* set it to end the loop */
} tide_poll_batch;

typedef struct tide_poll_options {
    const tide_named_connection *connection;
    tide_source_options source; /* the loop sets its in-flight limits */
    bool follow;                /* wait for new messages, and for an unreachable broker */
    int64_t timeout_ms;         /* without `follow`: how long the broker may deliver nothing */
    tide_status (*on_batch)(tide_poll_batch *batch, void *data, tide_error *error);
    void *data;
} tide_poll_options;

/* Reads a source on the calling thread, without a scheduler. TIDE_CANCELLED if the app is stopped first. */
tide_status tide_poll_source(tide_app *app, const tide_poll_options *polling, tide_error *error);

#endif
