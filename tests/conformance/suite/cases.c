/* What every connector must do. */
#include "hosts.h"

#include <pthread.h>
#include <stdio.h>

enum {
    DEFAULT_TIMEOUT_MS = 60000
};

/* Ends the case as skipped unless the subject has all these features. */
static void require(unsigned features)
{
    if (tide_suite_subject.unsupported & features)
        skip();
}

static void assert_same_bytes(tide_bytes got, tide_bytes expected)
{
    assert_int_equal(got.data == NULL, expected.data == NULL);
    assert_int_equal(got.size, expected.size);
    assert_true(tide_bytes_equal(got, expected));
}

static void bytes_nulls_and_repeated_headers_survive(void **state)
{
    test_broker *broker = *state;
    static const unsigned char large[300000] = {1, 2, 3};
    const tide_bytes binary = {"\0\xff\r\n\0", 5};
    const tide_bytes empty = {"", 0};
    const tide_header headers[] = {{tide_text("a"), tide_text("1")},
                                   {tide_text("null"), {0}},
                                   {tide_text("a"), tide_text("2")},
                                   {tide_text("empty"), empty},
                                   {tide_text("key"), binary},
                                   {tide_text("payload"), tide_text("p")},
                                   {tide_text("tidemill-error"), tide_text("e")}};
    tide_record records[] = {
        {.key = binary,
         .payload = binary,
         .headers = headers,
         .header_count = sizeof headers / sizeof *headers},
        {.key = {0}, .payload = tide_text("no key")},
        {.key = empty, .payload = empty},
        {.key = tide_text("tombstone"), .payload = {0}},
        {.key = tide_text("large"), .payload = {large, sizeof large}},
    };
    const size_t count = sizeof records / sizeof *records;
    int64_t before_ms = tide_wall_ms();
    for (size_t i = 0; i < count; i++)
        records[i].destination = broker->topic;
    tide_suite_publish(broker, records, count);

    test_reader *reader = tide_suite_open_reader(broker, .mode = TIDE_READ_GROUP);
    tide_suite_read_until(reader, count);
    for (size_t i = 0; i < count; i++) {
        const tide_message *message = &reader->messages[i];
        assert_string_equal(message->partition->source, broker->topic);
        assert_same_bytes(message->key, records[i].key);
        assert_same_bytes(message->payload, records[i].payload);
        assert_false(message->flags & TIDE_MESSAGE_FLAT);
        assert_in_range(message->time_ms, before_ms, tide_wall_ms());
        assert_int_equal(message->header_count, records[i].header_count);
        for (size_t h = 0; h < records[i].header_count; h++) {
            assert_same_bytes(message->headers[h].name, headers[h].name);
            assert_same_bytes(message->headers[h].value, headers[h].value);
        }
    }
}

static void messages_come_in_order_and_within_the_room(void **state)
{
    test_broker *broker = *state;
    const size_t count = 3000;
    tide_suite_publish_numbers(broker, broker->topic, 0, count);
    test_reader *reader = tide_suite_open_reader(broker, .mode = TIDE_READ_GROUP);
    REPEAT_UNTIL(reader->connected && reader->partitions > 0, tide_suite_poll_reader(reader, 0, 0));
    REPEAT_UNTIL(reader->count >= 20, tide_suite_poll_reader(reader, 7, SIZE_MAX / 2));
    REPEAT_UNTIL(reader->count >= 40, tide_suite_poll_reader(reader, 100, 8));
    tide_suite_read_until(reader, count);
    for (size_t i = 0; i < count; i++)
        assert_int_equal(tide_suite_number_of(&reader->messages[i]), i);
    for (size_t i = 1; i < count; i++) {
        tide_position earlier = reader->messages[i - 1].position;
        tide_position later = reader->messages[i].position;
        assert_true(earlier.major < later.major ||
                    (earlier.major == later.major && earlier.minor < later.minor));
    }
}

static void only_unacknowledged_messages_are_redelivered_and_keep_their_id(void **state)
{
    test_broker *broker = *state;
    tide_suite_publish_numbers(broker, broker->topic, 0, 10);
    test_reader *first = tide_suite_open_reader(broker, .mode = TIDE_READ_GROUP);
    tide_suite_read_until(first, 10);
    char id[TIDE_MESSAGE_ID_SIZE];
    tide_message_id(&first->messages[4], id);
    tide_suite_acknowledge(first, 5, 4);
    tide_suite_acknowledge(first, 1, 3);
    tide_suite_close_reader(first);

    test_reader *second = tide_suite_open_reader(broker, .mode = TIDE_READ_GROUP);
    tide_suite_read_until(second, 3);
    assert_string_equal(tide_message_id(&second->messages[1], (char[TIDE_MESSAGE_ID_SIZE]){0}), id);
    assert_int_equal(second->messages[1].redeliveries, 0);
    tide_suite_read_to_end(second);
    tide_suite_assert_numbers(second, 0, 4, 9);
}

static void an_unpinned_message_can_still_be_acknowledged(void **state)
{
    test_broker *broker = *state;
    tide_suite_publish_numbers(broker, broker->topic, 0, 3);
    test_reader *first = tide_suite_open_reader(broker, .mode = TIDE_READ_GROUP);
    tide_suite_read_until(first, 3);
    first->messages[1].key = first->messages[1].payload = tide_text("1");
    broker->connector->source->unpin(first->source, &first->messages[1]);
    assert_null(first->messages[1].buffer);
    tide_suite_acknowledge(first, 1, 1);
    tide_suite_close_reader(first);

    test_reader *second = tide_suite_open_reader(broker, .mode = TIDE_READ_GROUP);
    tide_suite_read_to_end(second);
    tide_suite_assert_numbers(second, 0, 2);
}

static void each_group_gets_every_message(void **state)
{
    require(TIDE_CONFORMANCE_SEVERAL_GROUPS);
    test_broker *broker = *state;
    tide_suite_publish_numbers(broker, broker->topic, 0, 3);
    for (size_t i = 0; i < 2; i++) {
        test_reader *reader = tide_suite_open_reader(broker, .group = i == 0 ? "billing" : "audit");
        tide_suite_read_to_end(reader);
        tide_suite_assert_numbers(reader, 0, 1, 2);
    }
}

static void a_group_that_starts_at_latest_skips_the_backlog(void **state)
{
    require(TIDE_CONFORMANCE_START_AT_LATEST);
    test_broker *broker = *state;
    tide_suite_publish_numbers(broker, broker->topic, 0, 3);
    test_reader *reader = tide_suite_open_reader(broker, .start_at_latest = true);
    tide_suite_read_to_end(reader);
    tide_suite_publish_numbers(broker, broker->topic, 3, 2);
    tide_suite_read_until(reader, 2);
    tide_suite_assert_numbers(reader, 3, 4);
}

static void a_source_may_be_opened_before_its_topic_exists(void **state)
{
    require(TIDE_CONFORMANCE_MISSING_TOPICS);
    test_broker *broker = *state;
    test_reader *reader = tide_suite_open_reader(broker, .mode = TIDE_READ_GROUP);
    REPEAT_UNTIL(reader->connected, tide_suite_poll_reader(reader, 1, 1));
    tide_suite_publish_numbers(broker, broker->topic, 0, 2);
    tide_suite_read_until(reader, 2);
    tide_suite_assert_numbers(reader, 0, 1);
}

static void one_source_reads_several_topics(void **state)
{
    require(TIDE_CONFORMANCE_SEVERAL_SOURCES);
    test_broker *broker = *state;
    tide_suite_publish_numbers(broker, broker->topic, 0, 5);
    tide_suite_publish_numbers(broker, broker->other_topic, 100, 5);
    test_reader *reader = tide_suite_open_reader(broker, .source_count = 2);
    tide_suite_read_until(reader, 10);
    size_t expected[] = {0, 100};
    for (size_t i = 0; i < 10; i++) {
        const tide_message *message = &reader->messages[i];
        assert_int_equal(tide_suite_number_of(message),
                         expected[strcmp(message->partition->source, broker->topic) != 0]++);
    }
}

static void add_lag(const char *source, int32_t partition, int64_t lag, void *total)
{
    (void)source;
    (void)partition;
    *(int64_t *)total += lag;
}

/* `measure_lag` is optional, so a connector without it agrees with any figure. */
static bool measured_lag_is(const test_reader *reader, int64_t expected)
{
    int64_t total = 0;
    tide_error error;
    const test_broker *broker = reader->broker;
    if (!broker->connector->measure_lag)
        return true;
    if (broker->connector->measure_lag(broker->connection, &reader->options, tide_suite_subject.timeout_ms,
                                       add_lag, &total, &error))
        fail_msg("%s", error.message);
    return total == expected;
}

static void lag_counts_what_is_unfinished(void **state)
{
    test_broker *broker = *state;
    tide_suite_publish_numbers(broker, broker->topic, 0, 10);
    test_reader *reader = tide_suite_open_reader(broker, .mode = TIDE_READ_GROUP);
    tide_suite_read_until(reader, 6);
    tide_suite_acknowledge(reader, 0, 4);
    REPEAT_UNTIL(reader->lag == 6, tide_suite_poll_reader(reader, 0, 0));
    REPEAT_UNTIL(measured_lag_is(reader, 6), tide_suite_poll_reader(reader, 0, 0));
    tide_suite_read_to_end(reader);
    REPEAT_UNTIL(reader->lag == 0 && measured_lag_is(reader, 0), tide_suite_poll_reader(reader, 0, 0));
}

static void a_source_with_unread_messages_has_not_caught_up(void **state)
{
    test_broker *broker = *state;
    tide_suite_publish_numbers(broker, broker->topic, 0, 2);
    test_reader *reader = tide_suite_open_reader(broker, .mode = TIDE_READ_GROUP);
    assert_false(broker->connector->source->caught_up(reader->source));
    tide_suite_read_to_end(reader);
    tide_suite_publish_numbers(broker, broker->topic, 2, 1);
    assert_false(broker->connector->source->caught_up(reader->source));
    tide_suite_read_to_end(reader);
    tide_suite_assert_numbers(reader, 0, 1, 2);
}

static void an_observer_disturbs_no_group(void **state)
{
    require(TIDE_CONFORMANCE_OBSERVE);
    test_broker *broker = *state;
    tide_suite_publish_numbers(broker, broker->topic, 0, 3);
    const tide_read_mode modes[] = {TIDE_READ_OBSERVE, TIDE_READ_GROUP, TIDE_READ_OBSERVE};
    for (size_t i = 0; i < 3; i++) {
        test_reader *reader = tide_suite_open_reader(broker, .mode = modes[i]);
        tide_suite_read_to_end(reader);
        tide_suite_assert_numbers(reader, 0, 1, 2);
        tide_suite_close_reader(reader);
    }
}

static void a_sweep_offers_what_is_unacknowledged_and_stops_at_the_end(void **state)
{
    require(TIDE_CONFORMANCE_SWEEP);
    test_broker *broker = *state;
    tide_suite_publish_numbers(broker, broker->topic, 0, 5);
    test_reader *first = tide_suite_open_reader(broker, .mode = TIDE_READ_SWEEP);
    tide_suite_read_until(first, 1);
    tide_suite_publish_numbers(broker, broker->topic, 5, 1);
    tide_suite_read_to_end(first);
    tide_suite_assert_numbers(first, 0, 1, 2, 3, 4);
    tide_suite_acknowledge(first, 1, 1);
    tide_suite_acknowledge(first, 3, 2);
    tide_suite_close_reader(first);

    test_reader *second = tide_suite_open_reader(broker, .mode = TIDE_READ_SWEEP);
    tide_suite_read_to_end(second);
    tide_suite_assert_numbers(second, 0, 2, 5);
}

static void a_sweep_of_a_missing_topic_is_empty(void **state)
{
    require(TIDE_CONFORMANCE_SWEEP | TIDE_CONFORMANCE_MISSING_TOPICS);
    test_reader *reader = tide_suite_open_reader(*state, .mode = TIDE_READ_SWEEP);
    tide_suite_read_to_end(reader);
    assert_int_equal(reader->count, 0);
}

static void *wake_both(void *data)
{
    const test_reader *reader = data;
    reader->broker->connector->source->wake(reader->source);
    reader->broker->connector->sink->wake(reader->broker->sink);
    return NULL;
}

/* A wake that is lost leaves a poll waiting for its whole timeout, which is twice what the case allows. */
static void a_wake_from_another_thread_ends_a_poll(void **state)
{
    test_broker *broker = *state;
    const int timeout_ms = tide_suite_subject.timeout_ms;
    tide_suite_publish_numbers(broker, broker->topic, 0, 1);
    test_reader *reader = tide_suite_open_reader(broker, .mode = TIDE_READ_GROUP);
    tide_suite_read_to_end(reader);
    for (size_t round = 0; round < 50; round++) {
        int64_t start_ms = tide_monotonic_ms();
        pthread_t thread;
        assert_int_equal(pthread_create(&thread, NULL, wake_both, reader), 0);
        tide_status source_status =
            broker->connector->source->poll(reader->source, (tide_room){1, 1}, 2 * timeout_ms, NULL);
        tide_status sink_status = broker->connector->sink->poll(broker->sink, 2 * timeout_ms, NULL);
        pthread_join(thread, NULL);
        assert_int_equal(source_status, TIDE_OK);
        assert_int_equal(sink_status, TIDE_OK);
        if (tide_monotonic_ms() - start_ms > timeout_ms)
            fail_msg("%s", "a poll did not return when it was woken");
    }
}

static void poll_both(test_reader *one, test_reader *other)
{
    tide_suite_poll_reader(one, 5, SIZE_MAX / 2);
    tide_suite_acknowledge(one, 0, one->count);
    tide_suite_poll_reader(other, 5, SIZE_MAX / 2);
    tide_suite_acknowledge(other, 0, other->count);
}

static void two_members_never_get_the_same_message(void **state)
{
    test_broker *broker = *state;
    enum {
        COUNT = 200
    };
    tide_suite_publish_numbers(broker, broker->topic, 0, COUNT / 2);
    test_reader *one = tide_suite_open_reader(broker, .mode = TIDE_READ_GROUP);
    tide_suite_read_until(one, 10);
    test_reader *other = tide_suite_open_reader(broker, .mode = TIDE_READ_GROUP);
    REPEAT_UNTIL(other->connected && one->count + other->count >= COUNT / 2, poll_both(one, other));
    tide_suite_close_reader(one);
    tide_suite_publish_numbers(broker, broker->topic, COUNT / 2, COUNT / 2);
    tide_suite_read_to_end(other);

    bool seen[COUNT] = {false};
    assert_int_equal(one->count + other->count, COUNT);
    for (size_t i = 0; i < COUNT; i++) {
        size_t number = i < one->count ? one->numbers[i] : other->numbers[i - one->count];
        assert_false(seen[number]);
        seen[number] = true;
    }
}

int tide_conformance_run(const tide_conformance *subject)
{
    if (!subject->connector || !subject->url) {
        (void)fputs("tide_conformance_run: set both .connector and .url\n", stderr);
        return 1;
    }
    tide_suite_subject = *subject;
    if (subject->timeout_ms <= 0)
        tide_suite_subject.timeout_ms = DEFAULT_TIMEOUT_MS;
#define CASE(name) cmocka_unit_test_setup_teardown(name, tide_suite_set_up, tide_suite_tear_down)
    const struct CMUnitTest tests[] = {
        CASE(bytes_nulls_and_repeated_headers_survive),
        CASE(messages_come_in_order_and_within_the_room),
        CASE(only_unacknowledged_messages_are_redelivered_and_keep_their_id),
        CASE(an_unpinned_message_can_still_be_acknowledged),
        CASE(each_group_gets_every_message),
        CASE(a_group_that_starts_at_latest_skips_the_backlog),
        CASE(a_source_may_be_opened_before_its_topic_exists),
        CASE(one_source_reads_several_topics),
        CASE(lag_counts_what_is_unfinished),
        CASE(a_source_with_unread_messages_has_not_caught_up),
        CASE(an_observer_disturbs_no_group),
        CASE(a_sweep_offers_what_is_unacknowledged_and_stops_at_the_end),
        CASE(a_sweep_of_a_missing_topic_is_empty),
        CASE(a_wake_from_another_thread_ends_a_poll),
        CASE(two_members_never_get_the_same_message),
    };
    return cmocka_run_group_tests_name(subject->connector->name, tests, NULL, NULL);
}
