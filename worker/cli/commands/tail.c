/* The `tail` command: prints messages without joining a consumer group or moving its offsets. */
#include "cli/flags.h"
#include "cli/message_line.h"
#include "cli/poll_loop.h"
#include "cli/terminal.h"

#include <stdlib.h>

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

static int tail(tide_app *app, const tide_arguments *arguments, void *data)
{
    (void)data;
    tail_state self = {0};
    tide_poll_options polling = {
        .source.mode = TIDE_READ_OBSERVE,
        .source.group = tide_app_name(app),
        .source.start_at_latest = !tide_arguments_flag(arguments, "from-start"),
        .follow = !tide_arguments_flag(arguments, "until-idle"),
        .on_batch = print_batch,
        .data = &self,
    };
    TIDE_ARRAY(const char *) names = {0};
    tide_error error;
    size_t connection_index = 0;
    tide_status status =
        tide_flag_connection(app, arguments, tide_arguments_operand(arguments, 0), &connection_index, &error);
    if (status == TIDE_OK)
        status = tide_flag_limit(arguments, &self.wanted, &error);
    if (status == TIDE_OK)
        status = tide_flag_timeout(arguments, &polling.timeout_ms, &error);
    for (const char *name; status == TIDE_OK && (name = tide_arguments_operand(arguments, names.count));) {
        if (name[0] == '\0')
            status = tide_error_set(&error, TIDE_INVALID, "usage", "a DESTINATION is empty");
        else if (!tide_array_push(&names, name))
            status = tide_error_no_memory(&error);
    }
    if (status == TIDE_OK) {
        tide_warn_if_in_process(app, connection_index);
        polling.connection = tide_app_connection(app, connection_index);
        polling.source.sources = names.items;
        polling.source.source_count = names.count;
        status = tide_poll_source(app, &polling, &error);
    }
    free(names.items);
    tide_buffer_free(&self.lines);
    bool ended = status == TIDE_OK || (status == TIDE_CANCELLED && polling.follow);
    return ended ? TIDE_EXIT_OK : tide_command_fail(app, status, &error);
}

const tide_builtin_command tide_tail_command = {
    .command.name = "tail",
    .command.summary = "print a line of JSON for each message, and disturb no group",
    .command.operands = "DESTINATION...",
    .command.flags = TIDE_FLAGS({"from-start", NULL, "begin with the oldest message, and not with the next"},
                                {"until-idle", NULL, "exit once nothing is left to read"},
                                {"limit", "COUNT", "exit after this many messages"}, TIDE_FLAG_CONNECTOR,
                                TIDE_FLAG_TIMEOUT),
    .command.run = tail,
};
