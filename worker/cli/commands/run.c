/* The `run` command: publishes the --feed files, then consumes. */
#include "base/error.h"
#include "cli/commands.h"
#include "cli/feed/records.h"

#include <stdlib.h>

enum {
    BATCH_MESSAGES = 2000,
    BATCH_BYTES = 4 << 20
};

typedef struct feed {
    char *source;
    tide_feed_records records;
} feed;

typedef TIDE_ARRAY(feed) feed_list;

static tide_status open_feed(feed_list *feeds, const char *flag, const tide_arguments *arguments,
                             tide_error *error)
{
    const char *key_field = tide_arguments_flag(arguments, "key-field");
    const char *equals = strchr(flag, '=');
    if (!equals || equals == flag || equals[1] == '\0')
        return tide_error_set(error, TIDE_INVALID, "usage",
                              "--feed takes SOURCE=FILE, such as orders=orders.jsonl, and not \"%s\"", flag);
    if (!tide_array_push(feeds, (feed){.records = {.path = equals + 1, .key_field = key_field}}))
        return tide_error_no_memory(error);
    feed *added = &feeds->items[feeds->count - 1];
    added->source = strndup(flag, (size_t)(equals - flag));
    if (!added->source)
        return tide_error_no_memory(error);
    tide_status status =
        tide_feed_records_open(&added->records, tide_arguments_flag(arguments, "format"), error);
    return status == TIDE_OK || status == TIDE_NO_MEMORY ? status : TIDE_INVALID;
}

/* Returns TIDE_NOT_FOUND at the end of the file. Whatever the status, the batch keeps what was read. */
static tide_status read_batch(feed *input, size_t connection_index, tide_outgoing *batch, size_t *count,
                              tide_error *error)
{
    for (*count = 0; *count < BATCH_MESSAGES && batch->size < BATCH_BYTES; ++*count) {
        tide_record record;
        tide_status status = tide_feed_records_next(&input->records, &record, error);
        if (status != TIDE_OK)
            return status;
        record.destination = input->source;
        if (!tide_outgoing_copy(batch, &record, connection_index))
            return tide_error_no_memory(error);
    }
    return TIDE_OK;
}

static tide_status publish_feed(tide_app *app, feed *input, tide_error *error)
{
    const char *name = tide_feed_records_name(&input->records);
    if (!tide_app_consumer_of_source(app, input->source))
        tide_app_log(app, TIDE_LOG_WARN,
                     "no consumer here reads \"%s\", to which %s is fed; `check` lists their sources",
                     input->source, name);
    size_t connection_index = tide_app_connection_of_source(app, input->source);
    tide_outgoing batch = {0};
    size_t total = 0;
    tide_status status = TIDE_OK;
    while ((status == TIDE_OK || status == TIDE_NOT_YET) && !tide_app_is_stopping(app)) {
        size_t count;
        tide_error refusal;
        status = read_batch(input, connection_index, &batch, &count, error);
        if (input->records.wrong_format)
            break;
        tide_status sent = count ? tide_app_send(app, &batch, TIDE_NEVER, true, &refusal) : TIDE_OK;
        if (sent == TIDE_OK)
            total += count;
        else
            status = tide_error_set(error, sent, refusal.kind, "cannot feed %s to \"%s\": %s", name,
                                    input->source, refusal.message);
    }
    tide_outgoing_free(&batch);
    if (status != TIDE_NOT_FOUND && !tide_app_is_stopping(app))
        return status;
    tide_app_log(app, TIDE_LOG_INFO, "fed %zu message%s from %s to %s", total, total == 1 ? "" : "s", name,
                 input->source);
    if (total > 0 && input->records.keyless >= total)
        tide_app_log(app, TIDE_LOG_WARN,
                     "nothing in %s has the --key-field \"%s\", so its messages are unordered", name,
                     input->records.key_field);
    return TIDE_OK;
}

static tide_status publish_feeds(tide_app *app, void *data, tide_error *error)
{
    const feed_list *feeds = data;
    tide_status status = TIDE_OK;
    for (size_t i = 0; i < feeds->count && status == TIDE_OK; i++)
        status = publish_feed(app, &feeds->items[i], error);
    return status;
}

static int run(tide_app *app, const tide_arguments *arguments, void *data)
{
    (void)data;
    if (!tide_arguments_flag(arguments, "feed") &&
        (tide_arguments_flag(arguments, "key-field") || tide_arguments_flag(arguments, "format")))
        return tide_usage_error(app, "--key-field and --format describe a feed; add --feed SOURCE=FILE");

    feed_list feeds = {0};
    tide_error error;
    tide_status status = TIDE_OK;
    const char *flag;
    while (status == TIDE_OK && (flag = tide_arguments_flag_at(arguments, "feed", feeds.count)))
        status = open_feed(&feeds, flag, arguments, &error);

    tide_run_request request = {
        .consumers = tide_app_consumers(app),
        .until_idle = tide_arguments_flag(arguments, "until-idle") != NULL,
        .prepare = publish_feeds,
        .data = &feeds,
    };
    if (status != TIDE_OK)
        tide_command_fail(app, status, &error);
    else if ((status = tide_app_run_request(app, &request, &error)) != TIDE_OK)
        tide_app_log(app, TIDE_LOG_ERROR, "%s", error.message);

    for (size_t i = 0; i < feeds.count; i++) {
        tide_feed_records_close(&feeds.items[i].records);
        free(feeds.items[i].source);
    }
    free(feeds.items);
    return tide_exit_status_of(status);
}

const tide_builtin_command tide_run_command = {
    .command.name = "run",
    .command.summary = "consume until SIGTERM or SIGINT, then drain (the default)",
    .command.flags = TIDE_FLAGS(
        {"feed", "SOURCE=FILE", "first publish a file, as `publish` does; - is standard input; may repeat"},
        {"key-field", "FIELD", "take each fed message's key from this field"}, TIDE_FLAG_FEED_FORMAT,
        {"until-idle", NULL, "exit once nothing is unread, pending or waiting for a retry"}),
    .command.run = run,
    .boot = TIDE_BOOT_LIVE,
};
