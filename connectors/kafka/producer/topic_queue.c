/* One topic's unconfirmed records, in the order they were accepted, and what follows when one fails. */
#include <stdlib.h>

#include "kafka/dead_letter_topic.h"
#include "kafka/producer/sink.h"
#include "kafka/topics.h"

enum {
    MAX_ACCEPTED = 1 << 17,
    MAX_ACCEPTED_BYTES = 64 << 20,
    MAX_IN_FLIGHT = 1 << 15, /* the library has a copy of these */
    MAX_IN_FLIGHT_BYTES = 8 << 20,
    LONGEST_BATCH_WAIT_MS = 200, /* so that a partition with no leader does not hold up the topic's others */
    FIRST_RETRY_MS = 100,
    LAST_RETRY_MS = 2000,
};

static tide_status get_queue(tide_kafka_sink *sink, const char *name, tide_kafka_topic_queue **queue,
                             tide_error *error)
{
    tide_kafka_topic_queue *self = LIST_FIRST(&sink->queues);
    while (self && strcmp(self->name, name) != 0)
        self = LIST_NEXT(self, link);
    if (self) {
        LIST_REMOVE(self, link);
    } else {
        tide_status status = tide_kafka_check_topic(name, error);
        if (status != TIDE_OK)
            return status;
        size_t name_size = strlen(name) + 1;
        self = calloc(1, sizeof *self + name_size);
        if (!self)
            return tide_error_no_memory(error);
        memcpy(self->name, name, name_size);
        TAILQ_INIT(&self->records);
    }
    LIST_INSERT_HEAD(&sink->queues, self, link);
    *queue = self;
    return TIDE_OK;
}

void tide_kafka_queue_forget_producer(tide_kafka_sink *sink, tide_kafka_topic_queue *queue)
{
    if (queue->topic)
        rd_kafka_topic_destroy(queue->topic);
    queue->topic = NULL;
    tide_kafka_first_batches_clear(&queue->first_batches);
    if (sink->looking_up == queue)
        sink->looking_up = NULL;
}

void tide_kafka_queue_destroy(tide_kafka_sink *sink, tide_kafka_topic_queue *queue)
{
    TAILQ_CONCAT(&sink->unused, &queue->records, link);
    LIST_REMOVE(queue, link);
    tide_kafka_queue_forget_producer(sink, queue);
    free(queue);
}

tide_status tide_kafka_queue_send(void *data, tide_record *record, tide_error *error)
{
    tide_kafka_sink *sink = data;
    tide_kafka_topic_queue *queue = NULL;
    tide_status status = get_queue(sink, record->destination, &queue, error);
    if (status == TIDE_INVALID && error && tide_kafka_dead_letter_source(record).size)
        tide_error_set(error, status, error->kind, "%s; set consumers.NAME.dead_letter", error->message);
    if (status != TIDE_OK)
        return status;
    if (queue->accepted.messages >= MAX_ACCEPTED || queue->accepted.bytes >= MAX_ACCEPTED_BYTES)
        return tide_error_set(error, TIDE_NOT_YET, "kafka.full", "too many records wait for topic \"%s\"",
                              queue->name);
    tide_kafka_pending_record *pending = TAILQ_FIRST(&sink->unused);
    if (pending)
        TAILQ_REMOVE(&sink->unused, pending, link);
    else if (!(pending = malloc(sizeof *pending)))
        return tide_error_no_memory(error);

    *pending = (tide_kafka_pending_record){
        .queue = queue, .record = record, .size = record->key.size + record->payload.size};
    for (uint32_t i = 0; i < record->header_count; i++)
        pending->size += record->headers[i].name.size + record->headers[i].value.size;
    TAILQ_INSERT_TAIL(&queue->records, pending, link);
    if (!queue->unsent)
        queue->unsent = pending;
    if (queue->accepted.messages++ == 0)
        queue->active_ms = tide_monotonic_ms();
    queue->accepted.bytes += pending->size;
    return TIDE_OK;
}

static void finish(tide_kafka_sink *sink, tide_kafka_pending_record *pending, const tide_error *refusal)
{
    tide_kafka_topic_queue *self = pending->queue;
    assert(pending->sent && pending != self->unsent && pending != self->skipped);
    assert(self->accepted.messages > self->in_flight.messages && self->accepted.bytes >= pending->size);
    TAILQ_REMOVE(&self->records, pending, link);
    TAILQ_INSERT_HEAD(&sink->unused, pending, link);
    self->accepted.messages--;
    self->accepted.bytes -= pending->size;
    self->failures = 0;
    self->active_ms = sink->check_due_ms; /* near enough, and saves a clock read for each record */
    if (pending->alone && self->isolate_count)
        self->isolate_count--;
    sink->finished_any = true;
    sink->host->finished(sink->host, pending->record, refusal);
}

static bool is_too_large(rd_kafka_resp_err_t failure)
{
    return failure == RD_KAFKA_RESP_ERR_MSG_SIZE_TOO_LARGE ||
           failure == RD_KAFKA_RESP_ERR_RECORD_LIST_TOO_LARGE;
}

/* The broker refuses a whole batch for one record, so only a record that was alone can be blamed. */
static bool may_be_record_error(rd_kafka_resp_err_t failure)
{
    return is_too_large(failure) || failure == RD_KAFKA_RESP_ERR_INVALID_RECORD ||
           failure == RD_KAFKA_RESP_ERR_INVALID_TIMESTAMP || failure == RD_KAFKA_RESP_ERR_TOPIC_EXCEPTION ||
           tide_kafka_compat_is_neighbour_invalid(failure);
}

/* The broker's own reason, which is more exact, does not reach a delivery report. */
static const char *remedy_for(const tide_kafka_pending_record *pending, rd_kafka_resp_err_t failure)
{
    switch (failure) {
    case RD_KAFKA_RESP_ERR_MSG_SIZE_TOO_LARGE:
        return "; raise the topic's max.message.bytes";
    case RD_KAFKA_RESP_ERR_RECORD_LIST_TOO_LARGE:
        return "; raise the topic's segment.bytes";
    case RD_KAFKA_RESP_ERR_INVALID_TIMESTAMP:
        return "; see the topic's message.timestamp.* settings";
    case RD_KAFKA_RESP_ERR_INVALID_RECORD:
        return pending->record->key.data ? ""
                                         : "; it has no key, which a compacted topic needs; if this one is "
                                           "compacted, set its cleanup.policy to delete or use another topic";
    default:
        return "";
    }
}

static void refuse(tide_kafka_sink *sink, tide_kafka_pending_record *pending, rd_kafka_resp_err_t failure,
                   const char *remedy)
{
    tide_kafka_topic_queue *self = pending->queue;
    bool is_dead_letter = tide_kafka_dead_letter_source(pending->record).size > 0;
    tide_error refusal;
    tide_error_set(&refusal, TIDE_INVALID, "kafka.refused",
                   "topic \"%s\" cannot take this record of %zu bytes%s: %s%s", self->name, pending->size,
                   pending->compressed ? ", even compressed" : "", rd_kafka_err2str(failure), remedy);
    finish(sink, pending, &refusal);
    if (is_dead_letter &&
        !self->isolate_count) /* it will be sent again, and must not stop the main producer */
        self->isolate_count = 1;
}

static const char *explain(rd_kafka_resp_err_t failure)
{
    switch (failure) {
    case RD_KAFKA_RESP_ERR__UNKNOWN_TOPIC:
    case RD_KAFKA_RESP_ERR_UNKNOWN_TOPIC_OR_PART:
        return "the topic does not exist, and the broker does not create it; waiting for it to be created";
    case RD_KAFKA_RESP_ERR_TOPIC_AUTHORIZATION_FAILED:
        return "the topic is denied to this user; waiting for Write to be granted";
    default:
        return rd_kafka_err2str(failure);
    }
}

static void fail(tide_kafka_sink *sink, tide_kafka_pending_record *pending, rd_kafka_resp_err_t failure)
{
    tide_kafka_topic_queue *self = pending->queue;
    bool first = !self->halted || !self->isolate_count;
    if (pending->compressed && (failure == RD_KAFKA_RESP_ERR_UNSUPPORTED_COMPRESSION_TYPE ||
                                failure == RD_KAFKA_RESP_ERR_UNSUPPORTED_FOR_MESSAGE_FORMAT))
        failure = RD_KAFKA_RESP_ERR_MSG_SIZE_TOO_LARGE;
    /* An emit that is too large makes a dead letter, but a dead letter has nowhere else to go. */
    if (is_too_large(failure) && pending->alone && !pending->compressed &&
        tide_kafka_dead_letter_source(pending->record).size) {
        pending->compressed = true;
        self->halted = true;
        return;
    }
    if (may_be_record_error(failure) && pending->alone) {
        refuse(sink, pending, failure, remedy_for(pending, failure));
        return;
    }
    self->halted = true;
    if (may_be_record_error(failure)) {
        if (self->isolate_count++ == 0)
            tide_logger_log(sink->connection->options->logger, TIDE_LOG_WARN,
                            "topic \"%s\" refused a batch (%s); sending its records one at a time",
                            self->name, rd_kafka_err2str(failure));
    } else if (first && failure != RD_KAFKA_RESP_ERR__PURGE_QUEUE &&
               failure != RD_KAFKA_RESP_ERR__PURGE_INFLIGHT && failure != RD_KAFKA_RESP_ERR__FATAL) {
        self->isolate_count += !self->isolate_count;
        self->active_ms = tide_monotonic_ms();
        self->retry_at_ms =
            self->active_ms + tide_backoff_ms(FIRST_RETRY_MS, LAST_RETRY_MS, ++self->failures, &sink->random);
        sink->host->stalled(sink->host, self->name, explain(failure));
    }
}

static void return_to_skipped(tide_kafka_topic_queue *self)
{
    self->unsent = self->skipped ? self->skipped : self->unsent;
    self->skipped = NULL;
}

static void advance(tide_kafka_topic_queue *self)
{
    do
        self->unsent = TAILQ_NEXT(self->unsent, link);
    while (self->unsent && self->unsent->sent);
}

void tide_kafka_on_delivery_report(rd_kafka_t *handle, const rd_kafka_message_t *report, void *client)
{
    tide_kafka_sink *sink = ((tide_kafka_client *)client)->owner;
    tide_kafka_pending_record *pending = report->_private;
    tide_kafka_first_batches *batches = &pending->queue->first_batches;
    (void)handle;
    pending->producer->in_flight--;
    if (!report->err)
        pending->producer->failures = 0;
    pending->queue->in_flight.messages--;
    pending->queue->in_flight.bytes -= pending->size;
    if (tide_kafka_first_batches_end(batches, pending->partition))
        return_to_skipped(pending->queue);
    /* A record that lands in a partition unexpectedly can be the first that the broker stores there. */
    if (!report->err && pending->producer == &sink->main &&
        tide_kafka_first_batches_end(batches, report->partition))
        return_to_skipped(pending->queue);
    if (!report->err && pending->partition >= 0 && report->partition != pending->partition)
        batches->partition_count = 0; /* the topic has grown */
    if (report->err) {
        fail(sink, pending, report->err);
    } else if (pending->producer != &sink->main ||
               tide_kafka_first_batches_confirm(batches, report, pending->alone)) {
        finish(sink, pending, NULL);
    } else {
        pending->queue->halted = true;
        pending->queue->isolate_count += !pending->queue->isolate_count;
    }
}

static rd_kafka_headers_t *copy_headers(const tide_record *record)
{
    rd_kafka_headers_t *headers = record->header_count ? rd_kafka_headers_new(record->header_count) : NULL;
    for (uint32_t i = 0; i < record->header_count; i++) {
        const tide_header *header = &record->headers[i];
        rd_kafka_header_add(headers, header->name.data ? header->name.data : "", (ssize_t)header->name.size,
                            header->value.data, (ssize_t)header->value.size);
    }
    return headers;
}

/* The library gets a copy, since it can outlive the sink and the host's records. */
static rd_kafka_resp_err_t produce(tide_kafka_sink *sink, tide_kafka_pending_record *pending)
{
    tide_kafka_topic_queue *self = pending->queue;
    rd_kafka_t *handle = pending->producer->client->handle;
    bool isolated = pending->producer != &sink->main;
    if (!isolated && !self->topic && !(self->topic = rd_kafka_topic_new(handle, self->name, NULL)))
        return rd_kafka_last_error();

    const tide_record *record = pending->record;
    rd_kafka_headers_t *headers = copy_headers(record);
    rd_kafka_resp_err_t code = rd_kafka_producev(
        handle, isolated ? RD_KAFKA_VTYPE_TOPIC : RD_KAFKA_VTYPE_RKT,
        isolated ? (void *)self->name : self->topic, RD_KAFKA_VTYPE_KEY, record->key.data, record->key.size,
        RD_KAFKA_VTYPE_VALUE, record->payload.data, record->payload.size, RD_KAFKA_VTYPE_HEADERS, headers,
        RD_KAFKA_VTYPE_TIMESTAMP, record->time_ms, RD_KAFKA_VTYPE_OPAQUE, pending, RD_KAFKA_VTYPE_MSGFLAGS,
        RD_KAFKA_MSG_F_COPY, RD_KAFKA_VTYPE_END);
    if (code && headers)
        rd_kafka_headers_destroy(headers);
    return code;
}

tide_kafka_producer *tide_kafka_queue_producer(tide_kafka_sink *sink, const tide_kafka_topic_queue *queue)
{
    assert(!TAILQ_EMPTY(&queue->records));
    if (TAILQ_FIRST(&queue->records)->compressed)
        return &sink->compressing;
    return queue->isolate_count > 0 ? &sink->isolation : &sink->main;
}

/* Negative if the library picks one at random. The partitions must have been counted. */
static int32_t expected_partition(const tide_kafka_sink *sink, const tide_kafka_pending_record *pending)
{
    const tide_kafka_topic_queue *self = pending->queue;
    tide_bytes key = pending->record->key;
    assert(self->first_batches.partition_count != 0);
    if (self->first_batches.partition_count == 1)
        return 0;
    return key.data && sink->partitioner ? sink->partitioner(self->topic, key.data, key.size,
                                                             self->first_batches.partition_count, NULL, NULL)
                                         : RD_KAFKA_PARTITION_UA;
}

/* A record that was sent before the partitions were counted holds up only its own partition from then on. */
static void locate_first(const tide_kafka_sink *sink, tide_kafka_topic_queue *self)
{
    tide_kafka_pending_record *first = TAILQ_FIRST(&self->records);
    if (!first->sent || !first->alone || first->producer != &sink->main ||
        !self->first_batches.partition_count)
        return;
    first->alone = false;
    first->partition = expected_partition(sink, first);
    tide_kafka_first_batches_begin(&self->first_batches, first->partition);
}

/* Returns whether the next may follow. */
static bool send_next(tide_kafka_sink *sink, tide_kafka_topic_queue *self)
{
    tide_kafka_pending_record *pending = self->unsent;
    tide_kafka_producer *producer = tide_kafka_queue_producer(sink, self);
    assert(!pending->sent && !self->halted);
    pending->alone = producer != &sink->main || !self->first_batches.partition_count;
    if (pending->alone || TAILQ_FIRST(&self->records)->alone
            ? self->in_flight.messages > 0
            : self->in_flight.messages >= MAX_IN_FLIGHT || self->in_flight.bytes >= MAX_IN_FLIGHT_BYTES)
        return false;
    if (!producer->client || producer->stopped_ms)
        return false;

    pending->partition = pending->alone ? RD_KAFKA_PARTITION_UA : expected_partition(sink, pending);
    if (!tide_kafka_first_batches_begin(&self->first_batches, pending->partition)) {
        self->skipped = self->skipped ? self->skipped : pending; /* its partition may have no leader */
        advance(self);
        return true;
    }

    pending->producer = producer;
    rd_kafka_resp_err_t code = produce(sink, pending);
    if (code)
        tide_kafka_first_batches_end(&self->first_batches, pending->partition);
    if (code == RD_KAFKA_RESP_ERR__QUEUE_FULL && producer->in_flight > 0)
        return false;
    pending->sent = true;
    advance(self);
    if (code == RD_KAFKA_RESP_ERR_MSG_SIZE_TOO_LARGE) {
        refuse(sink, pending, code, "; raise message.max.bytes in the connector's properties");
    } else if (code == RD_KAFKA_RESP_ERR__QUEUE_FULL) {
        refuse(sink, pending, code, "; raise queue.buffering.max.kbytes in the connector's properties");
    } else if (code) {
        fail(sink, pending, code);
    } else {
        producer->in_flight++;
        self->in_flight.messages++;
        self->in_flight.bytes += pending->size;
    }
    return !self->halted;
}

/* An idempotent producer sends one request for a partition at a time, and its thread spins while records wait
 * behind that. A batch of records is therefore sent only once the previous one is confirmed. */
void tide_kafka_queue_flush(tide_kafka_sink *sink, tide_kafka_topic_queue *queue, int64_t now_ms)
{
    if (queue->halted && queue->in_flight.messages == 0) {
        assert(queue->in_flight.bytes == 0);
        queue->halted = false;
        queue->unsent = TAILQ_FIRST(&queue->records);
        queue->skipped = NULL;
        for (tide_kafka_pending_record *pending = queue->unsent; pending; pending = TAILQ_NEXT(pending, link))
            pending->sent = false;
    }
    if (!queue->unsent || queue->halted || now_ms < queue->retry_at_ms ||
        (queue->in_flight.messages > 0 && now_ms - queue->batch_sent_ms < LONGEST_BATCH_WAIT_MS))
        return;
    if (tide_kafka_lookup_is_needed(sink, queue))
        return;
    locate_first(sink, queue);
    queue->batch_sent_ms = now_ms;
    while (queue->unsent && send_next(sink, queue)) {
    }
}
