/* The entry point of a worker: finds the command, boots the app as that command needs it, and runs it. */
#include "base/text.h"
#include "cli/commands.h"
#include "cli/message_line.h"
#include "cli/signals.h"

#include <errno.h>
#include <openssl/crypto.h>
#include <stdlib.h>
#include <unistd.h>

typedef struct invocation {
    tide_arguments arguments;
    const tide_command *command;         /* NULL until it is known */
    const tide_builtin_command *builtin; /* NULL unless the command is built in */
    bool is_default;                     /* no command was named */
    bool wants_help;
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
    tide_buffer line = {0};
    tide_message_line(&line, message);
    if (tide_print(&line, NULL) != TIDE_OK) {
        call->output_lost = true;
        tide_app_stop(call->app);
    }
    tide_buffer_free(&line);
}

static int print_usage_error(const invocation *call, const tide_error *error)
{
    tide_command_report(NULL, TIDE_INVALID, error);
    if (call->is_default && call->arguments.words.count > 0 && call->arguments.words.items[0][0] != '-')
        fputs("A command's name goes before its flags.\n", stderr);
    tide_print_visible(stderr, "Try `%s %s%s--help`.\n", program_invocation_short_name,
                       call->command ? call->command->name : "", call->command ? " " : "");
    return TIDE_EXIT_MISTAKE;
}

static const tide_builtin_command *find_builtin(invocation *call)
{
    const char *first = tide_arguments_operand(&call->arguments, 0);
    call->is_default = (!first || first[0] == '-') && !call->wants_help;
    for (const tide_builtin_command *const *builtin = tide_builtin_commands; *builtin; builtin++)
        if (tide_arguments_take_name(&call->arguments, (*builtin)->command.name))
            return *builtin;
    return call->is_default ? &tide_run_command : NULL;
}

static tide_app *create_app(const invocation *call)
{
    const tide_arguments *arguments = &call->arguments;
    const char **settings = calloc(arguments->flags.count + 1, sizeof *settings);
    if (!settings)
        return NULL;
    for (size_t i = 0; i < arguments->flags.count; i++)
        settings[i] = tide_arguments_flag_at(arguments, "set", i);

    bool live = call->builtin && call->builtin->boot == TIDE_BOOT_LIVE;
    tide_app *app =
        tide_app_create(.config_file = tide_arguments_flag(arguments, "config"),
                        .environment = tide_arguments_flag(arguments, "env"),
                        .broker = tide_arguments_flag(arguments, "broker"), .settings = settings,
                        .dry_run = !live, .log = write_log, .log_to_terminal = isatty(STDERR_FILENO));
    free(settings);
    return app;
}

static int boot(tide_app *app)
{
    tide_error error;
    tide_status status = tide_command_boot(app, &error);
    const tide_registrations *lists = tide_app_registrations(app);
    for (size_t i = 0; i < lists->commands.count && status == TIDE_OK; i++)
        for (const tide_builtin_command *const *builtin = tide_builtin_commands; *builtin; builtin++)
            if (strcmp(lists->commands.items[i].name, (*builtin)->command.name) == 0)
                status = tide_usage_error(&error,
                                          "a provider adds the command \"%s\", which is built in; rename it",
                                          (*builtin)->command.name);
    return tide_command_report(app, status, &error);
}

static int run_builtin(invocation *call, tide_app *app)
{
    tide_boot_mode mode = call->builtin->boot;
    int boot_status = mode == TIDE_BOOT_NONE ? TIDE_EXIT_OK : boot(app);
    if (boot_status == TIDE_EXIT_FAILED || (boot_status != TIDE_EXIT_OK && mode != TIDE_BOOT_LENIENT))
        return boot_status;
    tide_error error = {0};
    tide_status status = call->builtin->run(app, &call->arguments, &error);
    return status == TIDE_OK ? boot_status : tide_command_report(app, status, &error);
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
    tide_usage_error(&error, "there is no command \"%.*s\"%s%s", (int)strcspn(word, ":="), word,
                     tide_buffer_text(&similar), similar.size ? "?" : "");
    tide_buffer_free(&similar);
    return print_usage_error(call, &error);
}

static int run_provided(invocation *call, tide_app *app)
{
    tide_error error;
    int boot_status = boot(app);
    const tide_registrations *lists = tide_app_registrations(app);
    for (size_t i = 0; i < lists->commands.count && !call->command; i++)
        if (tide_arguments_take_name(&call->arguments, lists->commands.items[i].name))
            call->command = &lists->commands.items[i];
    if (call->wants_help) {
        if (call->command)
            tide_help_command(call->command);
        else
            tide_help_overview(app);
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
    if (tide_signal_watch_start(&error) != TIDE_OK)
        return tide_command_report(NULL, TIDE_FAILED, &error);
    tide_app *app = call->app = create_app(call);
    if (!app) {
        tide_signal_watch_stop();
        return tide_command_report(NULL, tide_error_no_memory(&error), &error);
    }
    tide_connections_on_unread(app, print_unread, call);
    tide_signal_watch_attach(app);

    int status = call->builtin ? run_builtin(call, app) : run_provided(call, app);
    if (tide_app_drain_timed_out(app)) /* handlers still run, and exit() would destroy what they use */
        _exit(status);
    tide_app_close(app);
    tide_signal_watch_stop();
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
    call->builtin = find_builtin(call);
    call->command = call->builtin ? &call->builtin->command : NULL;
    if (call->command && call->wants_help) {
        tide_help_command(call->command);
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
    invocation call = {0};
    int status = dispatch(&call, argc, argv);
    if (fflush(stdout) != 0 || ferror(stdout) || call.output_lost) {
        tide_print_visible(stderr, "%s: cannot write to standard output\n", program_invocation_short_name);
        status = status == TIDE_EXIT_OK ? TIDE_EXIT_FAILED : status;
    }
    tide_arguments_free(&call.arguments);
    return status;
}
