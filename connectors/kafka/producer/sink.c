/* The sink's operations. */
#include "kafka/producer/sink.h"

#include <stdlib.h>

#include "kafka/connector.h"
#include "kafka/dead_letter_topic.h"

enum {
    REVIEW_INTERVAL_MS = 250,
    STALLED_AFTER_MS = 5000,
    FORGET_AFTER_MS = 60000,
    LARGE_WAVE = 256,
    FLUSH_MS = 2,     /* for the library's thread to wake and send; a poll can end that much late */
    DESTROY_MS = 250, /* after which that goes on in the background */
};

static void sink_close(void *sink)
{
    tide_kafka_sink *self = sink;
    while (!LIST_EMPTY(&self->destinations))
        tide_kafka_destination_destroy(self, LIST_FIRST(&self->destinations));
    for (tide_kafka_letter *letter = TAILQ_FIRST(&self->spare), *next; letter; letter = next) {
        next = TAILQ_NEXT(letter, link);
        free(letter);
    }
    int64_t deadline = tide_monotonic_ms() + DESTROY_MS;
    tide_kafka_producer_close(&self->main, deadline);
    tide_kafka_producer_close(&self->trial, deadline);
    tide_kafka_producer_close(&self->compressing, deadline);
    tide_kafka_bell_close(&self->bell);
    free(self);
}

static tide_status sink_open(void *connection, tide_sink_host *host, void **sink, tide_error *error)
{
    tide_kafka_sink *self = calloc(1, sizeof *self);
    if (!self)
        return tide_error_no_memory(error);
    self->connection = connection;
    self->host = host;
    self->main.role = TIDE_KAFKA_PRODUCER;
    self->trial.role = TIDE_KAFKA_TRIAL_PRODUCER;
    self->compressing.role = TIDE_KAFKA_TRIAL_PRODUCER;
    self->random = tide_random_seed();
    TAILQ_INIT(&self->spare);

    tide_status status = tide_kafka_bell_open(&self->bell, error);
    if (status == TIDE_OK)
        status = tide_kafka_producer_open(self, &self->main, error);
    if (status == TIDE_OK)
        *sink = self;
    else
        sink_close(self);
    return status;
}

static tide_status sink_send(void *sink, tide_record *record, tide_error *error)
{
    tide_kafka_destination *destination = NULL;
    tide_status status = tide_kafka_destination_get(sink, record->destination, &destination, error);
    if (status == TIDE_INVALID && error && tide_kafka_dead_letter_source(record).size)
        tide_error_set(error, status, error->kind, "%s; set consumers.NAME.dead_letter", error->message);
    return status == TIDE_OK ? tide_kafka_destination_accept(sink, destination, record, error) : status;
}

/* Says why records wait, and forgets destinations that are no longer used. */
static void review(tide_kafka_sink *self, int64_t now_ms)
{
    const char *outage = tide_kafka_client_problem(self->main.client, now_ms);
    bool any_waits = false;
    self->review_due_ms = now_ms + REVIEW_INTERVAL_MS;
    for (tide_kafka_destination *each = LIST_FIRST(&self->destinations), *next; each; each = next) {
        next = LIST_NEXT(each, link);
        any_waits |= each->accepted.messages > 0;
        if (!each->accepted.messages && now_ms - each->active_ms > FORGET_AFTER_MS) {
            tide_kafka_destination_destroy(self, each);
        } else if (each->accepted.messages && !outage && now_ms - each->active_ms > STALLED_AFTER_MS) {
            each->active_ms = now_ms;
            self->host->stalled(
                self->host, each->name,
                "Kafka confirms nothing: the broker does not answer, or a partition has no leader "
                "or too few replicas in sync");
        }
    }
    if (outage && any_waits)
        self->host->stalled(self->host, NULL, outage);
}

/* `linger.ms` waits for a batch to fill, which a large wave has done already, and none follows until it is
 * confirmed. The library does not linger for as long as a flush lasts. */
static void send_waves(tide_kafka_sink *self, int64_t now_ms)
{
    size_t before = self->main.under_way;
    for (tide_kafka_destination *each = LIST_FIRST(&self->destinations); each; each = LIST_NEXT(each, link))
        tide_kafka_destination_flush(self, each, now_ms);
    if (self->main.under_way - before >= LARGE_WAVE)
        (void)rd_kafka_flush(self->main.client->handle, FLUSH_MS);
}

static tide_status sink_poll(void *sink, int timeout_ms, tide_error *error)
{
    tide_kafka_sink *self = sink;
    int64_t now = tide_monotonic_ms();
    int64_t deadline = now + timeout_ms;
    for (self->finished_any = false;; now = tide_monotonic_ms()) {
        tide_status status = tide_kafka_producer_serve(self, &self->main, now, error);
        if (status == TIDE_OK)
            status = tide_kafka_producer_serve(self, &self->trial, now, error);
        if (status == TIDE_OK)
            status = tide_kafka_producer_serve(self, &self->compressing, now, error);
        if (status != TIDE_OK)
            return status;
        tide_kafka_lookup_collect(self, now);
        send_waves(self, now);
        if (now >= self->review_due_ms)
            review(self, now);

        if (tide_kafka_bell_was_woken(&self->bell) || self->finished_any || now >= deadline)
            return TIDE_OK;
        tide_kafka_bell_wait(&self->bell, deadline);
    }
}

static void sink_wake(void *sink)
{
    tide_kafka_bell_wake(&((tide_kafka_sink *)sink)->bell);
}

const tide_sink_ops tide_kafka_sink_ops = {
    .open = sink_open,
    .send = sink_send,
    .poll = sink_poll,
    .wake = sink_wake,
    .close = sink_close,
};
