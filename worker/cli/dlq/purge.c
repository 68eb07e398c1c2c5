/* The `dlq purge` command: counts, asks, and removes just what it counted. */
#include "cli/dlq/select.h"

#include <unistd.h>

static tide_status ask(const tide_letters *letters, tide_error *error)
{
    if (letters->chosen == 0 || tide_arguments_flag(letters->arguments, "yes"))
        return TIDE_OK;
    tide_letters_report(letters, "Purge", letters->chosen);
    fputs("? This cannot be undone. [y/N] ", stderr);
    bool agreed = tide_hear_yes(letters->app);
    if (!isatty(STDIN_FILENO))
        fputs("\n", stderr);
    return agreed ? TIDE_OK
                  : tide_error_set(error, TIDE_CANCELLED, "declined",
                                   "nothing was purged; answer y, or add --yes");
}

static tide_status purge_letters(tide_letters *letters, tide_error *error)
{
    bool dry_run = tide_arguments_flag(letters->arguments, "dry-run") != NULL;
    tide_status status = dry_run
                             ? tide_letters_list(letters, error)
                             : tide_letters_sweep(letters, &(tide_letter_pass){.verb = "counting"}, error);
    if (status == TIDE_OK && !dry_run)
        status = ask(letters, error);
    if (status != TIDE_OK)
        return status;

    tide_letter_pass pass = {.verb = "purging", .removes = true};
    if (!dry_run && letters->chosen > 0)
        status = tide_letters_sweep(letters, &pass, error);
    if (status == TIDE_OK || status == TIDE_CANCELLED) {
        tide_letters_report(letters, dry_run ? "would purge" : "purged",
                            dry_run ? letters->chosen : pass.count);
        fputs("\n", stderr);
    }
    return status;
}

static int purge(tide_app *app, const tide_arguments *arguments, void *data)
{
    (void)data;
    tide_letters letters;
    tide_error error;
    tide_status status = tide_letters_open(&letters, app, arguments, TIDE_LETTERS_ANY, &error);
    if (status == TIDE_OK)
        status = purge_letters(&letters, &error);
    tide_letters_close(&letters);
    return status == TIDE_OK ? TIDE_EXIT_OK : tide_command_fail(app, status, &error);
}

const tide_builtin_command tide_dlq_purge_command = {
    .command.name = "dlq purge",
    .command.summary = "remove dead letters for good, after asking",
    .command.operands = TIDE_LETTER_OPERANDS,
    .command.flags = TIDE_FLAGS(TIDE_LETTER_FLAGS, TIDE_FLAG_DRY_RUN,
                                {"json", NULL, "with --dry-run: print a line of JSON for each"},
                                {"yes", NULL, "do not ask"}),
    .command.run = purge,
};
