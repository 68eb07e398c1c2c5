/* The source's operations, and the order of the steps in a poll. */
#include "kafka/consumer/source.h"

#include <stdlib.h>
#include <tidemill/blueprint.h>

#include "kafka/admin.h"
#include "kafka/connector.h"
#include "kafka/topics.h"

enum {
    SURVEY_TIMEOUT_MS = 5000,
    SURVEY_RETRY_MS = 250,
};

static tide_status source_open(void *connection, const tide_source_options *options, tide_source_host *host,
                               void **source, tide_error *error)
{
    const tide_connection_options *settings = ((const tide_kafka_connection *)connection)->options;
    tide_kafka_source *self = calloc(1, sizeof *self);
    if (!self)
        return tide_error_no_memory(error);

    self->options = options;
    self->connection = connection;
    self->host = host;
    self->from_latest = options->start_at_latest && options->mode != TIDE_READ_SWEEP;
    self->commits.metadata_limit = TIDE_KAFKA_METADATA_LIMIT;
    self->commits.interval_ms =
        tide_blueprint_duration_ms(settings->blueprint, 500, "connectors.%s.commit_interval", settings->name);
    self->commits.max_uncommitted_ms =
        tide_kafka_max(tide_blueprint_duration_ms(settings->blueprint, 30000, "connectors.%s.max_uncommitted",
                                                  settings->name),
                       2 * self->commits.interval_ms);
    tide_kafka_lender_init(&self->lender, options->max_in_flight_bytes);

    tide_status status = tide_kafka_bell_open(&self->bell, error);
    if (status == TIDE_OK)
        status = tide_kafka_check_sources(options, error);
    if (status == TIDE_OK)
        status = tide_kafka_consumer_open(self, error);
    if (status == TIDE_OK)
        *source = self;
    else
        tide_kafka_source_close(self, tide_monotonic_ms() + 1000, NULL);
    return status;
}

void tide_kafka_serve_events(tide_kafka_source *source)
{
    rd_kafka_message_t *event = NULL;
    tide_kafka_client_serve_logs(source->client);
    while ((event = rd_kafka_consumer_poll(source->client->handle, 0))) {
        if (event->err && !source->closing)
            tide_kafka_health_note(source, event, NULL);
        rd_kafka_message_destroy(event);
    }
    tide_kafka_topic_check_collect(source);
    if (source->status != TIDE_OK || source->closing)
        return;
    rd_kafka_resp_err_t fatal = tide_kafka_client_fatal(source->client, &source->error);
    if (fatal && !tide_kafka_consumer_survives(source, fatal))
        source->status = TIDE_FAILED;
}

bool tide_kafka_may_ask(const tide_kafka_source *source, int64_t now_ms)
{
    return !source->client->errand.data && now_ms >= source->survey_due_ms;
}

void tide_kafka_ask(tide_kafka_source *source, const tide_kafka_list *partitions, bool whole,
                    unsigned questions, void (*take)(tide_kafka_source *, tide_kafka_survey *))
{
    tide_kafka_client *client = source->client;
    /* The request for each source can queue behind a fetch that waits. */
    int64_t queued_ms = whole ? (int64_t)source->options->source_count * client->traffic.fetch_gap_ms : 0;
    tide_kafka_survey *survey =
        tide_kafka_survey_create(client->handle, whole ? source->options : NULL, partitions, questions,
                                 (int)tide_kafka_min(SURVEY_TIMEOUT_MS + queued_ms, INT_MAX));
    source->take_survey = take;
    source->survey_due_ms = tide_monotonic_ms() + SURVEY_RETRY_MS;
    if (survey)
        tide_kafka_errand_start(&client->errand, client->bell, tide_kafka_survey_run,
                                tide_kafka_survey_destroy, survey);
}

static void collect_survey(tide_kafka_source *self)
{
    tide_kafka_survey *survey = tide_kafka_errand_collect(&self->client->errand);
    if (!survey)
        return;
    if (survey->status == TIDE_OK)
        self->survey_due_ms = 0;
    self->take_survey(self, survey);
    tide_kafka_survey_destroy(survey);
}

static tide_status source_poll(void *source, tide_room room, int timeout_ms, tide_error *error)
{
    tide_kafka_source *self = source;
    int64_t now = tide_monotonic_ms();
    int64_t deadline = now + timeout_ms;
    for (self->news = false;; now = tide_monotonic_ms()) {
        tide_kafka_serve_events(self);
        if (self->status != TIDE_OK)
            return tide_error_set(error, self->status, self->error.kind, "%s", self->error.message);
        collect_survey(self);
        (self->options->mode == TIDE_READ_GROUP ? tide_kafka_group_run : tide_kafka_reader_run)(self, now);
        if (self->news) /* the host starts a revoked partition's messages until this returns */
            return TIDE_OK;
        tide_kafka_commit_run(self, now, false);
        tide_kafka_health_run(self, now);
        bool more = tide_kafka_intake_run(self, room, now);

        if (tide_kafka_bell_was_woken(&self->bell) || self->news || now >= deadline)
            return TIDE_OK;
        if (!more)
            tide_kafka_bell_wait(&self->bell, deadline);
    }
}

static void source_wake(void *source)
{
    tide_kafka_bell_wake(&((tide_kafka_source *)source)->bell);
}

static void source_acknowledge(void *source, tide_message *const *messages, size_t count)
{
    tide_kafka_source *self = source;
    if (count > 0 && !self->commits.unsent_since_ms)
        self->commits.unsent_since_ms = tide_monotonic_ms();
    for (size_t i = 0; i < count; i++)
        tide_kafka_intake_settle(self, messages[i], true);
}

static void source_abandon(void *source, tide_message *const *messages, size_t count)
{
    tide_kafka_source *self = source;
    for (size_t i = 0; i < count; i++) /* an observer has nothing to remember */
        tide_kafka_intake_settle(self, messages[i], self->options->mode == TIDE_READ_OBSERVE);
}

static void source_unpin(void *source, tide_message *message)
{
    tide_kafka_return_buffer(&((tide_kafka_source *)source)->lender, message);
}

const tide_source_ops tide_kafka_source_ops = {
    .open = source_open,
    .poll = source_poll,
    .wake = source_wake,
    .acknowledge = source_acknowledge,
    .abandon = source_abandon,
    .unpin = source_unpin,
    .caught_up = tide_kafka_caught_up,
    .close = tide_kafka_source_close,
    .requeue = tide_kafka_requeue,
    .uncommitted_ms = tide_kafka_uncommitted_ms,
};
