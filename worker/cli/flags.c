/* Reads the values of flags by the same rules as those of the configuration. */
#include "cli/commands.h"

#include "app/schemes.h"
#include "config/scalar.h"
#include "serializers/timestamp.h"

#define DEFAULT_TIMEOUT_MS 30000

static bool read_positive(const tide_arguments *arguments, const char *name, tide_option_type type,
                          int64_t *value, tide_error *error)
{
    const char *text = tide_arguments_flag(arguments, name);
    tide_scalar scalar = {.integer = *value};
    const char *expected = text ? tide_scalar_parse(type, text, &scalar) : NULL;
    if (!expected && scalar.integer <= 0)
        expected = "more than zero";
    if (expected)
        tide_usage_error(error, "--%s is \"%s\"; expected %s", name, text, expected);
    *value = scalar.integer;
    return !expected;
}

bool tide_flag_timeout(const tide_arguments *arguments, int64_t *timeout_ms, tide_error *error)
{
    *timeout_ms = DEFAULT_TIMEOUT_MS;
    return read_positive(arguments, "timeout", TIDE_OPTION_DURATION, timeout_ms, error);
}

bool tide_flag_limit(const tide_arguments *arguments, uint64_t *limit, tide_error *error)
{
    int64_t value = INT64_MAX;
    bool valid = read_positive(arguments, "limit", TIDE_OPTION_INT, &value, error);
    *limit = (uint64_t)value;
    return valid;
}

bool tide_flag_connection(const tide_app *app, const tide_arguments *arguments, const char *destination,
                          size_t *connection_index, tide_error *error)
{
    const char *name = tide_arguments_flag(arguments, "connector");
    *connection_index = tide_app_connection_of_source(app, destination);
    return !name || tide_app_find_connection(app, name, connection_index, error) == TIDE_OK;
}

bool tide_flag_time(const tide_arguments *arguments, const char *name, int64_t *time_ms, tide_error *error)
{
    const char *text = tide_arguments_flag(arguments, name);
    if (!text)
        return true;
    char midnight[TIDE_TIMESTAMP_SIZE];
    snprintf(midnight, sizeof midnight, "%.11sT00:00:00Z", text);
    tide_timestamp time;
    tide_scalar ago;
    bool is_time =
        tide_timestamp_parse(tide_text(text), &time) || tide_timestamp_parse(tide_text(midnight), &time);
    bool valid = is_time || (!tide_scalar_parse(TIDE_OPTION_DURATION, text, &ago) && ago.integer >= 0);
    if (valid)
        *time_ms = is_time ? tide_timestamp_ms(time) : tide_wall_ms() - ago.integer;
    else
        tide_usage_error(error,
                         "--%s is \"%s\"; expected a time with its zone (2025-03-01T09:30:00Z), a "
                         "date in UTC (2025-03-01), or how long ago (2h)",
                         name, text);
    return valid;
}

const tide_consumer_config *tide_argument_consumer(const tide_app *app, const char *name, tide_error *error)
{
    const tide_consumer_config *config = tide_app_find_consumer(app, name);
    if (config)
        return config;
    tide_buffer known = {0};
    for (size_t i = 0; i < tide_app_consumers(app).count; i++)
        tide_buffer_format(&known, "%s%s", i ? ", " : "", tide_app_consumers(app).items[i].source.consumer);
    tide_usage_error(error, "there is no consumer \"%s\"; this program has %s", name,
                     known.size ? tide_buffer_text(&known) : "none, so use the worker's own program");
    tide_buffer_free(&known);
    return NULL;
}

void tide_warn_if_in_process(const tide_app *app, size_t connection_index)
{
    if (tide_connector_accepts(tide_app_connection(app, connection_index)->connector, "memory://"))
        tide_app_log(app, TIDE_LOG_WARN,
                     "connector \"%s\" is memory://, which starts empty and ends with this command; "
                     "name a broker with --broker URL or --config FILE",
                     tide_app_connection(app, connection_index)->name);
}
