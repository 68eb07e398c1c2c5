/* The `tail` command: prints messages without joining a consumer group or moving its offsets. */
#include "cli/commands.h"
#include "cli/message_line.h"

typedef struct tail_state {
    uint64_t wanted; /* how many more */
    tide_buffer lines;
} tail_state;

static tide_status print_batch(tide_poll_batch *batch, void *data, tide_error *error)
{
    tail_state *self = data;
    for (size_t i = 0; i < batch->count && self->wanted > 0; i++, self->wanted--)
        tide_message_line(&self->lines, batch->messages[i]);
    batch->stop = self->wanted == 0;
    return tide_print(&self->lines, error);
}

static tide_status tail(tide_app *app, const tide_arguments *arguments, tide_error *error)
{
    tail_state self = {0};
    tide_poll_options polling = {
        .source.sources = arguments->words.items,
        .source.source_count = arguments->words.count,
        .source.mode = TIDE_READ_OBSERVE,
        .source.group = tide_app_name(app),
        .source.start_at_latest = !tide_arguments_flag(arguments, "from-start"),
        .follow = !tide_arguments_flag(arguments, "until-idle"),
        .on_batch = print_batch,
        .data = &self,
    };
    size_t index;
    if (!tide_flag_connection(app, arguments, arguments->words.items[0], &index, error) ||
        !tide_flag_limit(arguments, &self.wanted, error) ||
        !tide_flag_timeout(arguments, &polling.timeout_ms, error))
        return TIDE_INVALID;
    for (size_t i = 0; i < arguments->words.count; i++)
        if (!*arguments->words.items[i])
            return tide_usage_error(error, "a DESTINATION is empty");
    tide_warn_if_in_process(app, index);
    polling.connection = tide_app_connection(app, index);
    tide_status status = tide_poll_source(app, &polling, error);
    tide_buffer_free(&self.lines);
    return status == TIDE_CANCELLED && polling.follow ? TIDE_OK : status;
}

const tide_builtin_command tide_tail_command = {
    .command.name = "tail",
    .command.summary = "print a line of JSON for each message, and disturb no group",
    .command.operands = "DESTINATION...",
    .command.flags = TIDE_FLAGS({"from-start", NULL, "begin with the oldest message, and not with the next"},
                                {"until-idle", NULL, "exit once nothing is left to read"},
                                {"limit", "COUNT", "exit after this many messages"}, TIDE_FLAG_CONNECTOR,
                                TIDE_FLAG_TIMEOUT),
    .run = tail,
};
