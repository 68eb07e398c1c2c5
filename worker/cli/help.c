/* Writes --help from the tables of commands and flags. */
#include "cli/commands.h"

#include <errno.h>

enum {
    HELP_COLUMN = 33
};

static void finish_row(FILE *out, int written, const char *help)
{
    fprintf(out, "%*s  %s\n", written < HELP_COLUMN ? HELP_COLUMN - written : 0, "", help ? help : "");
}

static void list_flags(FILE *out, const char *title, const tide_flag *flags)
{
    if (flags && flags->name)
        fprintf(out, "\n%s:\n", title);
    for (; flags && flags->name; flags++)
        finish_row(out, tide_print_visible(out, "  --%s %s", flags->name, flags->value ? flags->value : ""),
                   flags->help);
}

static void list_command(FILE *out, const tide_command *command)
{
    finish_row(out,
               tide_print_visible(out, "  %s %s", command->name, command->operands ? command->operands : ""),
               command->summary);
}

void tide_help_overview(const tide_app *app, FILE *out)
{
    tide_print_visible(out, "Usage: %s [COMMAND] [FLAGS]\n", program_invocation_short_name);
    fputs("\nCommands:\n", out);
    for (const tide_builtin_command *const *builtin = tide_builtin_commands; *builtin; builtin++)
        list_command(out, &(*builtin)->command);
    for (size_t i = 0; i < tide_app_registrations(app)->commands.count; i++)
        list_command(out, &tide_app_registrations(app)->commands.items[i]);
    list_flags(out, "Flags of `run`", tide_run_command.command.flags);
    list_flags(out, "Flags of every command", tide_common_flags);
    fputs("\n", out);
    tide_print_visible(out, "`%s COMMAND --help` describes one command.\n", program_invocation_short_name);
    fputs("Exit status: 0 done or drained; 1 failed while running; 2 wrong usage, configuration or wiring.\n",
          out);
}

void tide_help_command(const tide_command *command, FILE *out)
{
    tide_print_visible(out, "Usage: %s %s%s%s [FLAGS]\n", program_invocation_short_name, command->name,
                       command->operands ? " " : "", command->operands ? command->operands : "");
    fprintf(out, "\n  %s\n", command->summary ? command->summary : "");
    list_flags(out, "Flags", command->flags);
    list_flags(out, "Flags of every command", tide_common_flags);
}
