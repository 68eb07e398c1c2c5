/* Writes --help from the tables of commands and flags. */
#include "cli/commands.h"

#include <errno.h>

#define HELP_COLUMN 33

static void list_entry(const char *prefix, const char *name, const char *value, const char *help)
{
    int written = tide_print_visible(stdout, "  %s%s %s", prefix, name, value ? value : "");
    printf("%*s  %s\n", written < HELP_COLUMN ? HELP_COLUMN - written : 0, "", help ? help : "");
}

static void list_flags(const char *title, const tide_flag *flags)
{
    if (flags && flags->name)
        printf("\n%s:\n", title);
    for (; flags && flags->name; flags++)
        list_entry("--", flags->name, flags->value, flags->help);
}

void tide_help_overview(const tide_app *app)
{
    tide_print_visible(stdout, "Usage: %s [COMMAND] [FLAGS]\n", program_invocation_short_name);
    puts("\nCommands:");
    for (const tide_builtin_command *const *each = tide_builtin_commands; *each; each++)
        list_entry("", (*each)->command.name, (*each)->command.operands, (*each)->command.summary);
    const tide_command *provided = tide_app_registrations(app)->commands.items;
    for (size_t i = 0; i < tide_app_registrations(app)->commands.count; i++)
        list_entry("", provided[i].name, provided[i].operands, provided[i].summary);
    list_flags("Flags of `run`", tide_run_command.command.flags);
    list_flags("Flags of every command", tide_common_flags);
    puts("");
    tide_print_visible(stdout, "`%s COMMAND --help` describes one command.\n", program_invocation_short_name);
    puts("Exit status: 0 done or drained; 1 failed while running; 2 wrong usage, configuration or wiring.");
}

void tide_help_command(const tide_command *command)
{
    tide_print_visible(stdout, "Usage: %s %s%s%s [FLAGS]\n", program_invocation_short_name, command->name,
                       command->operands ? " " : "", command->operands ? command->operands : "");
    printf("\n  %s\n", command->summary ? command->summary : "");
    list_flags("Flags", command->flags);
    list_flags("Flags of every command", tide_common_flags);
}
