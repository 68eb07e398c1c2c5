/* The `dlq purge` command: counts, asks, and removes just what it counted. */
#include "cli/dlq/select.h"

#include <unistd.h>

static tide_status ask(const tide_dlq_selection *dlq, tide_error *error)
{
    if (dlq->selected == 0 || tide_arguments_flag(dlq->arguments, "yes"))
        return TIDE_OK;
    tide_dlq_report(dlq, "Purge", dlq->selected, "? This cannot be undone. [y/N] ");
    bool agreed = tide_confirm(dlq->app);
    if (!isatty(STDIN_FILENO))
        fputs("\n", stderr);
    return agreed ? TIDE_OK
                  : tide_error_set(error, TIDE_CANCELLED, "declined",
                                   "nothing was purged; answer y, or add --yes");
}

static tide_status purge_selection(tide_dlq_selection *dlq, tide_error *error)
{
    if (tide_arguments_flag(dlq->arguments, "dry-run"))
        return tide_dlq_list(dlq, "would purge", error);
    tide_status status = tide_dlq_sweep(dlq, &(tide_dlq_pass){.progress.verb = "counting"}, error);
    if (status != TIDE_OK || (status = ask(dlq, error)) != TIDE_OK)
        return status;

    tide_dlq_pass pass = {.progress.verb = "purging", .removes = true};
    if (dlq->selected > 0)
        status = tide_dlq_sweep(dlq, &pass, error);
    if (status == TIDE_OK || status == TIDE_CANCELLED)
        tide_dlq_report(dlq, "purged", pass.count, "\n");
    return status;
}

static tide_status purge(tide_app *app, const tide_arguments *arguments, tide_error *error)
{
    return tide_dlq_run(app, arguments, TIDE_DLQ_ANY, purge_selection, error);
}

const tide_builtin_command tide_dlq_purge_command = {
    .command.name = "dlq purge",
    .command.summary = "remove dead letters for good, after asking",
    .command.operands = TIDE_DLQ_ARGUMENTS,
    .command.flags = TIDE_FLAGS(TIDE_DLQ_FLAGS, TIDE_DLQ_DRY_RUN_FLAGS, {"yes", NULL, "do not ask"}),
    .run = purge,
};
