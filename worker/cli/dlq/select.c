/* Finds a consumer's dead-letter queues, and reads through them. */
#include "cli/dlq/select.h"

#include "base/error.h"

#include <assert.h>
#include <inttypes.h>
#include <stdlib.h>

#define MIN_NAME_LENGTH 8

static tide_status configure_sweep(tide_dlq_selection *dlq, tide_error *error)
{
    const tide_source_options *own = &dlq->config->source;
    const char *const *destinations = tide_consumer_config_dead_letters(dlq->app, dlq->config);
    const char **distinct = tide_arena_alloc(&dlq->arena, own->source_count * sizeof *distinct);
    const char *group = tide_arena_format(&dlq->arena, "%s.dlq", own->group);
    dlq->named = tide_arena_alloc(&dlq->arena, dlq->arguments->words.count * sizeof *dlq->named);
    if (!distinct || !group || !dlq->named)
        return tide_error_no_memory(error);
    size_t count = 0;
    for (size_t i = 0; i < own->source_count; i++) {
        size_t seen = 0;
        while (seen < count && strcmp(distinct[seen], destinations[i]) != 0)
            seen++;
        if (seen == count)
            distinct[count++] = destinations[i];
    }
    dlq->source = (tide_source_options){.consumer = own->consumer,
                                        .sources = distinct,
                                        .source_count = count,
                                        .group = group,
                                        .mode = TIDE_READ_SWEEP,
                                        .max_in_flight = own->max_in_flight,
                                        .max_in_flight_bytes = own->max_in_flight_bytes};
    return TIDE_OK;
}

static tide_status read_arguments(tide_dlq_selection *dlq, tide_error *error)
{
    const tide_arguments *arguments = dlq->arguments;
    dlq->config = tide_argument_consumer(dlq->app, tide_arguments_operand(arguments, 0), error);
    if (!dlq->config || !tide_flag_timeout(arguments, &dlq->timeout_ms, error) ||
        !tide_flag_limit(arguments, &dlq->limit, error) ||
        !tide_flag_time(arguments, "since", &dlq->since_ms, error) ||
        !tide_flag_time(arguments, "until", &dlq->until_ms, error))
        return TIDE_INVALID;
    if (dlq->since_ms >= dlq->until_ms)
        return tide_usage_error(error, "--since is not before --until");
    const char *kind;
    for (size_t i = 0; (kind = tide_arguments_flag_at(arguments, "error-kind", i)); i++)
        if (tide_error_check_selector(kind, error) != TIDE_OK)
            return TIDE_INVALID;
    for (size_t i = 1; i < arguments->words.count; i++) {
        const char *name = arguments->words.items[i];
        if (strlen(name) < MIN_NAME_LENGTH || name[strspn(name, "0123456789abcdef")] != '\0')
            return tide_usage_error(error,
                                    "\"%s\" is not a LETTER, which is at least %d hex digits from the first "
                                    "column of `dlq list`; for a message's own id, use --id",
                                    name, MIN_NAME_LENGTH);
    }
    tide_warn_if_in_process(dlq->app, dlq->config->pipeline->connector);
    return configure_sweep(dlq, error);
}

tide_status tide_dlq_run(tide_app *app, const tide_arguments *arguments, tide_dlq_purpose purpose,
                         tide_status (*action)(tide_dlq_selection *dlq, tide_error *error), tide_error *error)
{
    tide_dlq_selection dlq = {
        .app = app, .arguments = arguments, .purpose = purpose, .since_ms = INT64_MIN, .until_ms = INT64_MAX};
    tide_status status = read_arguments(&dlq, error);
    if (status == TIDE_OK)
        status = action(&dlq, error);
    free(dlq.ends.items);
    tide_arena_free(&dlq.scratch);
    tide_arena_free(&dlq.arena);
    return status == TIDE_OK && dlq.incomplete ? tide_error_reported(error, TIDE_FAILED) : status;
}

static tide_status on_batch(tide_poll_batch *batch, void *data, tide_error *error)
{
    tide_dlq_pass *pass = data;
    tide_dlq_selection *dlq = pass->dlq;
    tide_status status = TIDE_OK;
    size_t count = 0;
    for (size_t i = 0; i < batch->count && status == TIDE_OK; i++) {
        tide_dlq_entry entry;
        if (!tide_dlq_match(dlq, batch->messages[i], &entry))
            continue;
        count++;
        batch->done[i] = pass->removes;
        if (pass->visit)
            status = pass->visit(&entry, pass->data, error);
    }
    if (status == TIDE_OK && dlq->out_of_memory)
        status = tide_error_no_memory(error);
    if (status == TIDE_OK && pass->end_batch && count > 0)
        status = pass->end_batch(pass->data, error);
    if (status != TIDE_OK) {
        memset(batch->done, 0, batch->count * sizeof *batch->done);
        return status;
    }
    pass->count += count;
    batch->stop = pass->count == (dlq->first_pass_done ? dlq->selected : dlq->limit);
    if (pass->progress.verb)
        tide_progress_show(&pass->progress, pass->count);
    return TIDE_OK;
}

static tide_status end_first_pass(tide_dlq_selection *dlq, tide_error *error)
{
    dlq->first_pass_done = true;
    if (dlq->of_others > 0)
        fprintf(stderr, "left out %" PRIu64 " of other consumers\n", dlq->of_others);
    const char *name;
    for (size_t i = 1; (name = tide_arguments_operand(dlq->arguments, i)); i++)
        if (!dlq->named[i] && dlq->selected < dlq->limit)
            return tide_error_set(error, TIDE_NOT_FOUND, "letter.missing", "consumer \"%s\" has no letter %s",
                                  dlq->source.consumer, name);
    return TIDE_OK;
}

tide_status tide_dlq_sweep(tide_dlq_selection *dlq, tide_dlq_pass *pass, tide_error *error)
{
    assert(dlq->first_pass_done || !pass->removes);
    pass->dlq = dlq;
    pass->progress.total = dlq->first_pass_done ? dlq->selected : 0;
    tide_poll_options polling = {
        .source = dlq->source, .timeout_ms = dlq->timeout_ms, .on_batch = on_batch, .data = pass};
    polling.connection = tide_app_connection(dlq->app, dlq->config->pipeline->connector);
    tide_status status = tide_poll_source(dlq->app, &polling, error);
    tide_progress_end(&pass->progress);
    return status == TIDE_OK && !dlq->first_pass_done ? end_first_pass(dlq, error) : status;
}

void tide_dlq_report(const tide_dlq_selection *dlq, const char *what, uint64_t count, const char *ending)
{
    tide_print_visible(stderr, "%s %" PRIu64 " dead letter%s of %s", what, count, count == 1 ? "" : "s",
                       dlq->source.consumer);
    fputs(ending, stderr);
}
