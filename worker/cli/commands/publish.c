/* The `publish` command: sends payloads, or whole messages as `tail` printed them. */
#include "cli/commands.h"
#include "cli/feed/records.h"

#include <inttypes.h>

#define BATCH_MESSAGES 5000

typedef struct publish_state {
    tide_feed_records input; /* with --payload it has no file, and its batch is filled at once */
    int64_t timeout_ms;
    uint64_t confirmed;
    tide_progress progress;
} publish_state;

static tide_status send_batch(tide_app *app, publish_state *self, tide_error *error)
{
    size_t count = self->input.batched;
    if (count > 0 && tide_app_send(app, &self->input.batch, self->timeout_ms, true, error) != TIDE_OK)
        return tide_error_set(error, TIDE_FAILED, error->kind,
                              "%s (any of the last %zu read may have arrived all the same)", error->message,
                              count);
    self->confirmed += count;
    return TIDE_OK;
}

/* The lines before an invalid one are sent, so the count tells the user where to resume. */
static tide_status send_file(tide_app *app, publish_state *self, tide_error *error)
{
    for (;;) {
        tide_status status = tide_feed_records_read(&self->input, BATCH_MESSAGES, error);
        if (self->input.wrong_format)
            return status;
        if (tide_app_is_stopping(app))
            return tide_error_set(error, TIDE_CANCELLED, "interrupted", "interrupted");
        if (send_batch(app, self, error) != TIDE_OK)
            return TIDE_FAILED;
        if (status != TIDE_OK && status != TIDE_NOT_YET)
            return status == TIDE_NOT_FOUND ? TIDE_OK : status;
        if (status == TIDE_OK)
            tide_progress_show(&self->progress, self->confirmed);
    }
}

static tide_status send_all(tide_app *app, void *data, tide_error *error)
{
    publish_state *self = data;
    tide_status status = self->input.file ? send_file(app, self, error) : send_batch(app, self, error);
    tide_progress_end(&self->progress);
    return status;
}

static tide_status read_flags(publish_state *self, const tide_app *app, const tide_arguments *arguments,
                              tide_error *error)
{
    const char *format = tide_arguments_flag(arguments, "format");
    tide_bytes payload = tide_text(tide_arguments_flag(arguments, "payload"));
    tide_feed_records *input = &self->input;
    if (input->destination[0] == '\0')
        return tide_usage_error(error, "DESTINATION is empty");
    if (input->key.data && input->key_field)
        return tide_usage_error(error, "--key and --key-field exclude each other");
    if (payload.data && (input->path || input->key_field || format))
        return tide_usage_error(
            error, "--payload is one message, so it goes with neither FILE, --key-field nor --format");
    if (!tide_flag_connection(app, arguments, input->destination, &input->connection_index, error) ||
        !tide_flag_timeout(arguments, &self->timeout_ms, error))
        return TIDE_INVALID;
    for (const char *flag; (flag = tide_arguments_flag_at(arguments, "header", input->headers.count));) {
        const char *equals = strchr(flag, '=');
        if (!equals || equals == flag)
            return tide_usage_error(error, "--header takes NAME=VALUE, such as type=order.paid");
        tide_header header = {{flag, (size_t)(equals - flag)}, tide_text(equals + 1)};
        if (!tide_array_push(&input->headers, header))
            return tide_error_no_memory(error);
    }
    input->path = input->path ? input->path : "-";
    return payload.data ? tide_feed_records_add(input, (tide_record){.payload = payload}, error)
                        : tide_feed_records_open(input, format, error);
}

static tide_status publish(tide_app *app, const tide_arguments *arguments, tide_error *error)
{
    publish_state self = {
        .input.destination = tide_arguments_operand(arguments, 0),
        .input.path = tide_arguments_operand(arguments, 1),
        .input.key = tide_text(tide_arguments_flag(arguments, "key")),
        .input.key_field = tide_arguments_flag(arguments, "key-field"),
        .progress.verb = "publishing",
    };
    tide_status status = read_flags(&self, app, arguments, error);
    if (status == TIDE_OK) {
        tide_warn_if_in_process(app, self.input.connection_index);
        tide_run_request request = {.until_idle = true, .prepare = send_all, .data = &self};
        status = tide_app_run_request(app, &request, error);
        if (self.input.keyless > 0)
            tide_app_log(app, TIDE_LOG_WARN, "no key for %" PRIu64 " of them: no field \"%s\"",
                         self.input.keyless, self.input.key_field);
        tide_print_visible(stderr, "published %" PRIu64 " message%s to %s\n", self.confirmed,
                           self.confirmed == 1 ? "" : "s", self.input.destination);
    }
    tide_feed_records_close(&self.input);
    return status;
}

const tide_builtin_command tide_publish_command = {
    .command.name = "publish",
    .command.summary = "send each line of FILE, or of standard input: payloads, or what `tail` printed",
    .command.operands = "DESTINATION [FILE]",
    .command.flags =
        TIDE_FLAGS({"payload", "TEXT", "send this one message, and read no file"},
                   {"key", "KEY", "give every message this key"},
                   {"key-field", "FIELD", "take each message's key from this field of its payload"},
                   {"header", "NAME=VALUE", "set this header on every message; may repeat"},
                   TIDE_FLAG_FEED_FORMAT, TIDE_FLAG_CONNECTOR, TIDE_FLAG_TIMEOUT),
    .run = publish,
};
