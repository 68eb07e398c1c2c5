/* The `run` command: publishes the --feed files, then consumes. */
#include "cli/commands.h"
#include "cli/feed/records.h"

#include <stdlib.h>

#define BATCH_MESSAGES 2000

typedef TIDE_ARRAY(tide_feed_records) feed_list; /* it owns each `destination` */

static tide_status open_feed(feed_list *feeds, const char *flag, const tide_arguments *arguments,
                             tide_error *error)
{
    const char *key_field = tide_arguments_flag(arguments, "key-field");
    const char *equals = strchr(flag, '=');
    if (!equals || equals == flag || equals[1] == '\0')
        return tide_usage_error(
            error, "--feed takes SOURCE=FILE, such as orders=orders.jsonl, and not \"%s\"", flag);
    if (!tide_array_push(feeds, (tide_feed_records){.path = equals + 1, .key_field = key_field}))
        return tide_error_no_memory(error);
    tide_feed_records *added = &feeds->items[feeds->count - 1];
    if (!(added->destination = strndup(flag, (size_t)(equals - flag))))
        return tide_error_no_memory(error);
    return tide_feed_records_open(added, tide_arguments_flag(arguments, "format"), error);
}

static tide_status publish_feed(tide_app *app, tide_feed_records *input, tide_error *error)
{
    if (!tide_app_consumer_of_source(app, input->destination))
        tide_app_log(app, TIDE_LOG_WARN,
                     "no consumer here reads \"%s\", to which %s is fed; `check` lists their sources",
                     input->destination, input->name);
    input->connection_index = tide_app_connection_of_source(app, input->destination);
    size_t total = 0;
    tide_status status = TIDE_OK;
    while ((status == TIDE_OK || status == TIDE_NOT_YET) && !tide_app_is_stopping(app)) {
        tide_error refusal;
        status = tide_feed_records_read(input, BATCH_MESSAGES, error);
        if (input->wrong_format)
            break;
        tide_status sent =
            input->batched ? tide_app_send(app, &input->batch, TIDE_NEVER, true, &refusal) : TIDE_OK;
        if (sent == TIDE_OK)
            total += input->batched;
        else
            status = tide_error_set(error, sent, refusal.kind, "cannot feed %s to \"%s\": %s", input->name,
                                    input->destination, refusal.message);
    }
    if (status != TIDE_NOT_FOUND && !tide_app_is_stopping(app))
        return status;
    tide_app_log(app, TIDE_LOG_INFO, "fed %zu message%s from %s to %s", total, total == 1 ? "" : "s",
                 input->name, input->destination);
    if (total > 0 && input->keyless >= total)
        tide_app_log(app, TIDE_LOG_WARN,
                     "nothing in %s has the --key-field \"%s\", so its messages are unordered", input->name,
                     input->key_field);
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

static tide_status run(tide_app *app, const tide_arguments *arguments, tide_error *error)
{
    if (!tide_arguments_flag(arguments, "feed") &&
        (tide_arguments_flag(arguments, "key-field") || tide_arguments_flag(arguments, "format")))
        return tide_usage_error(error, "--key-field and --format describe a feed; add --feed SOURCE=FILE");

    feed_list feeds = {0};
    tide_status status = TIDE_OK;
    const char *flag;
    while (status == TIDE_OK && (flag = tide_arguments_flag_at(arguments, "feed", feeds.count)))
        status = open_feed(&feeds, flag, arguments, error);

    tide_run_request request = {
        .consumers = tide_app_consumers(app),
        .until_idle = tide_arguments_flag(arguments, "until-idle") != NULL,
        .prepare = publish_feeds,
        .data = &feeds,
    };
    if (status == TIDE_OK && (status = tide_app_run_request(app, &request, error)) != TIDE_OK) {
        tide_app_log(app, TIDE_LOG_ERROR, "%s", error->message);
        tide_error_reported(error, status);
    }

    for (size_t i = 0; i < feeds.count; i++) {
        tide_feed_records_close(&feeds.items[i]);
        free((char *)feeds.items[i].destination);
    }
    free(feeds.items);
    return status;
}

const tide_builtin_command tide_run_command = {
    .command.name = "run",
    .command.summary = "consume until SIGTERM or SIGINT, then drain (the default)",
    .command.flags = TIDE_FLAGS(
        {"feed", "SOURCE=FILE", "first publish a file, as `publish` does; - is standard input; may repeat"},
        {"key-field", "FIELD", "take each fed message's key from this field"}, TIDE_FLAG_FEED_FORMAT,
        {"until-idle", NULL, "exit once nothing is unread, pending or waiting for a retry"}),
    .run = run,
    .boot = TIDE_BOOT_LIVE,
};
