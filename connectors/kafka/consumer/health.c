/* Tells the host whether the source can read and how far behind it is, and logs what stands in the way. */
#include <stdio.h>

#include "kafka/consumer/source.h"
#include "kafka/topics.h"

enum {
    LAG_INTERVAL_MS = 1000,
    LONGEST_SILENCE_MS = 10000,
};

void tide_kafka_warn(tide_kafka_source *source, const char *format, ...)
{
    char text[sizeof source->health.last_warning];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (strcmp(text, source->health.last_warning) == 0)
        return;
    memcpy(source->health.last_warning, text, sizeof text);
    tide_logger_log(source->client->logger, TIDE_LOG_WARN, "%s", text);
}

void tide_kafka_health_set_start_error(tide_kafka_source *source, const char *format, ...)
{
    char *text = source->health.start_error;
    size_t size = sizeof source->health.start_error;
    size_t used = (size_t)snprintf(text, size, "Kafka at %.200s: ", source->client->connection->servers);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text + used, size - used, format, arguments);
    va_end(arguments);
}

void tide_kafka_health_on_missing_topic(tide_kafka_source *source, const char *topic)
{
    if (source->from_latest && !source->missing_sources)
        source->missing_sources = rd_kafka_topic_partition_list_new(1);
    if (source->from_latest &&
        !rd_kafka_topic_partition_list_find(source->missing_sources, topic, RD_KAFKA_PARTITION_UA))
        rd_kafka_topic_partition_list_add(source->missing_sources, topic, RD_KAFKA_PARTITION_UA);
    source->health.started = true;
    if (source->options->source_count == 1)
        source->health.start_error[0] = '\0';
    if (tide_kafka_is_pattern(topic))
        tide_kafka_warn(source, "no topic matches \"%s\"; waiting for one that does", topic);
    else
        tide_kafka_warn(source, "topic \"%s\" does not exist; waiting for it to be created", topic);
}

static void note_denied(tide_kafka_source *source, const char *topic, tide_kafka_partition *partition)
{
    tide_kafka_warn(
        source, "topic \"%s\" is denied to this user; waiting for Describe and Read to be granted", topic);
    if (partition)
        partition->denied = true;
    else if (!source->client->compat.ever_assigned && source->options->source_count == 1)
        tide_kafka_health_set_start_error(source, "reading topic \"%s\" is denied", topic);
}

static const char *advice_for(rd_kafka_resp_err_t refusal)
{
    switch (refusal) {
    case RD_KAFKA_RESP_ERR_INCONSISTENT_GROUP_PROTOCOL:
        return "its members use another partition.assignment.strategy";
    case RD_KAFKA_RESP_ERR_GROUP_AUTHORIZATION_FAILED:
        return "access is denied; grant Read on the group";
    case RD_KAFKA_RESP_ERR_INVALID_SESSION_TIMEOUT:
        return "set session.timeout.ms to a value that the broker allows";
    case RD_KAFKA_RESP_ERR_GROUP_MAX_SIZE_REACHED:
        return "the group is full";
    default:
        return NULL;
    }
}

void tide_kafka_health_on_error(tide_kafka_source *source, const rd_kafka_message_t *failure,
                                tide_kafka_partition *partition)
{
    const char *topic = failure->rkt ? rd_kafka_topic_name(failure->rkt) : NULL;
    const char *reason = rd_kafka_message_errstr(failure);
    const char *advice = advice_for(failure->err);
    if (topic && failure->err == RD_KAFKA_RESP_ERR_TOPIC_AUTHORIZATION_FAILED) {
        note_denied(source, topic, partition);
    } else if (topic && failure->err == RD_KAFKA_RESP_ERR_UNKNOWN_TOPIC_OR_PART) {
        tide_kafka_health_on_missing_topic(source, topic);
    } else if (advice && source->options->mode == TIDE_READ_GROUP) {
        tide_kafka_health_set_start_error(source, "group \"%s\" refuses this worker (%s): %s; trying again",
                                          source->options->group, rd_kafka_err2str(failure->err), advice);
    } else if (!advice && failure->err != RD_KAFKA_RESP_ERR__FATAL) {
        tide_kafka_warn(source, "Kafka: %s%s%s; trying again", topic ? topic : "", topic ? ": " : "", reason);
    }
}

/* NULL if nothing is known to be wrong. */
static const char *find_problem(tide_kafka_source *source, int64_t now_ms, char *text, size_t size)
{
    const char *problem = tide_kafka_client_problem(source->client, now_ms);
    if (problem)
        return problem;
    if (*source->health.start_error)
        return source->health.start_error;

    const tide_kafka_request_stats *requests = &source->client->requests;
    const char *servers = source->client->connection->servers;
    int64_t sent_ms = requests->heartbeat_sent_ms;
    if (sent_ms > requests->heartbeat_answered_ms && now_ms - sent_ms > LONGEST_SILENCE_MS) {
        snprintf(text, size, "Kafka at %s: the group's coordinator does not answer", servers);
        return text;
    }
    for (const tide_kafka_partition *partition = source->partitions; partition; partition = partition->next) {
        if (partition->denied) {
            snprintf(text, size, "Kafka at %s: reading topic \"%s\" is denied", servers, partition->topic);
            return text;
        }
    }
    return NULL;
}

static void report_connectivity(tide_kafka_source *source, int64_t now_ms)
{
    tide_kafka_health *self = &source->health;
    char text[sizeof self->reported];
    const char *problem = find_problem(source, now_ms, text, sizeof text);
    if (problem ? strcmp(problem, self->reported) == 0 : self->connected || !source->health.started)
        return;
    self->connected = !problem;
    snprintf(self->reported, sizeof self->reported, "%s", problem ? problem : "");
    source->host->connectivity(source->host, problem);
}

static void note_ends(tide_kafka_source *source, tide_kafka_offset_query *query)
{
    for (int i = 0; query->status == TIDE_OK && i < query->partitions->cnt; i++) {
        const rd_kafka_topic_partition_t *end = &query->ends->elems[i];
        tide_kafka_partition *partition = tide_kafka_partition_find(source, end->topic, end->partition);
        if (!partition)
            continue;
        partition->known_end = end->offset;
        if (query->starts && partition->tracker.next == TIDE_KAFKA_UNKNOWN)
            tide_kafka_tracker_advance(&partition->tracker, query->starts->elems[i].offset);
    }
}

/* Each fetch tells where a log starts and ends. Under back-pressure there are none, just when the lag matters
 * most. */
static void refresh_ends(tide_kafka_source *source)
{
    bool held_up = rd_kafka_queue_length(source->flow.queue) > 0;
    tide_kafka_list *stale = rd_kafka_topic_partition_list_new(0);
    unsigned flags = TIDE_KAFKA_QUERY_ENDS;
    for (const tide_kafka_partition *partition = source->partitions; partition; partition = partition->next) {
        if (held_up || partition->paused)
            tide_kafka_partition_list(partition, stale);
        if (partition->tracker.next == TIDE_KAFKA_UNKNOWN)
            flags |= TIDE_KAFKA_QUERY_STARTS;
    }
    if (stale->cnt > 0)
        tide_kafka_start_query(source, stale, false, flags, note_ends);
    tide_kafka_list_destroy(stale);
}

static void report_lag(tide_kafka_source *source)
{
    for (tide_kafka_partition *partition = source->partitions; partition; partition = partition->next) {
        int64_t end = tide_kafka_partition_end(source, partition);
        if (!partition->revoked && end >= 0 && partition->tracker.next >= 0)
            source->host->lag(source->host, &partition->base,
                              tide_kafka_tracker_lag(&partition->tracker, end));
    }
}

void tide_kafka_health_run(tide_kafka_source *source, int64_t now_ms)
{
    report_connectivity(source, now_ms);
    if (now_ms < source->health.lag_due_ms)
        return;
    source->health.lag_due_ms = now_ms + LAG_INTERVAL_MS;
    report_lag(source);
    if (source->options->mode == TIDE_READ_GROUP && source->health.connected &&
        tide_kafka_may_query(source, now_ms))
        refresh_ends(source);
}
