/* Creates and checks dead-letter topics, through the admin API. */
#include "kafka/dead_letter_topic.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "kafka/topics.h"

#define ROOM_FOR_HEADERS 4096 /* the error's text, the largest of them, has under 1,000 bytes */

/* Of a topic, or the broker's defaults for new ones. */
typedef struct topic_config {
    bool missing;
    bool compacted;
    bool auto_creates;
    int64_t max_bytes; /* 0 if the broker did not say */
} topic_config;

typedef struct configs {
    topic_config broker;
    topic_config source;
    topic_config destination;
} configs;

tide_bytes tide_kafka_dead_letter_source(const tide_record *record)
{
    const tide_header *source = tide_headers_find(record->headers, record->header_count, "tidemill-source");
    bool is_dead_letter = source && source->value.size > 0 && *(const char *)source->value.data &&
                          tide_headers_find(record->headers, record->header_count, "tidemill-error-kind");
    return is_dead_letter ? source->value : (tide_bytes){0};
}

static rd_kafka_AdminOptions_t *options_until(rd_kafka_t *handle, int64_t deadline_ms)
{
    rd_kafka_AdminOptions_t *options = rd_kafka_AdminOptions_new(handle, RD_KAFKA_ADMIN_OP_ANY);
    rd_kafka_AdminOptions_set_request_timeout(options, tide_kafka_until(deadline_ms) + 1, NULL, 0);
    return options;
}

/* Destroys both arguments. The request's own timeout ends the wait. */
static rd_kafka_event_t *await_result(rd_kafka_queue_t *results, rd_kafka_AdminOptions_t *options)
{
    rd_kafka_event_t *result = rd_kafka_queue_poll(results, -1);
    rd_kafka_AdminOptions_destroy(options);
    rd_kafka_queue_destroy(results);
    return result;
}

static topic_config read_config(const rd_kafka_ConfigResource_t *resource)
{
    topic_config config = {.missing = rd_kafka_ConfigResource_error(resource) ==
                                      RD_KAFKA_RESP_ERR_UNKNOWN_TOPIC_OR_PART};
    size_t count = 0;
    const rd_kafka_ConfigEntry_t **entries = rd_kafka_ConfigResource_configs(resource, &count);
    for (size_t i = 0; i < count; i++) {
        const char *name = rd_kafka_ConfigEntry_name(entries[i]);
        const char *value = rd_kafka_ConfigEntry_value(entries[i]);
        if (!value)
            continue;
        if (strcmp(name, "max.message.bytes") == 0 || strcmp(name, "message.max.bytes") == 0)
            config.max_bytes = strtoll(value, NULL, 10);
        config.compacted |= strcmp(name, "cleanup.policy") == 0 && strstr(value, "compact");
        config.auto_creates |= strcmp(name, "auto.create.topics.enable") == 0 && strcmp(value, "true") == 0;
    }
    return config;
}

/* The id of a broker, if possible of one that has just answered; negative if none does. */
static int32_t find_broker(rd_kafka_t *handle, int64_t deadline_ms)
{
    const rd_kafka_metadata_t *metadata = NULL;
    if (rd_kafka_metadata(handle, 0, NULL, &metadata, tide_kafka_until(deadline_ms)))
        return -1;
    int32_t id = metadata->orig_broker_id;
    if (id < 0 && metadata->broker_cnt > 0)
        id = metadata->brokers->id;
    rd_kafka_metadata_destroy(metadata);
    return id;
}

static configs describe(rd_kafka_t *handle, const char *source, const char *destination, int64_t deadline_ms)
{
    configs found = {0};
    int32_t broker = find_broker(handle, deadline_ms);
    if (broker < 0)
        return found;
    char id[16];
    snprintf(id, sizeof id, "%" PRId32, broker);
    rd_kafka_ConfigResource_t *wanted[] = {rd_kafka_ConfigResource_new(RD_KAFKA_RESOURCE_BROKER, id),
                                           rd_kafka_ConfigResource_new(RD_KAFKA_RESOURCE_TOPIC, source),
                                           rd_kafka_ConfigResource_new(RD_KAFKA_RESOURCE_TOPIC, destination)};
    size_t count = sizeof wanted / sizeof(rd_kafka_ConfigResource_t *);
    rd_kafka_queue_t *results = rd_kafka_queue_new(handle);
    rd_kafka_AdminOptions_t *options = options_until(handle, deadline_ms);
    rd_kafka_DescribeConfigs(handle, wanted, count, options, results);
    rd_kafka_ConfigResource_destroy_array(wanted, count);

    rd_kafka_event_t *result = await_result(results, options);
    const rd_kafka_ConfigResource_t **resources =
        result && !rd_kafka_event_error(result)
            ? rd_kafka_DescribeConfigs_result_resources(rd_kafka_event_DescribeConfigs_result(result), &count)
            : NULL;
    for (size_t i = 0; resources && i < count; i++) {
        if (rd_kafka_ConfigResource_type(resources[i]) == RD_KAFKA_RESOURCE_BROKER)
            found.broker = read_config(resources[i]);
        else if (strcmp(rd_kafka_ConfigResource_name(resources[i]), destination) == 0)
            found.destination = read_config(resources[i]);
        else
            found.source = read_config(resources[i]);
    }
    rd_kafka_event_destroy(result);
    return found;
}

static int64_t with_room(int64_t max_bytes)
{
    return tide_kafka_min(max_bytes + ROOM_FOR_HEADERS, INT32_MAX);
}

/* Partitions and replicas are the broker's defaults. */
static bool create(rd_kafka_t *handle, const char *name, int64_t max_bytes, int64_t deadline_ms)
{
    char limit[24];
    char cause[128];
    snprintf(limit, sizeof limit, "%" PRId64, max_bytes);
    rd_kafka_NewTopic_t *topic = rd_kafka_NewTopic_new(name, -1, -1, cause, sizeof cause);
    if (!topic)
        return false;
    rd_kafka_NewTopic_set_config(topic, "max.message.bytes", limit);
    rd_kafka_NewTopic_set_config(topic, "cleanup.policy", "delete");
    rd_kafka_queue_t *results = rd_kafka_queue_new(handle);
    rd_kafka_AdminOptions_t *options = options_until(handle, deadline_ms);
    rd_kafka_AdminOptions_set_operation_timeout(options, tide_kafka_until(deadline_ms), NULL, 0);
    rd_kafka_CreateTopics(handle, &topic, 1, options, results);
    rd_kafka_NewTopic_destroy(topic);

    rd_kafka_event_t *result = await_result(results, options);
    size_t count = 0;
    const rd_kafka_topic_result_t **topics =
        result && !rd_kafka_event_error(result)
            ? rd_kafka_CreateTopics_result_topics(rd_kafka_event_CreateTopics_result(result), &count)
            : NULL;
    bool created = count == 1 && !rd_kafka_topic_result_error(*topics);
    rd_kafka_event_destroy(result);
    return created;
}

int64_t tide_kafka_dead_letter_topic_create(rd_kafka_t *handle, const char *source, const char *destination,
                                            int64_t deadline_ms)
{
    configs found = describe(handle, source, destination, deadline_ms);
    int64_t max_bytes = with_room(tide_kafka_max(found.broker.max_bytes, found.source.max_bytes));
    bool wanted = found.destination.missing && found.broker.auto_creates && found.broker.max_bytes > 0;
    return wanted && create(handle, destination, max_bytes, deadline_ms) ? max_bytes : 0;
}

tide_status tide_kafka_dead_letter_topic_check(tide_kafka_client *client, const char *source,
                                               const char *destination, int64_t deadline_ms,
                                               tide_error *error)
{
    if (tide_kafka_check_topic(destination, error) != TIDE_OK)
        return TIDE_FAILED;
    configs found = describe(client->handle, source, destination, deadline_ms);
    if (tide_monotonic_ms() >= deadline_ms) {
        tide_logger_log(
            client->logger, TIDE_LOG_WARN,
            "Kafka at %s did not describe topic \"%s\" in time, so dead-letter topics were not checked",
            client->connection->servers, destination);
        return TIDE_TIMED_OUT;
    }
    if (found.destination.compacted)
        return tide_error_set(error, TIDE_FAILED, "kafka.compacted",
                              "the dead-letter topic \"%s\" is compacted, so it refuses a message without a "
                              "key and keeps only the last one of each key; set its cleanup.policy to delete",
                              destination);
    if (found.destination.missing && found.broker.max_bytes > 0 && !found.broker.auto_creates)
        tide_logger_log(client->logger, TIDE_LOG_WARN,
                        "the dead-letter topic \"%s\" does not exist, and the broker creates no topics; "
                        "create it with max.message.bytes=%" PRId64,
                        destination,
                        with_room(found.source.max_bytes ? found.source.max_bytes : found.broker.max_bytes));
    if (found.source.max_bytes > 0 && found.destination.max_bytes > 0 &&
        found.destination.max_bytes < with_room(found.source.max_bytes))
        tide_logger_log(client->logger, TIDE_LOG_WARN,
                        "the dead-letter topic \"%s\" has no room for the largest messages of \"%s\" unless "
                        "they compress; raise its max.message.bytes from %" PRId64 " to %" PRId64,
                        destination, source, found.destination.max_bytes, with_room(found.source.max_bytes));
    return TIDE_OK;
}
