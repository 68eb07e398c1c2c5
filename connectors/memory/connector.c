/* The connector that offers the in-process broker as memory://. */
#include "memory/broker.h"

#include <stdlib.h>
#include <tidemill/sys/support.h>

static tide_status create(const tide_connection_options *options, void **connection, tide_error *error)
{
    const char *rest = strstr(options->url, "://");
    if (!rest || rest[3] != '\0')
        return tide_error_set(error, TIDE_INVALID, "url",
                              "the in-process broker has no address; write memory://");
    memory_broker *broker = malloc(sizeof *broker);
    if (!broker)
        return tide_error_no_memory(error);
    *broker = (memory_broker){.options = options};
    pthread_mutex_init(&broker->lock, NULL);
    *connection = broker;
    return TIDE_OK;
}

static void destroy(void *connection)
{
    memory_broker *broker = connection;
    tide_memory_topics_free(broker);
    pthread_mutex_destroy(&broker->lock);
    free(broker);
}

static int64_t lag_of(const memory_topic *topic, const tide_source_options *options)
{
    for (const memory_group *group = topic->groups; group; group = group->next)
        if (group->mode == TIDE_READ_GROUP && strcmp(group->name, options->group) == 0)
            return (int64_t)group->unfinished.count;
    return options->start_at_latest ? 0 : (int64_t)topic->backlog.count;
}

static tide_status measure_lag(void *connection, const tide_source_options *options, int timeout_ms,
                               tide_lag_visitor *visit, void *data, tide_error *error)
{
    (void)timeout_ms;
    memory_broker *broker = connection;
    for (size_t i = 0; i < options->source_count; i++) {
        pthread_mutex_lock(&broker->lock);
        const memory_topic *topic = tide_memory_topic(broker, options->sources[i]);
        int64_t lag = topic ? lag_of(topic, options) : 0;
        pthread_mutex_unlock(&broker->lock);
        if (!topic)
            return tide_error_no_memory(error);
        visit(options->sources[i], 0, lag, data);
    }
    return TIDE_OK;
}

static tide_status check_name(tide_name_kind kind, const char *name, tide_error *error)
{
    return kind == TIDE_NAME_SOURCE ? tide_source_check(name, error) : TIDE_OK;
}

const tide_connector tide_memory_connector = {
    .struct_size = offsetof(tide_connector, check_name), /* see tide_connector_builtin */
    .name = "memory",
    .schemes = (const char *const[]){"memory", NULL},
    .create = create,
    .destroy = destroy,
    .source = &tide_memory_source_ops,
    .sink = &tide_memory_sink_ops,
    .measure_lag = measure_lag,
    .check_name = check_name,
};
