/* The entry point of a worker: finds the command, boots the app as that command needs it, and runs it. */
#include "base/error.h"
#include "base/text.h"
#include "cli/arguments.h"
#include "cli/commands.h"
#include "cli/message_line.h"
#include "cli/signals.h"

#include <errno.h>
#include <openssl/crypto.h>
#include <stdlib.h>
#include <unistd.h>

typedef struct invocation {
    tide_arguments arguments;
    const tide_command *command; /* NULL until it is known */
    tide_boot_mode boot;
    bool is_default; /* no command was named */
    bool wants_help;
    const char **settings;
    tide_app *app;
    atomic_bool output_lost;
} invocation;

static void write_log(const char *line, size_t size, void *data)
{
    (void)data;
    fwrite(line, 1, size, stderr);
}

/* These messages go only to standard output. If that fails the app stops, so as not to lose more. */
static void print_unread(const tide_message *message, void *data)
{
    invocation *call = data;
    if (tide_message_print(message))
        return;
    call->output_lost = true;
    tide_app_stop(call->app);
}

static int print_usage_error(const invocation *call, const tide_error *error)
{
    tide_command_fail(NULL, TIDE_INVALID, error);
    if (call->is_default && call->arguments.words.count > 0 && call->arguments.words.items[0][0] != '-')
        fputs("A command's name goes before its flags.\n", stderr);
    tide_print_visible(stderr, "Try `%s %s%s--help`.\n", program_invocation_short_name,
                       call->command ? call->command->name : "", call->command ? " " : "");
    return TIDE_EXIT_MISTAKE;
}

static void find_builtin(invocation *call)
{
    const tide_builtin_command *found = NULL;
    const char *first = tide_arguments_operand(&call->arguments, 0);
    if ((!first || first[0] == '-') && !call->wants_help) {
        found = &tide_run_command;
        call->is_default = true;
    }
    for (const tide_builtin_command *const *builtin = tide_builtin_commands; *builtin && !found; builtin++)
        if (tide_arguments_take_name(&call->arguments, (*builtin)->command.name))
            found = *builtin;
    if (found) {
        call->command = &found->command;
        call->boot = found->boot;
    }
}

static void find_provided(invocation *call, const tide_app *app)
{
    const tide_registrations *lists = tide_app_registrations(app);
    for (size_t i = 0; i < lists->commands.count && !call->command; i++)
        if (tide_arguments_take_name(&call->arguments, lists->commands.items[i].name))
            call->command = &lists->commands.items[i];
}

static tide_app *create_app(invocation *call)
{
    const tide_arguments *arguments = &call->arguments;
    call->settings = calloc(arguments->flags.count + 1, sizeof *call->settings);
    if (!call->settings)
        return NULL;
    for (size_t i = 0; i < arguments->flags.count; i++)
        call->settings[i] = tide_arguments_flag_at(arguments, "set", i);

    tide_app *app = tide_app_create(.config_file = tide_arguments_flag(arguments, "config"),
                                    .environment = tide_arguments_flag(arguments, "env"),
                                    .broker = tide_arguments_flag(arguments, "broker"),
                                    .settings = call->settings, .dry_run = call->boot != TIDE_BOOT_LIVE,
                                    .log = write_log, .log_to_terminal = isatty(STDERR_FILENO));
    call->app = app;
    if (app)
        tide_connections_on_unread(app, print_unread, call);
    return app;
}

static int boot(tide_app *app)
{
    int status = tide_command_boot(app);
    const tide_registrations *lists = tide_app_registrations(app);
    for (size_t i = 0; i < lists->commands.count && status == TIDE_EXIT_OK; i++)
        for (const tide_builtin_command *const *builtin = tide_builtin_commands; *builtin; builtin++)
            if (strcmp(lists->commands.items[i].name, (*builtin)->command.name) == 0)
                return tide_usage_error(app,
                                        "a provider adds the command \"%s\", which is built in; rename it",
                                        (*builtin)->command.name);
    return status;
}

static int run_builtin(invocation *call, tide_app *app)
{
    int boot_status = call->boot == TIDE_BOOT_NONE ? TIDE_EXIT_OK : boot(app);
    if (boot_status == TIDE_EXIT_FAILED || (boot_status != TIDE_EXIT_OK && call->boot != TIDE_BOOT_LENIENT))
        return boot_status;
    int status = call->command->run(app, &call->arguments, call->command->data);
    return status != TIDE_EXIT_OK ? status : boot_status;
}

static void suggest(tide_buffer *names, const char *name, const char *first_word)
{
    if (tide_edit_distance(tide_text(first_word), (tide_bytes){name, strcspn(name, " ")}) != TIDE_NOT_SIMILAR)
        tide_buffer_format(names, "%s `%s`", names->size ? " or" : "; did you mean", name);
}

static int refuse_unknown_command(const invocation *call, const tide_app *app)
{
    const tide_registrations *lists = tide_app_registrations(app);
    const char *word = tide_arguments_operand(&call->arguments, 0);
    tide_buffer similar = {0};
    for (const tide_builtin_command *const *builtin = tide_builtin_commands; *builtin; builtin++)
        suggest(&similar, (*builtin)->command.name, word);
    for (size_t i = 0; i < lists->commands.count; i++)
        suggest(&similar, lists->commands.items[i].name, word);
    tide_error error; /* the word may be a misplaced URL, whose password must not show */
    tide_error_set(&error, TIDE_INVALID, "usage", "there is no command \"%.*s\"%s%s",
                   (int)strcspn(word, ":="), word, tide_buffer_text(&similar), similar.size ? "?" : "");
    tide_buffer_free(&similar);
    return print_usage_error(call, &error);
}

static int run_provided(invocation *call, tide_app *app)
{
    tide_error error;
    int boot_status = boot(app);
    find_provided(call, app);
    if (call->wants_help) {
        if (call->command)
            tide_help_command(call->command, stdout);
        else
            tide_help_overview(app, stdout);
        return TIDE_EXIT_OK;
    }
    if (!call->command)
        return refuse_unknown_command(call, app);
    if (tide_arguments_finish(&call->arguments, call->command, &error) != TIDE_OK)
        return print_usage_error(call, &error);
    return boot_status != TIDE_EXIT_OK ? boot_status
                                       : call->command->run(app, &call->arguments, call->command->data);
}

static int run_with_app(invocation *call)
{
    tide_error error;
    tide_signal_watch watch;
    if (tide_signal_watch_start(&watch, &error) != TIDE_OK)
        return tide_command_fail(NULL, TIDE_FAILED, &error);
    tide_app *app = create_app(call);
    if (!app) {
        tide_signal_watch_stop(&watch);
        return tide_command_fail(NULL, tide_error_no_memory(&error), &error);
    }
    tide_signal_watch_attach(&watch, app);

    int status = call->command ? run_builtin(call, app) : run_provided(call, app);
    if (tide_app_drain_timed_out(app)) /* handlers still run, and exit() would destroy what they use */
        _exit(status);
    tide_app_close(app);
    tide_signal_watch_stop(&watch);
    tide_app_destroy(app);
    return status;
}

static int dispatch(invocation *call, int argc, char **argv)
{
    tide_error error;
    tide_arguments *arguments = &call->arguments;
    if (tide_arguments_init(arguments, argc, argv, &error) != TIDE_OK ||
        tide_arguments_take_flags(arguments, tide_common_flags, &error) != TIDE_OK)
        return print_usage_error(call, &error);
    if (tide_arguments_flag(arguments, "version")) {
        printf("tidemill %s\n", tide_version());
        return TIDE_EXIT_OK;
    }

    call->wants_help = tide_arguments_take_name(arguments, "help") || tide_arguments_flag(arguments, "help");
    find_builtin(call);
    if (call->command && call->wants_help) {
        tide_help_command(call->command, stdout);
        return TIDE_EXIT_OK;
    }
    if (call->command && tide_arguments_finish(arguments, call->command, &error) != TIDE_OK)
        return print_usage_error(call, &error);
    return run_with_app(call);
}

int tide_main(int argc, char **argv)
{
    /* The threads of a client that was slow to close may still use OpenSSL while the process exits. */
    OPENSSL_init_crypto(OPENSSL_INIT_NO_ATEXIT, NULL);
    invocation call = {.boot = TIDE_BOOT_DRY};
    int status = dispatch(&call, argc, argv);
    if (fflush(stdout) != 0 || ferror(stdout) || call.output_lost) {
        tide_print_visible(stderr, "%s: cannot write to standard output\n", program_invocation_short_name);
        status = status == TIDE_EXIT_OK ? TIDE_EXIT_FAILED : status;
    }
    free(call.settings);
    tide_arguments_free(&call.arguments);
    return status;
}
