/* Probes a cluster, measures a group's lag, and tells whether a source has caught up. */
#include "kafka/admin.h"

#include <inttypes.h>

#include "kafka/consumer/source.h"
#include "kafka/dead_letter_topic.h"
#include "kafka/topics.h"

enum {
    ALL_QUESTIONS = TIDE_KAFKA_ASK_COMMITS | TIDE_KAFKA_ASK_STARTS | TIDE_KAFKA_ASK_ENDS,
    CAUGHT_UP_SLACK_MS = 250,
    LONGEST_CAUGHT_UP_MS = 20000,
    CLOSE_MS = 2000,
    STEP_MS = 10,
    LONGEST_RANGE = 16, /* in characters of metadata */
};

/* A consumer connects by itself, to look for its coordinator. */
static tide_status log_in(tide_kafka_client *client, tide_kafka_bell *bell, int64_t deadline_ms,
                          tide_error *error)
{
    for (int64_t now = tide_monotonic_ms(); now < deadline_ms; now = tide_monotonic_ms()) {
        tide_kafka_client_serve_logs(client);
        rd_kafka_message_t *event = rd_kafka_consumer_poll(client->handle, 0);
        if (event)
            rd_kafka_message_destroy(event);
        if (client->traffic.answered_ms)
            return TIDE_OK;
        if (client->trouble.refused)
            return tide_error_set(error, TIDE_FAILED, "kafka.denied", "%s", client->trouble.text);
        tide_kafka_bell_wait(bell, tide_kafka_min(deadline_ms, now + STEP_MS));
    }
    if (client->trouble.since_ms)
        return tide_error_set(error, TIDE_TIMED_OUT, "kafka.unavailable", "%s", client->trouble.text);
    return tide_error_set(error, TIDE_TIMED_OUT, "kafka.unavailable", "Kafka at %s does not answer",
                          client->connection->servers);
}

/* The deadline may be used up, and a command exits next: the client must not still be half destroyed. */
static void close_client(tide_kafka_client *client)
{
    tide_kafka_client_close(client, tide_monotonic_ms() + CLOSE_MS);
}

/* Logs in with a client of its own, and with `options` also runs a survey, which the caller destroys. A
 * caller that gives `kept` closes the client too. */
static tide_status inquire(const tide_kafka_connection *connection, const tide_source_options *options,
                           unsigned questions, int timeout_ms, tide_kafka_survey **survey,
                           tide_kafka_client **kept, tide_error *error)
{
    int64_t deadline = tide_monotonic_ms() + timeout_ms;
    tide_kafka_client *client = NULL;
    rd_kafka_conf_t *conf = NULL;
    tide_kafka_bell bell;
    tide_status status = tide_kafka_bell_open(&bell, error);
    if (status == TIDE_OK && options)
        status = tide_kafka_check_sources(options, error);
    if (status != TIDE_OK)
        goto done;
    status = tide_kafka_configure(connection, TIDE_KAFKA_READER, options, &conf, error);
    if (status != TIDE_OK)
        goto done;
    status = tide_kafka_client_open(connection, conf, RD_KAFKA_CONSUMER, &bell, NULL, &client, error);
    if (status != TIDE_OK)
        goto done;
    client->credentials.consumer = options ? options->consumer : NULL;
    status = log_in(client, &bell, deadline, error);
    if (status != TIDE_OK || !options)
        goto done;

    *survey = tide_kafka_survey_create(client->handle, options, NULL, questions, tide_kafka_until(deadline));
    if (!*survey) {
        status = tide_error_no_memory(error);
        goto done;
    }
    tide_kafka_survey_run(*survey);
    if ((*survey)->status != TIDE_OK)
        status = tide_error_set(error, (*survey)->status, (*survey)->error.kind, "Kafka at %s: %s",
                                connection->servers, (*survey)->error.message);
done:
    if (kept)
        *kept = client;
    else
        close_client(client);
    tide_kafka_bell_close(&bell);
    return status;
}

tide_status tide_kafka_probe(void *connection, const tide_source_options *options, int timeout_ms,
                             tide_error *error)
{
    tide_kafka_survey *survey = NULL;
    unsigned questions = options && options->mode != TIDE_READ_OBSERVE ? TIDE_KAFKA_ASK_COMMITS : 0;
    tide_status status = inquire(connection, options, questions, timeout_ms, &survey, NULL, error);
    if (status == TIDE_OK && survey && *survey->missing)
        status = tide_error_set(error, TIDE_NOT_FOUND, "kafka.missing",
                                tide_kafka_is_pattern(survey->missing)
                                    ? "no topic matches \"%s\"; a worker would wait for one"
                                    : "topic \"%s\" does not exist; a worker would wait for it to be created",
                                survey->missing);
    tide_kafka_survey_destroy(survey);
    return status;
}

tide_status tide_kafka_probe_dead_letters(void *connection, const tide_source_options *options,
                                          int timeout_ms, tide_dead_letter_resolver *resolve, void *data,
                                          tide_error *error)
{
    tide_kafka_survey *survey = NULL;
    tide_kafka_client *client = NULL;
    tide_status status = inquire(connection, options, 0, timeout_ms, &survey, &client, error);
    int count = status == TIDE_OK && survey ? survey->partitions->cnt : 0;
    for (int i = 0; status == TIDE_OK && i < count; i++) {
        const rd_kafka_topic_partition_t *source = &survey->partitions->elems[i];
        if (source->partition != 0)
            continue;
        const char *destination = resolve(source->topic, data);
        status = destination ? tide_kafka_dead_letter_topic_check(client, source->topic, destination,
                                                                  tide_monotonic_ms() + timeout_ms, error)
                             : tide_error_no_memory(error);
    }
    tide_kafka_survey_destroy(survey);
    close_client(client);
    return status == TIDE_TIMED_OUT && count > 0 ? TIDE_OK : status;
}

static void warn_if_truncated(const tide_kafka_connection *connection,
                              const rd_kafka_topic_partition_t *commit)
{
    if (commit->metadata_size + LONGEST_RANGE > TIDE_KAFKA_METADATA_LIMIT)
        tide_logger_log(connection->options->logger, TIDE_LOG_WARN,
                        "%s [%" PRId32
                        "]: the commit has no room for all finished ranges, so its lag is an upper "
                        "bound; the worker's tidemill_lag is exact",
                        commit->topic, commit->partition);
}

tide_status tide_kafka_measure_lag(void *connection, const tide_source_options *options, int timeout_ms,
                                   tide_lag_visitor *visit, void *data, tide_error *error)
{
    tide_kafka_survey *survey = NULL;
    tide_status status = inquire(connection, options, ALL_QUESTIONS, timeout_ms, &survey, NULL, error);
    if (status == TIDE_OK && survey) {
        bool skips_all = options->start_at_latest && tide_kafka_survey_finds_new_group(survey);
        for (int i = 0; i < survey->partitions->cnt; i++) {
            const rd_kafka_topic_partition_t *commit = &survey->partitions->elems[i];
            warn_if_truncated(connection, commit);
            visit(commit->topic, commit->partition, skips_all ? 0 : tide_kafka_survey_lag(survey, i), data);
        }
    }
    tide_kafka_survey_destroy(survey);
    return status;
}

static bool has_read_up_to(const tide_kafka_partition *partition, int64_t end)
{
    return !partition->waiting.buffer && partition->ledger.next >= end;
}

/* For its own partitions a source knows better than the last commit. */
static bool survey_finds_nothing_left(const tide_kafka_source *source, const tide_kafka_survey *survey)
{
    for (int i = 0; i < survey->partitions->cnt; i++) {
        const rd_kafka_topic_partition_t *end = &survey->ends->elems[i];
        const tide_kafka_partition *own = tide_kafka_partition_find(source, end->topic, end->partition);
        if (own ? own->ledger.next != end->offset : tide_kafka_survey_lag(survey, i) > 0)
            return false;
        if (own && source->options->mode == TIDE_READ_GROUP && own->ledger.unfinished > 0)
            return false;
    }
    return true;
}

bool tide_kafka_caught_up(void *source)
{
    tide_kafka_source *self = source;
    bool sweep = self->options->mode == TIDE_READ_SWEEP;
    for (const tide_kafka_partition *partition = self->partitions; partition; partition = partition->next)
        if (!has_read_up_to(partition, sweep ? partition->stop_at : partition->known_end))
            return false;
    if (sweep)
        return self->health.started;
    if (!self->client->traffic.answered_ms || tide_kafka_client_problem(self->client, tide_monotonic_ms()))
        return false;

    unsigned questions = ALL_QUESTIONS;
    if (self->options->mode == TIDE_READ_OBSERVE)
        questions &= ~(unsigned)TIDE_KAFKA_ASK_COMMITS;
    /* Each request, one for a source and two for the offsets, can queue behind a fetch that waits. */
    int64_t queued_ms = (int64_t)(self->options->source_count + 2) * self->client->traffic.fetch_gap_ms;
    int timeout_ms = (int)tide_kafka_min(CAUGHT_UP_SLACK_MS + queued_ms, LONGEST_CAUGHT_UP_MS);
    tide_kafka_survey *survey =
        tide_kafka_survey_create(self->client->handle, self->options, NULL, questions, timeout_ms);
    if (!survey)
        return false;
    tide_kafka_survey_run(survey);
    bool caught_up = survey->status == TIDE_OK && survey_finds_nothing_left(self, survey);
    tide_kafka_survey_destroy(survey);
    return caught_up;
}
