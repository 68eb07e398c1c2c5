/* Turns the consumer's errors into the host's connectivity reports, and measures the lag. */
#include "kafka/consumer/health.h"

#include <stdio.h>

enum {
    LAG_INTERVAL_MS = 1000,
    LONGEST_SILENCE_MS = 10000,
};

void tide_kafka_health_set_start_error(tide_kafka_health *self, const char *format, ...)
{
    char *text = self->start_error;
    size_t size = sizeof self->start_error;
    size_t used =
        (size_t)snprintf(text, size, "Kafka at %.200s: ", self->context->client->connection->servers);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text + used, size - used, format, arguments);
    va_end(arguments);
}

void tide_kafka_health_on_started(tide_kafka_health *self)
{
    self->started = true;
    self->start_error[0] = '\0';
}

void tide_kafka_health_on_expelled(tide_kafka_health *self)
{
    self->started = false;
    tide_kafka_health_set_start_error(self, "group \"%s\" has dropped this worker; joining it again",
                                      self->context->options->group);
}

void tide_kafka_health_on_missing_topic(tide_kafka_health *self, const char *topic)
{
    self->started = true;
    if (self->context->options->source_count == 1)
        self->start_error[0] = '\0';
    if (tide_kafka_is_pattern(topic))
        tide_kafka_warn(self->context, "no topic matches \"%s\"; waiting for one that does", topic);
    else
        tide_kafka_warn(self->context, "topic \"%s\" does not exist; waiting for it to be created", topic);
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

void tide_kafka_health_on_error(tide_kafka_health *self, const rd_kafka_message_t *failure, bool from_fetch)
{
    tide_kafka_context *context = self->context;
    const char *topic = failure->rkt ? rd_kafka_topic_name(failure->rkt) : NULL;
    const char *reason = rd_kafka_message_errstr(failure);
    const char *advice = advice_for(failure->err);
    if (topic && failure->err == RD_KAFKA_RESP_ERR_TOPIC_AUTHORIZATION_FAILED) {
        tide_kafka_warn(context,
                        "topic \"%s\" is denied to this user; waiting for Describe and Read to be granted",
                        topic);
        if (!from_fetch && !context->client->compat.ever_assigned && context->options->source_count == 1)
            tide_kafka_health_set_start_error(self, "reading topic \"%s\" is denied", topic);
    } else if (topic && failure->err == RD_KAFKA_RESP_ERR_UNKNOWN_TOPIC_OR_PART) {
        tide_kafka_health_on_missing_topic(self, topic);
    } else if (advice && context->options->mode == TIDE_READ_GROUP) {
        tide_kafka_health_set_start_error(self, "group \"%s\" refuses this worker (%s): %s; trying again",
                                          context->options->group, rd_kafka_err2str(failure->err), advice);
    } else if (!advice && failure->err != RD_KAFKA_RESP_ERR__FATAL) {
        tide_kafka_warn(context, "Kafka: %s%s%s; trying again", topic ? topic : "", topic ? ": " : "",
                        reason);
    }
}

/* NULL if nothing is known to be wrong. */
static const char *find_problem(const tide_kafka_health *self, int64_t now_ms, char *text, size_t size)
{
    tide_kafka_client *client = self->context->client;
    const char *problem = tide_kafka_client_problem(client, now_ms);
    if (problem)
        return problem;
    if (*self->start_error)
        return self->start_error;

    const char *servers = client->connection->servers;
    int64_t sent_ms = client->requests.heartbeat_sent_ms;
    if (sent_ms > client->requests.heartbeat_answered_ms && now_ms - sent_ms > LONGEST_SILENCE_MS) {
        snprintf(text, size, "Kafka at %s: the group's coordinator does not answer", servers);
        return text;
    }
    for (const tide_kafka_partition *each = self->assignment->first; each; each = each->next) {
        if (each->denied) {
            snprintf(text, size, "Kafka at %s: reading topic \"%s\" is denied", servers, each->topic);
            return text;
        }
    }
    return NULL;
}

static void report_connectivity(tide_kafka_health *self, int64_t now_ms)
{
    char text[sizeof self->reported];
    const char *problem = find_problem(self, now_ms, text, sizeof text);
    if (problem ? strcmp(problem, self->reported) == 0 : self->connected || !self->started)
        return;
    self->connected = !problem;
    snprintf(self->reported, sizeof self->reported, "%s", problem ? problem : "");
    self->context->host->connectivity(self->context->host, problem);
}

static void on_ends(void *assignment, tide_kafka_offset_query *query)
{
    for (int i = 0; query->status == TIDE_OK && i < query->partitions->cnt; i++) {
        tide_kafka_partition *partition = tide_kafka_partition_find(assignment, &query->ends->elems[i]);
        if (!partition)
            continue;
        partition->known_end = query->ends->elems[i].offset;
        if (query->starts && partition->tracker.next == TIDE_KAFKA_UNKNOWN)
            tide_kafka_tracker_advance(&partition->tracker, query->starts->elems[i].offset);
    }
}

/* Each fetch tells where a log starts and ends. Under back-pressure there are no fetches, just when the lag
 * matters most. */
static void refresh_ends(tide_kafka_assignment *assignment)
{
    bool held_up = rd_kafka_queue_length(assignment->queue) > 0;
    tide_kafka_list *stale = rd_kafka_topic_partition_list_new(0);
    unsigned flags = TIDE_KAFKA_QUERY_ENDS;
    for (const tide_kafka_partition *each = assignment->first; each; each = each->next) {
        if (held_up || each->paused)
            tide_kafka_partition_list(each, stale);
        if (each->tracker.next == TIDE_KAFKA_UNKNOWN)
            flags |= TIDE_KAFKA_QUERY_STARTS;
    }
    if (stale->cnt > 0)
        tide_kafka_start_query(assignment->context, stale, false, flags, on_ends, assignment);
    tide_kafka_list_destroy(stale);
}

void tide_kafka_health_run(tide_kafka_health *self, int64_t now_ms)
{
    tide_kafka_context *context = self->context;
    report_connectivity(self, now_ms);
    if (now_ms < self->lag_due_ms)
        return;
    self->lag_due_ms = now_ms + LAG_INTERVAL_MS;
    for (tide_kafka_partition *each = self->assignment->first; each; each = each->next) {
        int64_t end = tide_kafka_partition_end(each);
        if (each->ownership == TIDE_KAFKA_OWNED && end >= 0 && each->tracker.next >= 0)
            context->host->lag(context->host, &each->base, tide_kafka_tracker_lag(&each->tracker, end));
    }
    if (context->options->mode == TIDE_READ_GROUP && self->connected && tide_kafka_may_query(context, now_ms))
        refresh_ends(self->assignment);
}
