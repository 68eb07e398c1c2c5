/* The `dlq replay` command: runs the consumer on its dead-letter queue instead of its sources. */
#include "cli/dlq/select.h"

#include <inttypes.h>
#include <unistd.h>

enum {
    ATTEMPTS_FOR_UNLIMITED = 5
};

/* While the consumer runs, only its I/O thread uses this. */
typedef struct replay_state {
    tide_dlq_selection *dlq;
    tide_progress progress;
    uint64_t settled;
    uint64_t failed;
} replay_state;

static bool select_entry(const tide_message *message, void *dlq)
{
    tide_dlq_entry entry;
    return tide_dlq_match(dlq, message, &entry);
}

static void count_settlement(const tide_settlement *settlement, void *data)
{
    replay_state *self = data;
    self->failed += settlement->outcome == TIDE_DEAD_LETTER;
    tide_progress_show(&self->progress, ++self->settled);
}

/* A replay has to end, so it neither retries without limit nor waits for a circuit breaker. */
static tide_status run_consumer(replay_state *self, tide_error *error)
{
    tide_dlq_selection *dlq = self->dlq;
    tide_pipeline pipeline = *dlq->config->pipeline;
    tide_hooks *hooks = tide_arena_alloc(&dlq->arena, (pipeline.hook_count + 1) * sizeof *hooks);
    if (!hooks)
        return tide_error_no_memory(error);
    for (size_t i = 0; i < pipeline.hook_count; i++)
        hooks[i] = pipeline.hooks[i];
    hooks[pipeline.hook_count++] = (tide_hooks){.on_settled = count_settlement, .data = self};
    pipeline.hooks = hooks;
    pipeline.replaying = true;
    if (pipeline.retry.attempts == TIDE_UNLIMITED_ATTEMPTS)
        pipeline.retry.attempts = ATTEMPTS_FOR_UNLIMITED;

    tide_consumer_config config = *dlq->config;
    config.pipeline = &pipeline;
    config.source = dlq->source;
    config.breaker = (tide_breaker_policy){0};
    config.select = select_entry;
    config.select_data = dlq;
    tide_status status = tide_app_run_request(
        dlq->app, &(tide_run_request){.consumers = {&config, 1}, .until_idle = true}, error);
    if (tide_app_drain_timed_out(dlq->app)) /* handlers still use what is on this stack */
        _exit(tide_command_fail(dlq->app, TIDE_FAILED, error));
    return status;
}

static tide_status run_handlers(tide_dlq_selection *dlq, tide_error *error)
{
    replay_state self = {.dlq = dlq, .progress = {.verb = "replaying", .total = dlq->selected}};
    tide_status status = dlq->selected > 0 ? run_consumer(&self, error) : TIDE_OK;
    tide_progress_end(&self.progress);
    tide_dlq_report(dlq, "replayed", self.settled, ": ");
    fprintf(stderr, "%" PRIu64 " succeeded, %" PRIu64 " failed again\n", self.settled - self.failed,
            self.failed);
    dlq->incomplete |= self.failed > 0;
    if (status == TIDE_OK && dlq->out_of_memory)
        return tide_error_no_memory(error);
    if (status == TIDE_OK && tide_app_is_stopping(dlq->app) && self.settled < dlq->selected)
        return tide_error_set(error, TIDE_CANCELLED, "interrupted", "interrupted; the other %" PRIu64 " stay",
                              dlq->selected - self.settled);
    return status;
}

static tide_status replay_selection(tide_dlq_selection *dlq, tide_error *error)
{
    bool republish = dlq->purpose == TIDE_DLQ_REPUBLISH;
    if (republish)
        tide_app_log(dlq->app, TIDE_LOG_WARN,
                     "every group that reads the source will see these messages again, not only \"%s\"",
                     dlq->config->source.group);
    if (tide_arguments_flag(dlq->arguments, "dry-run")) {
        tide_status status = tide_dlq_list(dlq, error);
        if (status == TIDE_OK)
            tide_dlq_report(dlq, republish ? "would republish" : "would replay", dlq->selected, "\n");
        return status;
    }
    tide_status status = tide_dlq_sweep(dlq, &(tide_dlq_pass){.verb = "counting"}, error);
    if (status != TIDE_OK)
        return status;
    return republish ? tide_dlq_republish(dlq, error) : run_handlers(dlq, error);
}

/* Only handlers need a live app. Its HTTP port is left to the worker that may be running beside it. */
static int boot(tide_app *app, bool runs_handlers)
{
    tide_app_set_dry_run(app, !runs_handlers);
    tide_blueprint_set(tide_app_blueprint(app), "providers.http.enabled", "false");
    return tide_command_boot(app);
}

static int replay(tide_app *app, const tide_arguments *arguments, void *data)
{
    (void)data;
    bool republish = tide_arguments_flag(arguments, "republish") != NULL;
    int boot_status = boot(app, !republish && !tide_arguments_flag(arguments, "dry-run"));
    if (boot_status != TIDE_EXIT_OK)
        return boot_status;
    return tide_dlq_run(app, arguments, republish ? TIDE_DLQ_REPUBLISH : TIDE_DLQ_REPLAY, replay_selection);
}

const tide_builtin_command tide_dlq_replay_command = {
    .command.name = "dlq replay",
    .command.summary = "run the handler on dead letters; what fails again stays one",
    .command.operands = TIDE_DLQ_ARGUMENTS,
    .command.flags = TIDE_FLAGS(
        TIDE_DLQ_FLAGS, TIDE_DLQ_DRY_RUN_FLAGS,
        {"republish", NULL, "send them back to their source instead, where every group sees them"}),
    .command.run = replay,
    .boot = TIDE_BOOT_NONE,
};
