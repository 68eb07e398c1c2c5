/* Read-only checks and queries: whether the server is usable, and the lag of a group. */
#include "redis/client/sync_call.h"
#include "redis/connector.h"
#include "redis/scripts/scripts.h"

#include <tidemill/log.h>

enum {
    MAX_COUNTED_ENTRIES = 100000
};

tide_status tide_redis_check_name(tide_name_kind kind, const char *name, tide_error *error)
{
    if (kind != TIDE_NAME_SOURCE || name[0] != '^')
        return TIDE_OK;
    return tide_error_set(error, TIDE_INVALID, "config.invalid",
                          "\"%s\" is a pattern, and Redis has none; list the streams by name", name);
}

tide_status tide_redis_check_sources(const tide_source_options *options, tide_error *error)
{
    if (options->source_count == 0)
        return tide_error_set(error, TIDE_INVALID, "config.invalid", "there is no stream to read");
    tide_status status = TIDE_OK;
    for (size_t i = 0; i < options->source_count && status == TIDE_OK; i++)
        status = tide_redis_check_name(TIDE_NAME_SOURCE, options->sources[i], error);
    return status;
}

static void write_lag(const tide_redis_sync_call *request, tide_redis_call *call)
{
    const tide_source_options *options = request->argument;
    bool in_group = options->mode == TIDE_READ_GROUP;
    tide_redis_eval(call, TIDE_REDIS_SCRIPT_LAG, request->key.data, 3);
    bool from_latest = in_group && options->start_at_latest;
    tide_redis_put_words(call->out, "%s %zu %zu", in_group ? options->group : "", (size_t)from_latest,
                         (size_t)MAX_COUNTED_ENTRIES);
}

tide_status tide_redis_measure_lag(void *settings, const tide_source_options *options, int timeout_ms,
                                   tide_lag_visitor *visit, void *data, tide_error *error)
{
    tide_redis_client client;
    tide_status status = tide_redis_client_open(&client, settings, TIDE_REDIS_FOR_READS, error);
    if (status == TIDE_OK)
        status = tide_redis_check_sources(options, error);
    int64_t deadline_ms = client.now_ms + timeout_ms;
    for (size_t i = 0; i < options->source_count && status == TIDE_OK; i++) {
        const char *stream = options->sources[i];
        tide_redis_sync_call lag = {.key = tide_text(stream), .write = write_lag, .argument = options};
        status = tide_redis_sync_run(&client, &lag, 1, deadline_ms, error);
        if (status != TIDE_OK && error)
            tide_error_set(error, status, error->kind, "stream \"%s\": %s", stream, error->message);
        if (status == TIDE_OK && visit)
            visit(stream, 0, tide_redis_integer_at(lag.reply, 0), data);
        tide_redis_reply_release(lag.reply);
    }
    tide_redis_client_close(&client);
    return status;
}

/* Every user may run a script, or the connector could not work. */
static void write_nothing(const tide_redis_sync_call *request, tide_redis_call *call)
{
    (void)request;
    tide_redis_command(call->out, 0, "EVAL return 0");
}

tide_status tide_redis_probe(void *settings, const tide_source_options *options, int timeout_ms,
                             tide_error *error)
{
    if (options)
        return tide_redis_measure_lag(settings, options, timeout_ms, NULL, NULL, error);

    tide_redis_client client;
    tide_redis_sync_call login = {.write = write_nothing};
    tide_status status = tide_redis_client_open(&client, settings, TIDE_REDIS_FOR_TRANSACTIONS, error);
    if (status == TIDE_OK)
        status = tide_redis_sync_run(&client, &login, 1, client.now_ms + timeout_ms, error);
    /* ElastiCache Serverless wants a key, but the user's ACL may allow none that is known here. */
    if (strstr(login.route.last_error.message, "scripts without any input keys"))
        status = TIDE_OK;
    tide_redis_reply_release(login.reply);
    tide_redis_client_close(&client);
    return status;
}

static void write_length(const tide_redis_sync_call *request, tide_redis_call *call)
{
    tide_redis_command(call->out, 0, "XLEN %s", (const char *)request->key.data);
}

/* A key of another type can take no entry. A denied XLEN proves nothing, since XADD may be allowed. */
tide_status tide_redis_probe_dead_letters(void *settings, const tide_source_options *options, int timeout_ms,
                                          tide_dead_letter_resolver *resolve, void *data, tide_error *error)
{
    tide_redis_client client;
    tide_status status = tide_redis_client_open(&client, settings, TIDE_REDIS_FOR_READS, error);
    for (size_t i = 0; i < options->source_count && status == TIDE_OK; i++) {
        const char *stream = resolve(options->sources[i], data);
        if (!stream) {
            status = tide_error_no_memory(error);
            break;
        }
        tide_error cause;
        tide_redis_sync_call length = {.key = tide_text(stream), .write = write_length};
        bool failed = tide_redis_sync_run(&client, &length, 1, tide_redis_client_tick(&client) + timeout_ms,
                                          &cause) != TIDE_OK;
        tide_redis_reply_release(length.reply);
        if (failed && strstr(cause.message, "WRONGTYPE"))
            status = tide_error_set(
                error, TIDE_FAILED, cause.kind,
                "the dead-letter key \"%s\" is not a stream; rename it, or set consumers.%s.dead_letter",
                stream, options->consumer);
        else if (failed)
            tide_logger_log(client.settings->options->logger, TIDE_LOG_WARN,
                            "cannot check the dead-letter stream \"%s\": %s", stream, cause.message);
    }
    tide_redis_client_close(&client);
    return status;
}
