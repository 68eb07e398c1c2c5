/* The `dlq replay` command: runs the consumer on its dead-letter queue, or republishes what that holds. */
#include "cli/dlq/select.h"

#include <inttypes.h>
#include <unistd.h>

#define ATTEMPTS_FOR_UNLIMITED 5

/* While the consumer runs, only its I/O thread uses this. */
typedef struct replay_state {
    tide_dlq_selection *dlq;
    tide_progress progress;
    uint64_t settled;
    uint64_t failed;
    tide_outgoing batch; /* with --republish */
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
    memcpy(hooks, pipeline.hooks, pipeline.hook_count * sizeof *hooks);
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
        _exit(tide_command_report(dlq->app, TIDE_FAILED, error));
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

static tide_status stage(const tide_dlq_entry *entry, void *data, tide_error *error)
{
    replay_state *self = data;
    const tide_message *original = entry->original;
    tide_record record = {.destination = original->partition->source,
                          .key = original->key,
                          .payload = original->payload,
                          .headers = original->headers,
                          .header_count = original->header_count,
                          .flags = original->flags & TIDE_MESSAGE_FLAT};
    return tide_outgoing_copy(&self->batch, &record, self->dlq->config->pipeline->connector)
               ? TIDE_OK
               : tide_error_no_memory(error);
}

/* A request to stop lets the batch finish, so that nothing is sent twice. */
static tide_status send_batch(void *data, tide_error *error)
{
    replay_state *self = data;
    tide_status status = tide_app_send(self->dlq->app, &self->batch, self->dlq->timeout_ms, false, error);
    return status == TIDE_OK ? TIDE_OK : TIDE_FAILED;
}

/* A dead letter is removed only once its source has confirmed the copy. */
static tide_status republish_all(tide_app *app, void *data, tide_error *error)
{
    (void)app;
    replay_state self = {.dlq = data};
    tide_dlq_pass pass = {.progress.verb = "republishing",
                          .visit = stage,
                          .end_batch = send_batch,
                          .data = &self,
                          .removes = true};
    tide_status status = tide_dlq_sweep(self.dlq, &pass, error);
    tide_outgoing_free(&self.batch);
    tide_dlq_report(self.dlq, "republished", pass.count, "\n");
    return status;
}

static tide_status replay_selection(tide_dlq_selection *dlq, tide_error *error)
{
    bool republish = dlq->purpose == TIDE_DLQ_REPUBLISH;
    if (republish)
        tide_app_log(dlq->app, TIDE_LOG_WARN,
                     "every group that reads the source will see these messages again, not only \"%s\"",
                     dlq->config->source.group);
    if (tide_arguments_flag(dlq->arguments, "dry-run"))
        return tide_dlq_list(dlq, republish ? "would republish" : "would replay", error);
    tide_status status = tide_dlq_sweep(dlq, &(tide_dlq_pass){.progress.verb = "counting"}, error);
    if (status != TIDE_OK)
        return status;
    tide_run_request request = {.until_idle = true, .prepare = republish_all, .data = dlq};
    return republish ? tide_app_run_request(dlq->app, &request, error) : run_handlers(dlq, error);
}

/* Only handlers need a live app. Its HTTP port is left to the worker that may be running beside it. */
static tide_status replay(tide_app *app, const tide_arguments *arguments, tide_error *error)
{
    bool republish = tide_arguments_flag(arguments, "republish") != NULL;
    tide_app_set_dry_run(app, republish || tide_arguments_flag(arguments, "dry-run"));
    tide_blueprint_set(tide_app_blueprint(app), "providers.http.enabled", "false");
    tide_status status = tide_command_boot(app, error);
    tide_dlq_purpose purpose = republish ? TIDE_DLQ_REPUBLISH : TIDE_DLQ_REPLAY;
    return status == TIDE_OK ? tide_dlq_run(app, arguments, purpose, replay_selection, error) : status;
}

const tide_builtin_command tide_dlq_replay_command = {
    .command.name = "dlq replay",
    .command.summary = "run the handler on dead letters; what fails again stays one",
    .command.operands = TIDE_DLQ_ARGUMENTS,
    .command.flags = TIDE_FLAGS(
        TIDE_DLQ_FLAGS, TIDE_DLQ_DRY_RUN_FLAGS,
        {"republish", NULL, "send them back to their source instead, where every group sees them"}),
    .run = replay,
    .boot = TIDE_BOOT_NONE,
};
