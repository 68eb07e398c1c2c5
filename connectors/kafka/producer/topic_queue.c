/* One topic's unconfirmed records, in the order they were accepted, and what follows when one fails. */
#include <stdlib.h>

#include "kafka/client/compat.h"
#include "kafka/dead_letter_topic.h"
#include "kafka/producer/sink.h"
#include "kafka/topics.h"

enum {
    MOST_ACCEPTED = 1 << 17,
    MOST_ACCEPTED_BYTES = 64 << 20,
    MOST_UNDER_WAY = 1 << 15, /* the library has a copy of these */
    MOST_UNDER_WAY_BYTES = 8 << 20,
    LONGEST_WAVE_MS = 200, /* so that a partition with no leader does not hold up the topic's others */
    FIRST_RETRY_MS = 100,
    LAST_RETRY_MS = 2000,
};

tide_status tide_kafka_destination_get(tide_kafka_sink *sink, const char *name,
                                       tide_kafka_destination **destination, tide_error *error)
{
    tide_kafka_destination *self = LIST_FIRST(&sink->destinations);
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
        TAILQ_INIT(&self->letters);
    }
    LIST_INSERT_HEAD(&sink->destinations, self, link);
    *destination = self;
    return TIDE_OK;
}

void tide_kafka_destination_forget_producer(tide_kafka_sink *sink, tide_kafka_destination *destination)
{
    if (destination->topic)
        rd_kafka_topic_destroy(destination->topic);
    destination->topic = NULL;
    tide_kafka_first_batches_clear(&destination->first_batches);
    if (sink->looking_up == destination)
        sink->looking_up = NULL;
}

void tide_kafka_destination_destroy(tide_kafka_sink *sink, tide_kafka_destination *destination)
{
    TAILQ_CONCAT(&sink->spare, &destination->letters, link);
    LIST_REMOVE(destination, link);
    tide_kafka_destination_forget_producer(sink, destination);
    free(destination);
}

tide_status tide_kafka_destination_accept(tide_kafka_sink *sink, tide_kafka_destination *destination,
                                          tide_record *record, tide_error *error)
{
    if (destination->accepted.messages >= MOST_ACCEPTED || destination->accepted.bytes >= MOST_ACCEPTED_BYTES)
        return tide_error_set(error, TIDE_NOT_YET, "kafka.full", "too many records wait for topic \"%s\"",
                              destination->name);
    tide_kafka_letter *letter = TAILQ_FIRST(&sink->spare);
    if (letter)
        TAILQ_REMOVE(&sink->spare, letter, link);
    else if (!(letter = malloc(sizeof *letter)))
        return tide_error_no_memory(error);

    *letter = (tide_kafka_letter){
        .destination = destination, .record = record, .size = record->key.size + record->payload.size};
    for (uint32_t i = 0; i < record->header_count; i++)
        letter->size += record->headers[i].name.size + record->headers[i].value.size;
    TAILQ_INSERT_TAIL(&destination->letters, letter, link);
    if (!destination->unsent)
        destination->unsent = letter;
    if (destination->accepted.messages++ == 0)
        destination->active_ms = tide_monotonic_ms();
    destination->accepted.bytes += letter->size;
    return TIDE_OK;
}

static void finish(tide_kafka_sink *sink, tide_kafka_letter *letter, const tide_error *refusal)
{
    tide_kafka_destination *self = letter->destination;
    TAILQ_REMOVE(&self->letters, letter, link);
    TAILQ_INSERT_HEAD(&sink->spare, letter, link);
    self->accepted.messages--;
    self->accepted.bytes -= letter->size;
    self->failures = 0;
    self->active_ms = sink->review_due_ms; /* near enough, and spares each record a look at the clock */
    if (letter->alone && self->suspects)
        self->suspects--;
    sink->finished_any = true;
    sink->host->finished(sink->host, letter->record, refusal);
}

/* The broker refuses a whole batch for one record, so only a record that was alone can be blamed. */
static bool may_be_its_own_fault(rd_kafka_resp_err_t failure)
{
    return failure == RD_KAFKA_RESP_ERR_MSG_SIZE_TOO_LARGE ||
           failure == RD_KAFKA_RESP_ERR_RECORD_LIST_TOO_LARGE ||
           failure == RD_KAFKA_RESP_ERR_INVALID_RECORD || failure == RD_KAFKA_RESP_ERR_INVALID_TIMESTAMP ||
           failure == RD_KAFKA_RESP_ERR_TOPIC_EXCEPTION || tide_kafka_compat_is_neighbour_invalid(failure);
}

static bool is_too_large(rd_kafka_resp_err_t failure)
{
    return failure == RD_KAFKA_RESP_ERR_MSG_SIZE_TOO_LARGE ||
           failure == RD_KAFKA_RESP_ERR_RECORD_LIST_TOO_LARGE;
}

/* The broker's own reason, which is more exact, does not reach a delivery report. */
static const char *remedy_for(const tide_kafka_letter *letter, rd_kafka_resp_err_t failure)
{
    switch (failure) {
    case RD_KAFKA_RESP_ERR_MSG_SIZE_TOO_LARGE:
        return "; raise the topic's max.message.bytes";
    case RD_KAFKA_RESP_ERR_RECORD_LIST_TOO_LARGE:
        return "; raise the topic's segment.bytes";
    case RD_KAFKA_RESP_ERR_INVALID_TIMESTAMP:
        return "; see the topic's message.timestamp.* settings";
    case RD_KAFKA_RESP_ERR_INVALID_RECORD:
        return letter->record->key.data ? ""
                                        : "; it has no key, which a compacted topic needs; if this one is "
                                          "compacted, set its cleanup.policy to delete or use another topic";
    default:
        return "";
    }
}

static void refuse(tide_kafka_sink *sink, tide_kafka_letter *letter, rd_kafka_resp_err_t failure,
                   const char *remedy)
{
    tide_kafka_destination *self = letter->destination;
    bool comes_again = tide_kafka_dead_letter_source(letter->record).size > 0;
    tide_error refusal;
    tide_error_set(&refusal, TIDE_INVALID, "kafka.refused",
                   "topic \"%s\" cannot take this record of %zu bytes%s: %s%s", self->name, letter->size,
                   letter->compressed ? ", even compressed" : "", rd_kafka_err2str(failure), remedy);
    finish(sink, letter, &refusal);
    if (comes_again && !self->suspects) /* where it should not stop the main producer each time */
        self->suspects = 1;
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

static void fail(tide_kafka_sink *sink, tide_kafka_letter *letter, rd_kafka_resp_err_t failure)
{
    tide_kafka_destination *self = letter->destination;
    bool first = !self->halted || !self->suspects;
    if (letter->compressed && (failure == RD_KAFKA_RESP_ERR_UNSUPPORTED_COMPRESSION_TYPE ||
                               failure == RD_KAFKA_RESP_ERR_UNSUPPORTED_FOR_MESSAGE_FORMAT))
        failure = RD_KAFKA_RESP_ERR_MSG_SIZE_TOO_LARGE;
    /* An emit that is too large makes a dead letter, but a dead letter has nowhere else to go. */
    if (is_too_large(failure) && letter->alone && !letter->compressed &&
        tide_kafka_dead_letter_source(letter->record).size) {
        letter->compressed = true;
        self->halted = true;
        return;
    }
    if (may_be_its_own_fault(failure) && letter->alone) {
        refuse(sink, letter, failure, remedy_for(letter, failure));
        return;
    }
    self->halted = true;
    if (may_be_its_own_fault(failure)) {
        if (self->suspects++ == 0)
            tide_logger_log(sink->connection->options->logger, TIDE_LOG_WARN,
                            "topic \"%s\" refused a batch (%s); sending its records one at a time",
                            self->name, rd_kafka_err2str(failure));
    } else if (first && failure != RD_KAFKA_RESP_ERR__PURGE_QUEUE &&
               failure != RD_KAFKA_RESP_ERR__PURGE_INFLIGHT && failure != RD_KAFKA_RESP_ERR__FATAL) {
        self->suspects += !self->suspects;
        self->active_ms = tide_monotonic_ms();
        self->retry_at_ms =
            self->active_ms + tide_backoff_ms(FIRST_RETRY_MS, LAST_RETRY_MS, ++self->failures, &sink->random);
        sink->host->stalled(sink->host, self->name, explain(failure));
    }
}

static void return_to_skipped(tide_kafka_destination *self)
{
    self->unsent = self->skipped ? self->skipped : self->unsent;
    self->skipped = NULL;
}

static void advance(tide_kafka_destination *self)
{
    do
        self->unsent = TAILQ_NEXT(self->unsent, link);
    while (self->unsent && self->unsent->sent);
}

void tide_kafka_on_report(rd_kafka_t *handle, const rd_kafka_message_t *report, void *client)
{
    tide_kafka_sink *sink = ((tide_kafka_client *)client)->owner;
    tide_kafka_letter *letter = report->_private;
    tide_kafka_first_batches *batches = &letter->destination->first_batches;
    (void)handle;
    letter->producer->under_way--;
    if (!report->err)
        letter->producer->failures = 0;
    letter->destination->under_way.messages--;
    letter->destination->under_way.bytes -= letter->size;
    if (tide_kafka_first_batches_end(batches, letter->partition))
        return_to_skipped(letter->destination);
    /* A record that lands in a partition unexpectedly can be the first that the broker stores there. */
    if (!report->err && letter->producer == &sink->main &&
        tide_kafka_first_batches_end(batches, report->partition))
        return_to_skipped(letter->destination);
    if (!report->err && letter->partition >= 0 && report->partition != letter->partition)
        batches->partition_count = 0; /* the topic has grown */
    if (report->err) {
        fail(sink, letter, report->err);
    } else if (letter->producer != &sink->main ||
               tide_kafka_first_batches_confirm(batches, report, letter->alone)) {
        finish(sink, letter, NULL);
    } else {
        letter->destination->halted = true;
        letter->destination->suspects += !letter->destination->suspects;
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
static rd_kafka_resp_err_t produce(tide_kafka_sink *sink, tide_kafka_letter *letter)
{
    tide_kafka_destination *self = letter->destination;
    rd_kafka_t *handle = letter->producer->client->handle;
    bool on_trial = letter->producer != &sink->main;
    if (!on_trial && !self->topic && !(self->topic = rd_kafka_topic_new(handle, self->name, NULL)))
        return rd_kafka_last_error();

    const tide_record *record = letter->record;
    rd_kafka_headers_t *headers = copy_headers(record);
    rd_kafka_resp_err_t code = rd_kafka_producev(
        handle, on_trial ? RD_KAFKA_VTYPE_TOPIC : RD_KAFKA_VTYPE_RKT,
        on_trial ? (void *)self->name : self->topic, RD_KAFKA_VTYPE_KEY, record->key.data, record->key.size,
        RD_KAFKA_VTYPE_VALUE, record->payload.data, record->payload.size, RD_KAFKA_VTYPE_HEADERS, headers,
        RD_KAFKA_VTYPE_TIMESTAMP, record->time_ms, RD_KAFKA_VTYPE_OPAQUE, letter, RD_KAFKA_VTYPE_MSGFLAGS,
        RD_KAFKA_MSG_F_COPY, RD_KAFKA_VTYPE_END);
    if (code && headers)
        rd_kafka_headers_destroy(headers);
    return code;
}

tide_kafka_producer *tide_kafka_destination_producer(tide_kafka_sink *sink,
                                                     const tide_kafka_destination *destination)
{
    if (TAILQ_FIRST(&destination->letters)->compressed)
        return &sink->compressing;
    return destination->suspects > 0 ? &sink->trial : &sink->main;
}

/* Negative if the library picks one at random. The partitions must have been counted. */
static int32_t expected_partition(const tide_kafka_sink *sink, const tide_kafka_letter *letter)
{
    const tide_kafka_destination *self = letter->destination;
    tide_bytes key = letter->record->key;
    if (self->first_batches.partition_count == 1)
        return 0;
    return key.data && sink->partitioner ? sink->partitioner(self->topic, key.data, key.size,
                                                             self->first_batches.partition_count, NULL, NULL)
                                         : RD_KAFKA_PARTITION_UA;
}

/* A record that was sent before the partitions were counted holds up only its own partition from then on. */
static void locate_first(const tide_kafka_sink *sink, tide_kafka_destination *self)
{
    tide_kafka_letter *first = TAILQ_FIRST(&self->letters);
    if (!first->sent || !first->alone || first->producer != &sink->main ||
        !self->first_batches.partition_count)
        return;
    first->alone = false;
    first->partition = expected_partition(sink, first);
    tide_kafka_first_batches_begin(&self->first_batches, first->partition);
}

/* Returns whether the next may follow. */
static bool send_next(tide_kafka_sink *sink, tide_kafka_destination *self)
{
    tide_kafka_letter *letter = self->unsent;
    tide_kafka_producer *producer = tide_kafka_destination_producer(sink, self);
    letter->alone = producer != &sink->main || !self->first_batches.partition_count;
    if (letter->alone || TAILQ_FIRST(&self->letters)->alone
            ? self->under_way.messages > 0
            : self->under_way.messages >= MOST_UNDER_WAY || self->under_way.bytes >= MOST_UNDER_WAY_BYTES)
        return false;
    if (!producer->client || producer->stopped_ms)
        return false;

    letter->partition = letter->alone ? RD_KAFKA_PARTITION_UA : expected_partition(sink, letter);
    if (!tide_kafka_first_batches_begin(&self->first_batches, letter->partition)) {
        self->skipped = self->skipped ? self->skipped : letter; /* its partition may have no leader */
        advance(self);
        return true;
    }

    letter->producer = producer;
    rd_kafka_resp_err_t code = produce(sink, letter);
    if (code)
        tide_kafka_first_batches_end(&self->first_batches, letter->partition);
    if (code == RD_KAFKA_RESP_ERR__QUEUE_FULL && producer->under_way > 0)
        return false;
    letter->sent = true;
    advance(self);
    if (code == RD_KAFKA_RESP_ERR_MSG_SIZE_TOO_LARGE) {
        refuse(sink, letter, code, "; raise message.max.bytes in the connector's properties");
    } else if (code == RD_KAFKA_RESP_ERR__QUEUE_FULL) {
        refuse(sink, letter, code, "; raise queue.buffering.max.kbytes in the connector's properties");
    } else if (code) {
        fail(sink, letter, code);
    } else {
        producer->under_way++;
        self->under_way.messages++;
        self->under_way.bytes += letter->size;
    }
    return !self->halted;
}

/* An idempotent producer sends one request for a partition at a time, and its thread spins while records wait
 * behind that. So records go in waves, each once the last is confirmed. */
void tide_kafka_destination_flush(tide_kafka_sink *sink, tide_kafka_destination *destination, int64_t now_ms)
{
    if (destination->halted && destination->under_way.messages == 0) {
        destination->halted = false;
        destination->unsent = TAILQ_FIRST(&destination->letters);
        destination->skipped = NULL;
        for (tide_kafka_letter *letter = destination->unsent; letter; letter = TAILQ_NEXT(letter, link))
            letter->sent = false;
    }
    if (!destination->unsent || destination->halted || now_ms < destination->retry_at_ms ||
        (destination->under_way.messages > 0 && now_ms - destination->wave_ms < LONGEST_WAVE_MS))
        return;
    if (tide_kafka_lookup_is_needed(sink, destination))
        return;
    locate_first(sink, destination);
    destination->wave_ms = now_ms;
    while (destination->unsent && send_next(sink, destination)) {
    }
}
