/* The `dlq replay` command: the consumer runs as ever, but on a sweep of its dead letters. */
#include "cli/dlq/select.h"

#include <inttypes.h>
#include <unistd.h>

enum {
    ATTEMPTS_FOR_UNLIMITED = 5
};

/* While the consumer runs, only its I/O thread uses this. */
typedef struct replaying {
    tide_letters *letters;
    tide_progress progress;
    uint64_t settled;
    uint64_t failed;
} replaying;

static bool select_letter(const tide_message *message, void *letters)
{
    tide_letter letter;
    return tide_letters_match(letters, message, &letter);
}

static void count_settlement(const tide_settlement *settlement, void *data)
{
    replaying *self = data;
    self->failed += settlement->outcome == TIDE_DEAD_LETTER;
    tide_progress_show(&self->progress, ++self->settled);
}

/* A replay has to end, so it neither retries without limit nor waits for a circuit breaker. */
static tide_status run_consumer(replaying *self, tide_error *error)
{
    tide_letters *letters = self->letters;
    tide_pipeline pipeline = *letters->config->pipeline;
    tide_hooks *hooks = tide_arena_alloc(&letters->arena, (pipeline.hook_count + 1) * sizeof *hooks);
    if (!hooks)
        return tide_error_no_memory(error);
    for (size_t i = 0; i < pipeline.hook_count; i++)
        hooks[i] = pipeline.hooks[i];
    hooks[pipeline.hook_count++] = (tide_hooks){.on_settled = count_settlement, .data = self};
    pipeline.hooks = hooks;
    pipeline.replaying = true;
    if (pipeline.retry.attempts == TIDE_UNLIMITED_ATTEMPTS)
        pipeline.retry.attempts = ATTEMPTS_FOR_UNLIMITED;

    tide_consumer_config config = *letters->config;
    config.pipeline = &pipeline;
    config.source = letters->source;
    config.breaker = (tide_breaker_policy){0};
    config.select = select_letter;
    config.select_data = letters;
    tide_status status = tide_app_run_request(
        letters->app, &(tide_run_request){.configs = &config, .config_count = 1, .until_idle = true}, error);
    if (letters->app->abandoned) /* handlers still use what is on this stack */
        _exit(tide_command_fail(letters->app, TIDE_FAILED, error));
    return status;
}

static tide_status run_handlers(tide_letters *letters, bool *complete, tide_error *error)
{
    replaying self = {.letters = letters, .progress = {.verb = "replaying", .total = letters->chosen}};
    tide_status status = letters->chosen > 0 ? run_consumer(&self, error) : TIDE_OK;
    tide_progress_end(&self.progress);
    tide_letters_report(letters, "replayed", self.settled);
    fprintf(stderr, ": %" PRIu64 " succeeded, %" PRIu64 " failed again\n", self.settled - self.failed,
            self.failed);
    *complete = self.failed == 0;
    if (status == TIDE_OK && letters->out_of_memory)
        return tide_error_no_memory(error);
    if (status == TIDE_OK && letters->app->stopping && self.settled < letters->chosen)
        return tide_error_set(error, TIDE_CANCELLED, "interrupted", "interrupted; the other %" PRIu64 " stay",
                              letters->chosen - self.settled);
    return status;
}

static tide_status replay_letters(tide_letters *letters, bool *complete, tide_error *error)
{
    bool republish = letters->use == TIDE_LETTERS_REPUBLISH;
    if (republish)
        tide_logger_log(letters->app->logger, TIDE_LOG_WARN,
                        "every group that reads the source will see these messages again, not only \"%s\"",
                        letters->config->source.group);
    if (tide_arguments_flag(letters->arguments, "dry-run")) {
        tide_status status = tide_letters_list(letters, error);
        if (status == TIDE_OK) {
            tide_letters_report(letters, republish ? "would republish" : "would replay", letters->chosen);
            fputs("\n", stderr);
        }
        return status;
    }
    tide_status status = tide_letters_sweep(letters, &(tide_letter_pass){.verb = "counting"}, error);
    if (status != TIDE_OK)
        return status;
    return republish ? tide_letters_republish(letters, error) : run_handlers(letters, complete, error);
}

/* Only handlers need a live app. Its HTTP port is left to the worker that may be running beside it. */
static int boot(tide_app *app, bool runs_handlers)
{
    app->options.dry_run = !runs_handlers;
    tide_blueprint_set(app->blueprint, "providers.http.enabled", "false");
    return tide_command_boot(app);
}

static int replay(tide_app *app, const tide_arguments *arguments, void *data)
{
    (void)data;
    bool republish = tide_arguments_flag(arguments, "republish") != NULL;
    int boot_status = boot(app, !republish && !tide_arguments_flag(arguments, "dry-run"));
    if (boot_status != TIDE_EXIT_OK)
        return boot_status;

    tide_letters letters;
    tide_error error;
    bool complete = true;
    tide_status status = tide_letters_open(&letters, app, arguments,
                                           republish ? TIDE_LETTERS_REPUBLISH : TIDE_LETTERS_REPLAY, &error);
    if (status == TIDE_OK)
        status = replay_letters(&letters, &complete, &error);
    complete &= letters.refused == 0;
    tide_letters_close(&letters);
    if (status != TIDE_OK)
        return tide_command_fail(app, status, &error);
    return complete ? TIDE_EXIT_OK : TIDE_EXIT_FAILED;
}

const tide_builtin_command tide_dlq_replay_command = {
    .command.name = "dlq replay",
    .command.summary = "run the handler on dead letters; what fails again stays one",
    .command.operands = TIDE_LETTER_OPERANDS,
    .command.flags = TIDE_FLAGS(
        TIDE_LETTER_FLAGS, TIDE_FLAG_DRY_RUN, {"json", NULL, "with --dry-run: print a line of JSON for each"},
        {"republish", NULL, "send them back to their source instead, where every group sees them"}),
    .command.run = replay,
    .boot = TIDE_BOOT_NONE,
};
