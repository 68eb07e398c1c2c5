/* The `lag` command: asks the brokers how far behind each consumer's group is. */
#include "cli/commands.h"
#include "cli/table.h"

#include <limits.h>

static const tide_column columns[] = {
    {.name = "consumer"}, {.name = "group"}, {.name = "source"}, {.name = "partition"}, {.name = "lag"}};

typedef struct lag_state {
    tide_table table;
    const tide_consumer_config *config;
    int timeout_ms;
} lag_state;

static void add_row(const char *source, int32_t partition, int64_t messages, void *data)
{
    lag_state *self = data;
    tide_table_add(&self->table, tide_text(self->config->source.consumer));
    tide_table_add(&self->table, tide_text(self->config->source.group));
    tide_table_add(&self->table, tide_text(source));
    tide_table_add_number(&self->table, partition);
    tide_table_add_number(&self->table, messages);
}

static bool measure(const tide_app *app, lag_state *self)
{
    const tide_consumer_config *config = self->config;
    const tide_named_connection *connection = tide_app_connection(app, config->pipeline->connector);
    tide_warn_if_in_process(app, config->pipeline->connector);
    tide_error error = {.message = "its connector cannot measure lag"};
    if (connection->connector->measure_lag &&
        connection->connector->measure_lag(connection->handle, &config->source, self->timeout_ms, add_row,
                                           self, &error) == TIDE_OK)
        return true;
    tide_error_set(&error, TIDE_FAILED, "lag", "consumer \"%s\": %s", config->source.consumer, error.message);
    tide_command_report(app, TIDE_FAILED, &error);
    return false;
}

static tide_status lag(tide_app *app, const tide_arguments *arguments, tide_error *error)
{
    int64_t timeout_ms;
    if (!tide_flag_timeout(arguments, &timeout_ms, error))
        return TIDE_INVALID;
    if (tide_app_consumers(app).count == 0)
        return tide_usage_error(error, "this program has no consumer; use the worker's own program");
    for (size_t i = 0; i < arguments->words.count; i++)
        if (!tide_argument_consumer(app, arguments->words.items[i], error))
            return TIDE_INVALID;

    lag_state self = {
        .table = {.columns = columns,
                  .column_count = TIDE_COUNT_OF(columns),
                  .json = tide_arguments_flag(arguments, "json") != NULL},
        .timeout_ms = timeout_ms < INT_MAX ? (int)timeout_ms : INT_MAX,
    };
    bool complete = true;
    tide_consumer_list consumers = tide_app_consumers(app);
    for (self.config = consumers.items; self.config < consumers.items + consumers.count; self.config++) {
        bool named = arguments->words.count == 0;
        for (size_t i = 0; i < arguments->words.count; i++)
            named |= strcmp(arguments->words.items[i], self.config->source.consumer) == 0;
        if (named)
            complete &= !tide_app_is_stopping(app) && measure(app, &self);
    }
    if (tide_table_finish(&self.table, error) != TIDE_OK)
        return TIDE_FAILED;
    return complete ? TIDE_OK : tide_error_reported(error, TIDE_FAILED);
}

const tide_builtin_command tide_lag_command = {
    .command.name = "lag",
    .command.summary = "show how many messages each consumer has yet to finish, by partition",
    .command.operands = "[CONSUMER...]",
    .command.flags = TIDE_FLAGS(TIDE_FLAG_JSON, TIDE_FLAG_TIMEOUT),
    .run = lag,
};
