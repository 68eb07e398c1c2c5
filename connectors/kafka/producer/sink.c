/* The sink's operations. */
#include "kafka/producer/sink.h"

#include <stdlib.h>

#include "kafka/connector.h"

enum {
    CHECK_INTERVAL_MS = 250,
    STALLED_AFTER_MS = 5000,
    FORGET_AFTER_MS = 60000,
    LARGE_SEND_BATCH = 256,
    FLUSH_MS = 2,     /* for the library's thread to wake and send; a poll can end that much late */
    DESTROY_MS = 250, /* after which that goes on in the background */
};

static void sink_close(void *sink)
{
    tide_kafka_sink *self = sink;
    while (!LIST_EMPTY(&self->queues))
        tide_kafka_queue_destroy(self, LIST_FIRST(&self->queues));
    for (tide_kafka_pending_record *pending = TAILQ_FIRST(&self->unused), *next; pending; pending = next) {
        next = TAILQ_NEXT(pending, link);
        free(pending);
    }
    int64_t deadline = tide_monotonic_ms() + DESTROY_MS;
    tide_kafka_producer *producers[] = {&self->main, &self->isolation, &self->compressing, NULL};
    for (tide_kafka_producer **each = producers; *each; each++) {
        tide_kafka_client_close((*each)->client, deadline);
        tide_kafka_client_close((*each)->replacement, deadline);
    }
    tide_wakeup_destroy(self->wakeup);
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
    self->isolation.role = TIDE_KAFKA_ISOLATION_PRODUCER;
    self->compressing.role = TIDE_KAFKA_ISOLATION_PRODUCER;
    self->random = tide_random_seed();
    TAILQ_INIT(&self->unused);

    tide_status status = tide_kafka_wakeup_create(&self->wakeup, error);
    if (status == TIDE_OK)
        status = tide_kafka_producer_open(self, &self->main, error);
    if (status == TIDE_OK)
        *sink = self;
    else
        sink_close(self);
    return status;
}

/* Says why records wait, and forgets queues that are no longer used. */
static void check_queues(tide_kafka_sink *self, int64_t now_ms)
{
    const char *outage = tide_kafka_client_problem(self->main.client, now_ms);
    bool any_waits = false;
    self->check_due_ms = now_ms + CHECK_INTERVAL_MS;
    for (tide_kafka_topic_queue *each = LIST_FIRST(&self->queues), *next; each; each = next) {
        next = LIST_NEXT(each, link);
        any_waits |= each->accepted.messages > 0;
        if (!each->accepted.messages && now_ms - each->active_ms > FORGET_AFTER_MS) {
            tide_kafka_queue_destroy(self, each);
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

/* `linger.ms` waits for a batch to fill, but a large batch is full already, and no record follows until
 * it is confirmed. The library does not linger for as long as a flush lasts. */
static void send_batches(tide_kafka_sink *self, int64_t now_ms)
{
    size_t before = self->main.in_flight;
    for (tide_kafka_topic_queue *each = LIST_FIRST(&self->queues); each; each = LIST_NEXT(each, link))
        tide_kafka_queue_flush(self, each, now_ms);
    if (self->main.in_flight - before >= LARGE_SEND_BATCH)
        (void)rd_kafka_flush(self->main.client->handle, FLUSH_MS);
}

static tide_status sink_poll(void *sink, int timeout_ms, tide_error *error)
{
    tide_kafka_sink *self = sink;
    int64_t now = tide_monotonic_ms();
    int64_t deadline = now + timeout_ms;
    bool woken = false;
    for (self->finished_any = false;; now = tide_monotonic_ms()) {
        tide_status status = tide_kafka_producer_serve(self, &self->main, now, error);
        if (status == TIDE_OK)
            status = tide_kafka_producer_serve(self, &self->isolation, now, error);
        if (status == TIDE_OK)
            status = tide_kafka_producer_serve(self, &self->compressing, now, error);
        if (status != TIDE_OK)
            return status;
        tide_kafka_lookup_collect(self, now);
        send_batches(self, now);
        if (now >= self->check_due_ms)
            check_queues(self, now);

        if (tide_wakeup_wait(self->wakeup, 0) || woken || self->finished_any || now >= deadline)
            return TIDE_OK;
        woken = tide_kafka_sleep(self->wakeup, deadline);
    }
}

static void sink_wake(void *sink)
{
    tide_wakeup_signal(((tide_kafka_sink *)sink)->wakeup);
}

const tide_sink_ops tide_kafka_sink_ops = {
    .open = sink_open,
    .send = tide_kafka_queue_send,
    .poll = sink_poll,
    .wake = sink_wake,
    .close = sink_close,
};
