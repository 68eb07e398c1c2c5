/* The hosts' callbacks, and the steps that the cases are written in. */
#include "hosts.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <tidemill/blueprint.h>

#define WINDOW_BYTES ((size_t)32 << 20)

tide_conformance tide_suite_subject;

static void check(tide_status status, const tide_error *error)
{
    if (status != TIDE_OK)
        fail_msg("%s: %s", error->kind, error->message);
}

static void on_finished(tide_sink_host *host, tide_record *record, const tide_error *refusal)
{
    test_broker *broker = (test_broker *)host;
    if (refusal)
        fail_msg("%s refused a record: %s", record->destination, refusal->message);
    assert_true(broker->unconfirmed > 0);
    broker->unconfirmed--;
}

static void on_stalled(tide_sink_host *host, const char *destination, const char *problem)
{
    (void)host;
    print_message("stalled on %s: %s\n", destination ? destination : "everything", problem);
}

int tide_suite_set_up(void **state)
{
    test_broker *broker = calloc(1, sizeof *broker);
    assert_non_null(broker);
    const tide_conformance *subject = &tide_suite_subject;
    *state = broker;
    broker->host = (tide_sink_host){.finished = on_finished, .stalled = on_stalled};
    broker->connector = subject->connector;
    broker->blueprint = tide_blueprint_create();
    assert_int_equal(tide_blueprint_declare(broker->blueprint, broker->connector->options,
                                            broker->connector->option_count),
                     TIDE_OK);
    broker->options = (tide_connection_options){.name = "default",
                                                .url = subject->url,
                                                .blueprint = broker->blueprint,
                                                .app_name = "suite",
                                                .worker_id = "writer"};
    (void)snprintf(broker->topic, NAME_SIZE, "conformance-%016" PRIx64, tide_random_seed());
    (void)snprintf(broker->other_topic, NAME_SIZE, "conformance-%016" PRIx64, tide_random_seed());

    tide_error error = {0};
    if (subject->configure)
        check(subject->configure(broker->blueprint, subject->data, &error), &error);
    check(broker->connector->create(&broker->options, &broker->connection, &error), &error);
    check(broker->connector->sink->open(broker->connection, &broker->host, &broker->sink, &error), &error);
    return 0;
}

static void delete_topic(const char *name, bool exists)
{
    tide_error error = {0};
    if (exists && tide_suite_subject.delete_topic)
        check(tide_suite_subject.delete_topic(name, tide_suite_subject.data, &error), &error);
}

int tide_suite_tear_down(void **state)
{
    test_broker *broker = *state;
    for (size_t i = 0; i < broker->reader_count; i++) {
        test_reader *reader = broker->readers[i];
        if (reader->source)
            tide_suite_close_reader(reader);
        if (reader->connection != broker->connection)
            broker->connector->destroy(reader->connection);
        free(reader);
    }
    broker->connector->sink->close(broker->sink);
    broker->connector->destroy(broker->connection);
    tide_blueprint_destroy(broker->blueprint);
    delete_topic(broker->topic, broker->topic_exists);
    delete_topic(broker->other_topic, broker->other_topic_exists);
    free(broker);
    return 0;
}

static void poll_sink(test_broker *broker)
{
    tide_error error;
    check(broker->connector->sink->poll(broker->sink, POLL_MS, &error), &error);
}

static void ensure_topic(test_broker *broker, const char *name)
{
    bool *exists = strcmp(name, broker->topic) == 0 ? &broker->topic_exists : &broker->other_topic_exists;
    tide_error error = {0};
    if (!*exists && tide_suite_subject.create_topic)
        check(tide_suite_subject.create_topic(name, tide_suite_subject.data, &error), &error);
    *exists = true;
}

void tide_suite_publish(test_broker *broker, tide_record *records, size_t count)
{
    tide_error error;
    for (size_t i = 0; i < count; i++) {
        ensure_topic(broker, records[i].destination);
        tide_status status;
        REPEAT_UNTIL((status = broker->connector->sink->send(broker->sink, &records[i], &error)) !=
                         TIDE_NOT_YET,
                     poll_sink(broker));
        check(status, &error);
        broker->unconfirmed++;
    }
    REPEAT_UNTIL(broker->unconfirmed == 0, poll_sink(broker));
}

void tide_suite_publish_numbers(test_broker *broker, const char *topic, size_t first, size_t count)
{
    static tide_record records[MAX_MESSAGES];
    static char payloads[MAX_MESSAGES][24];
    for (size_t i = 0; i < count; i++) {
        (void)snprintf(payloads[i], sizeof payloads[i], "%zu", first + i);
        records[i] =
            (tide_record){.destination = topic, .key = tide_text("k"), .payload = tide_text(payloads[i])};
    }
    tide_suite_publish(broker, records, count);
}

static tide_message *on_deliver(tide_source_host *host)
{
    test_reader *reader = (test_reader *)host;
    assert_true(reader->count < MAX_MESSAGES);
    return &reader->messages[reader->count++];
}

static void on_assigned(tide_source_host *host, tide_partition *partition)
{
    assert_non_null(partition->source);
    partition->host_data = host;
    ((test_reader *)host)->partitions++;
}

static void on_revoking(tide_source_host *host, tide_partition *partition, bool lost)
{
    assert_ptr_equal(partition->host_data, host);
    assert_false(lost);
    ((test_reader *)host)->revoking++;
}

static void on_released(tide_source_host *host, tide_partition *partition)
{
    test_reader *reader = (test_reader *)host;
    assert_ptr_equal(partition->host_data, host);
    for (size_t i = 0; i < reader->count; i++)
        assert_true(reader->settled[i] || reader->messages[i].partition != partition);
    partition->host_data = NULL;
    reader->partitions--;
}

static void on_connectivity(tide_source_host *host, const char *problem)
{
    ((test_reader *)host)->connected = !problem;
}

static void on_lag(tide_source_host *host, tide_partition *partition, int64_t messages)
{
    assert_ptr_equal(partition->host_data, host);
    ((test_reader *)host)->lag = messages;
}

static void on_count(tide_source_host *host, tide_source_event event, uint64_t amount)
{
    (void)host;
    assert_true(event != TIDE_SOURCE_LOST || amount == 0);
}

test_reader *tide_suite_open_reader_with(test_broker *broker, tide_source_options options)
{
    test_reader *reader = calloc(1, sizeof *reader);
    assert_non_null(reader);
    assert_true(broker->reader_count < MAX_READERS);
    broker->readers[broker->reader_count++] = reader;
    reader->host = (tide_source_host){.deliver = on_deliver,
                                      .assigned = on_assigned,
                                      .revoking = on_revoking,
                                      .released = on_released,
                                      .connectivity = on_connectivity,
                                      .lag = on_lag,
                                      .count = on_count};
    reader->broker = broker;
    reader->lag = -1;
    reader->names[0] = broker->topic;
    reader->names[1] = broker->other_topic;
    options.sources = reader->names;
    options.source_count = options.source_count > 0 ? options.source_count : 1;
    options.max_in_flight = MAX_MESSAGES;
    options.max_in_flight_bytes = WINDOW_BYTES;
    if (!options.group)
        options.group = "workers";
    /* A Kafka group spans topics, so each test's has a name of its own. */
    (void)snprintf(reader->group, sizeof reader->group, "%s.%s", broker->topic, options.group);
    options.group = reader->group;
    reader->options = options;

    (void)snprintf(reader->worker_id, NAME_SIZE, "reader-%zu", broker->reader_count);
    reader->connection_options = broker->options;
    reader->connection_options.worker_id = reader->worker_id;
    reader->connection = broker->connection;
    tide_error error;
    if (!tide_suite_subject.in_process)
        check(broker->connector->create(&reader->connection_options, &reader->connection, &error), &error);
    check(broker->connector->source->open(reader->connection, &reader->options, &reader->host,
                                          &reader->source, &error),
          &error);
    return reader;
}

static void settle(test_reader *reader, size_t first, size_t count,
                   void (*how)(void *source, tide_message *const *messages, size_t count))
{
    static tide_message *messages[MAX_MESSAGES];
    size_t unsettled = 0;
    for (size_t i = first; i < first + count; i++) {
        if (!reader->settled[i]) {
            reader->numbers[i] = tide_suite_number_of(&reader->messages[i]);
            messages[unsettled++] = &reader->messages[i];
        }
        reader->settled[i] = true;
    }
    if (unsettled > 0)
        how(reader->source, messages, unsettled);
}

void tide_suite_acknowledge(test_reader *reader, size_t first, size_t count)
{
    settle(reader, first, count, reader->broker->connector->source->acknowledge);
}

void tide_suite_close_reader(test_reader *reader)
{
    const tide_source_ops *ops = reader->broker->connector->source;
    if (ops->stop_reading)
        ops->stop_reading(reader->source);
    settle(reader, 0, reader->count, ops->abandon);
    void *source = reader->source;
    reader->source = NULL;
    tide_error error;
    check(ops->close(source, tide_monotonic_ms() + tide_suite_subject.timeout_ms, &error), &error);
    assert_int_equal(reader->partitions, 0);
}

void tide_suite_poll_reader(test_reader *reader, size_t messages, size_t bytes)
{
    size_t before = reader->count;
    tide_error error;
    check(reader->broker->connector->source->poll(reader->source, (tide_room){messages, bytes}, POLL_MS,
                                                  &error),
          &error);
    assert_in_range(reader->count - before, 0, messages);
    for (size_t i = before, size = 0; i < reader->count; i++) {
        assert_true(size < bytes);
        size += tide_message_size(&reader->messages[i]);
        assert_ptr_equal(reader->messages[i].partition->host_data, &reader->host);
    }
}

void tide_suite_read_until(test_reader *reader, size_t count)
{
    REPEAT_UNTIL(reader->count >= count, tide_suite_poll_reader(reader, count - reader->count, WINDOW_BYTES));
}

static void take_all(test_reader *reader)
{
    tide_suite_poll_reader(reader, MAX_MESSAGES - reader->count, WINDOW_BYTES);
    if (reader->options.mode != TIDE_READ_SWEEP)
        tide_suite_acknowledge(reader, 0, reader->count);
}

void tide_suite_read_to_end(test_reader *reader)
{
    take_all(reader);
    REPEAT_UNTIL(reader->broker->connector->source->caught_up(reader->source), take_all(reader));
}

size_t tide_suite_number_of(const tide_message *message)
{
    size_t number = 0;
    for (size_t i = 0; i < message->payload.size; i++)
        number = (number * 10) + (size_t)(((const char *)message->payload.data)[i] - '0');
    return number;
}

void tide_suite_assert_numbers_are(const test_reader *reader, const size_t *numbers, size_t count)
{
    assert_int_equal(reader->count, count);
    for (size_t i = 0; i < count; i++)
        assert_int_equal(reader->settled[i] ? reader->numbers[i] : tide_suite_number_of(&reader->messages[i]),
                         numbers[i]);
}
