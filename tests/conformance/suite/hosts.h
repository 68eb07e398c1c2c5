/* The suite's side of the connector interface: a reader and a writer that check its contract as they go. */
#ifndef CONFORMANCE_HOSTS_H
#define CONFORMANCE_HOSTS_H

/* cmocka expects its includer to provide these. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <string.h>
#include <tidemill/conformance.h>
#include <tidemill/sys/support.h>

enum {
    NAME_SIZE = 96,
    MAX_MESSAGES = 4096,
    MAX_READERS = 4,
    POLL_MS = 10
};

/* The connector under test, with the defaults filled in. */
extern tide_conformance tide_suite_subject;

/* Repeats `step` until `condition` holds, and fails the test at the subject's timeout. */
#define REPEAT_UNTIL(condition, step)                                                                     \
    for (int64_t deadline_ms = tide_monotonic_ms() + tide_suite_subject.timeout_ms; !(condition); (step)) \
        if (tide_monotonic_ms() > deadline_ms)                                                            \
    fail_msg("gave up waiting until %s", #condition)

typedef struct test_broker test_broker;

typedef struct test_reader {
    tide_source_host host;
    test_broker *broker;
    tide_connection_options connection_options;
    void *connection; /* its own, as a second worker would have, unless the broker is in process */
    char worker_id[NAME_SIZE];
    char group[2 * NAME_SIZE];
    const char *names[2];
    tide_source_options options;
    void *source;
    bool connected;
    size_t partitions;
    size_t revoking;
    int64_t lag;
    size_t count; /* delivered so far */
    tide_message messages[MAX_MESSAGES];
    bool settled[MAX_MESSAGES];
    size_t numbers[MAX_MESSAGES]; /* of the settled messages, whose bytes are gone */
} test_reader;

/* A test's state: a connection, and names that no other test uses. */
struct test_broker {
    tide_sink_host host;
    const tide_connector *connector;
    tide_blueprint *blueprint;
    tide_connection_options options;
    void *connection;
    void *sink;
    size_t unconfirmed;
    char topic[NAME_SIZE];
    char other_topic[NAME_SIZE];
    bool topic_exists;
    bool other_topic_exists;
    test_reader *readers[MAX_READERS];
    size_t reader_count;
};

/* They make and free the test_broker in `*state`. */
int tide_suite_set_up(void **state);
int tide_suite_tear_down(void **state);

/* Both return once the broker has confirmed. The second sends the payloads "<first>", "<first + 1>" and so
 * on, under one key, so that they share a partition. */
void tide_suite_publish(test_broker *broker, tide_record *records, size_t count);
void tide_suite_publish_numbers(test_broker *broker, const char *topic, size_t first, size_t count);

/* What `options` leaves zero is the broker's topic, the group "workers" and a large window. */
#define tide_suite_open_reader(broker, ...) \
    tide_suite_open_reader_with(broker, (tide_source_options){.consumer = "suite", __VA_ARGS__})
test_reader *tide_suite_open_reader_with(test_broker *broker, tide_source_options options);

/* Abandons what is unsettled. */
void tide_suite_close_reader(test_reader *reader);

/* One poll, which must respect the room. */
void tide_suite_poll_reader(test_reader *reader, size_t messages, size_t bytes);

/* Polls until `count` messages have been delivered in total. */
void tide_suite_read_until(test_reader *reader, size_t count);

/* Polls until the source says that it has caught up, and acknowledges all unless it is a sweep. */
void tide_suite_read_to_end(test_reader *reader);

void tide_suite_acknowledge(test_reader *reader, size_t first, size_t count);

/* The number in a message's payload, which is in decimal. */
size_t tide_suite_number_of(const tide_message *message);

/* The reader has been given exactly these numbers, in this order. */
#define tide_suite_assert_numbers(reader, ...)                           \
    tide_suite_assert_numbers_are(reader, (const size_t[]){__VA_ARGS__}, \
                                  sizeof((const size_t[]){__VA_ARGS__}) / sizeof(size_t))
void tide_suite_assert_numbers_are(const test_reader *reader, const size_t *numbers, size_t count);

#endif
