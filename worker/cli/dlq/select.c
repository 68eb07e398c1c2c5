/* Finds where a consumer keeps its dead letters, and passes through them. */
#include "cli/dlq/select.h"

#include "base/error.h"
#include "cli/reader.h"

#include <inttypes.h>
#include <stdlib.h>

enum {
    SHORTEST_NAME = 8
};

/* What patterns must not match is just that: the dead letters of every source, config after config. */
const char *const *tide_consumer_config_dead_letters(const tide_app *app, const tide_consumer_config *config)
{
    const char *const *destinations = config->source.excluded;
    for (const tide_consumer_config *earlier = app->configs; earlier < config; earlier++)
        destinations += earlier->source.source_count;
    return destinations;
}

static tide_status configure_sweep(tide_letters *letters, tide_error *error)
{
    const tide_source_options *own = &letters->config->source;
    const char *const *destinations = tide_consumer_config_dead_letters(letters->app, letters->config);
    const char **distinct = tide_arena_alloc(&letters->arena, own->source_count * sizeof *distinct);
    const char *group = tide_arena_format(&letters->arena, "%s.dlq", own->group);
    if (!distinct || !group)
        return tide_error_no_memory(error);
    size_t count = 0;
    for (size_t i = 0; i < own->source_count; i++) {
        size_t seen = 0;
        while (seen < count && strcmp(distinct[seen], destinations[i]) != 0)
            seen++;
        if (seen == count)
            distinct[count++] = destinations[i];
    }
    letters->source = (tide_source_options){.consumer = own->consumer,
                                            .sources = distinct,
                                            .source_count = count,
                                            .group = group,
                                            .mode = TIDE_READ_SWEEP,
                                            .max_in_flight = own->max_in_flight,
                                            .max_in_flight_bytes = own->max_in_flight_bytes};
    return TIDE_OK;
}

static tide_status read_names(tide_letters *letters, tide_error *error)
{
    size_t count = 1;
    for (const char *name; (name = tide_arguments_operand(letters->arguments, count)); count++)
        if (strlen(name) < SHORTEST_NAME || name[strspn(name, "0123456789abcdef")] != '\0')
            return tide_error_set(error, TIDE_INVALID, "usage",
                                  "\"%s\" is not a LETTER, which is at least %d hex digits from the first "
                                  "column of `dlq list`; for a message's own id, use --id",
                                  name, SHORTEST_NAME);
    letters->named = tide_arena_alloc(&letters->arena, count * sizeof *letters->named);
    return letters->named ? TIDE_OK : tide_error_no_memory(error);
}

tide_status tide_letters_open(tide_letters *letters, tide_app *app, const tide_arguments *arguments,
                              tide_letter_use use, tide_error *error)
{
    *letters = (tide_letters){.app = app,
                              .arguments = arguments,
                              .config = tide_operand_config(app, tide_arguments_operand(arguments, 0), error),
                              .use = use,
                              .since_ms = INT64_MIN,
                              .until_ms = INT64_MAX};
    if (!letters->config || tide_flag_timeout(arguments, &letters->timeout_ms, error) != TIDE_OK ||
        tide_flag_limit(arguments, &letters->limit, error) != TIDE_OK ||
        tide_flag_time(arguments, "since", &letters->since_ms, error) != TIDE_OK ||
        tide_flag_time(arguments, "until", &letters->until_ms, error) != TIDE_OK)
        return TIDE_INVALID;
    if (letters->since_ms >= letters->until_ms)
        return tide_error_set(error, TIDE_INVALID, "usage", "--since is not before --until");
    const char *kind;
    for (size_t i = 0; (kind = tide_arguments_flag_at(arguments, "error-kind", i)); i++)
        if (tide_error_check_selector(kind, error) != TIDE_OK)
            return TIDE_INVALID;
    tide_status status = read_names(letters, error);
    if (status != TIDE_OK)
        return status;
    tide_warn_if_in_process(app, letters->config->pipeline->connector);
    return configure_sweep(letters, error);
}

void tide_letters_close(tide_letters *letters)
{
    free(letters->horizons.items);
    tide_arena_free(&letters->scratch);
    tide_arena_free(&letters->arena);
}

typedef struct sweeping {
    tide_letters *letters;
    tide_letter_pass *pass;
    tide_progress progress;
} sweeping;

static tide_status take(tide_read_batch *batch, void *data, tide_error *error)
{
    sweeping *self = data;
    tide_letters *letters = self->letters;
    tide_letter_pass *pass = self->pass;
    tide_status status = TIDE_OK;
    size_t count = 0;
    for (size_t i = 0; i < batch->count && status == TIDE_OK; i++) {
        tide_letter letter;
        if (!tide_letters_match(letters, batch->messages[i], &letter))
            continue;
        count++;
        batch->done[i] = pass->removes;
        if (pass->visit)
            status = pass->visit(&letter, pass->data, error);
    }
    if (status == TIDE_OK && letters->out_of_memory)
        status = tide_error_no_memory(error);
    if (status == TIDE_OK && pass->end_batch && count > 0)
        status = pass->end_batch(pass->data, error);
    if (status != TIDE_OK) {
        memset(batch->done, 0, batch->count * sizeof *batch->done);
        return status;
    }
    pass->count += count;
    batch->enough = pass->count == (letters->surveyed ? letters->chosen : letters->limit);
    if (pass->verb)
        tide_progress_show(&self->progress, pass->count);
    return TIDE_OK;
}

static tide_status end_survey(tide_letters *letters, tide_error *error)
{
    letters->surveyed = true;
    if (letters->foreign > 0)
        fprintf(stderr, "left out %" PRIu64 " of other consumers\n", letters->foreign);
    const char *name;
    for (size_t i = 1; (name = tide_arguments_operand(letters->arguments, i)); i++)
        if (!letters->named[i] && letters->chosen < letters->limit)
            return tide_error_set(error, TIDE_NOT_FOUND, "letter.missing", "consumer \"%s\" has no letter %s",
                                  letters->source.consumer, name);
    return TIDE_OK;
}

tide_status tide_letters_sweep(tide_letters *letters, tide_letter_pass *pass, tide_error *error)
{
    sweeping self = {letters, pass, {.verb = pass->verb, .total = letters->surveyed ? letters->chosen : 0}};
    tide_reading reading = {.connection = &letters->app->connections[letters->config->pipeline->connector],
                            .source = letters->source,
                            .timeout_ms = letters->timeout_ms,
                            .take = take,
                            .data = &self};
    tide_status status = tide_read(letters->app, &reading, error);
    tide_progress_end(&self.progress);
    return status == TIDE_OK && !letters->surveyed ? end_survey(letters, error) : status;
}

void tide_letters_report(const tide_letters *letters, const char *what, uint64_t count)
{
    tide_print_visible(stderr, "%s %" PRIu64 " dead letter%s of %s", what, count, count == 1 ? "" : "s",
                       letters->source.consumer);
}
