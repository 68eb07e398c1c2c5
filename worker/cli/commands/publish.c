/* The `publish` command: sends payloads, or whole messages as `tail` printed them. */
#include "base/text.h"
#include "cli/feed/records.h"
#include "cli/flags.h"
#include "cli/terminal.h"

#include <inttypes.h>
#include <stdlib.h>

enum {
    BATCH_MESSAGES = 5000,
    BATCH_BYTES = 4 << 20,
    KEPT_ARENA_SIZE = 1 << 16,
};

typedef struct publish_state {
    /* What was asked for. */
    const char *destination;
    size_t connection_index;
    int64_t timeout_ms;
    tide_bytes key;
    TIDE_ARRAY(tide_header) headers;
    tide_bytes payload; /* in place of a file */
    tide_feed_records input;

    tide_arena scratch; /* for one record's headers */
    tide_outgoing batch;
    size_t batched;
    uint64_t confirmed;
} publish_state;

static bool is_overridden(const publish_state *self, const tide_header *header)
{
    for (size_t i = 0; i < self->headers.count; i++)
        if (tide_text_equal_fold(self->headers.items[i].name, header->name))
            return true;
    return false;
}

/* The key and the headers given as flags override the record's own. */
static tide_status stage(publish_state *self, tide_record record, tide_error *error)
{
    tide_arena_reset(&self->scratch, KEPT_ARENA_SIZE);
    tide_header *headers =
        tide_arena_alloc(&self->scratch, (record.header_count + self->headers.count + 1) * sizeof *headers);
    if (!headers)
        return tide_error_no_memory(error);
    uint32_t count = 0;
    for (uint32_t i = 0; i < record.header_count; i++)
        if (!is_overridden(self, &record.headers[i]))
            headers[count++] = record.headers[i];
    for (size_t i = 0; i < self->headers.count; i++)
        headers[count++] = self->headers.items[i];

    record.destination = self->destination;
    record.key = self->key.data ? self->key : record.key;
    record.headers = headers;
    record.header_count = count;
    if (!tide_outgoing_copy(&self->batch, &record, self->connection_index))
        return tide_error_no_memory(error);
    self->batched++;
    return TIDE_OK;
}

static tide_status send_batch(tide_app *app, publish_state *self, tide_error *error)
{
    size_t count = self->batched;
    if (count == 0)
        return TIDE_OK;
    self->batched = 0;
    tide_status status = tide_app_send(app, &self->batch, self->timeout_ms, true, error);
    if (status != TIDE_OK)
        return tide_error_set(error, TIDE_FAILED, error->kind,
                              "%s (any of the last %zu read may have arrived all the same)", error->message,
                              count);
    self->confirmed += count;
    return TIDE_OK;
}

/* The lines before an invalid one are sent, so the count tells the user where to resume. */
static tide_status send_file(tide_app *app, publish_state *self, tide_progress *progress, tide_error *error)
{
    for (;;) {
        tide_record record;
        tide_status status = tide_feed_records_next(&self->input, &record, error);
        if (self->input.wrong_format)
            return status;
        if (status == TIDE_OK)
            status = stage(self, record, error);
        if (status == TIDE_OK && self->batched < BATCH_MESSAGES && self->batch.size < BATCH_BYTES)
            continue;
        if (tide_app_is_stopping(app))
            return tide_error_set(error, TIDE_CANCELLED, "interrupted", "interrupted");
        if (send_batch(app, self, error) != TIDE_OK)
            return TIDE_FAILED;
        if (status != TIDE_OK && status != TIDE_NOT_YET)
            return status == TIDE_NOT_FOUND ? TIDE_OK : status;
        if (status == TIDE_OK)
            tide_progress_show(progress, self->confirmed);
    }
}

static tide_status send_all(tide_app *app, void *data, tide_error *error)
{
    publish_state *self = data;
    if (!self->input.file) {
        tide_status status = stage(self, (tide_record){.payload = self->payload}, error);
        return status == TIDE_OK ? send_batch(app, self, error) : status;
    }
    tide_progress progress = {.verb = "publishing"};
    tide_status status = send_file(app, self, &progress, error);
    tide_progress_end(&progress);
    return status;
}

static tide_status read_header_flags(publish_state *self, const tide_arguments *arguments, tide_error *error)
{
    for (const char *flag; (flag = tide_arguments_flag_at(arguments, "header", self->headers.count));) {
        const char *equals = strchr(flag, '=');
        if (!equals || equals == flag)
            return tide_error_set(error, TIDE_INVALID, "usage",
                                  "--header takes NAME=VALUE, such as type=order.paid");
        tide_header header = {{flag, (size_t)(equals - flag)}, tide_text(equals + 1)};
        if (!tide_array_push(&self->headers, header))
            return tide_error_no_memory(error);
    }
    return TIDE_OK;
}

static const char *find_usage_error(const publish_state *self, const char *format)
{
    if (self->destination[0] == '\0')
        return "DESTINATION is empty";
    if (self->key.data && self->input.key_field)
        return "--key and --key-field exclude each other";
    if (self->payload.data && (self->input.path || self->input.key_field || format))
        return "--payload is one message, so it goes with neither FILE, --key-field nor --format";
    return NULL;
}

static tide_status read_flags(publish_state *self, const tide_app *app, const tide_arguments *arguments,
                              tide_error *error)
{
    const char *format = tide_arguments_flag(arguments, "format");
    const char *problem = find_usage_error(self, format);
    if (problem)
        return tide_error_set(error, TIDE_INVALID, "usage", "%s", problem);
    tide_status status =
        tide_flag_connection(app, arguments, self->destination, &self->connection_index, error);
    if (status == TIDE_OK)
        status = tide_flag_timeout(arguments, &self->timeout_ms, error);
    if (status == TIDE_OK)
        status = read_header_flags(self, arguments, error);
    if (status != TIDE_OK || self->payload.data)
        return status;
    self->input.path = self->input.path ? self->input.path : "-";
    return tide_feed_records_open(&self->input, format, error);
}

static int publish(tide_app *app, const tide_arguments *arguments, void *data)
{
    (void)data;
    publish_state self = {
        .destination = tide_arguments_operand(arguments, 0),
        .input.path = tide_arguments_operand(arguments, 1),
        .key = tide_text(tide_arguments_flag(arguments, "key")),
        .input.key_field = tide_arguments_flag(arguments, "key-field"),
        .payload = tide_text(tide_arguments_flag(arguments, "payload")),
    };
    tide_error error;
    tide_status status = read_flags(&self, app, arguments, &error);
    if (status == TIDE_OK) {
        tide_warn_if_in_process(app, self.connection_index);
        tide_run_request request = {.until_idle = true, .prepare = send_all, .data = &self};
        status = tide_app_run_request(app, &request, &error);
        if (self.input.keyless > 0)
            tide_app_log(app, TIDE_LOG_WARN, "no key for %" PRIu64 " of them: no field \"%s\"",
                         self.input.keyless, self.input.key_field);
        tide_print_visible(stderr, "published %" PRIu64 " message%s to %s\n", self.confirmed,
                           self.confirmed == 1 ? "" : "s", self.destination);
    }
    tide_feed_records_close(&self.input);
    tide_outgoing_free(&self.batch);
    tide_arena_free(&self.scratch);
    free(self.headers.items);
    return status == TIDE_OK ? TIDE_EXIT_OK : tide_command_fail(app, status, &error);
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
    .command.run = publish,
};
