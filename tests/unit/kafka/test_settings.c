/* What librdkafka is told, and which settings are refused. Nothing here connects. */
#include "support/test.h"

#include <stdio.h>
#include <stdlib.h>
#include <tidemill/blueprint.h>
#include <tidemill/log.h>

#include "kafka/settings.h"

typedef struct fixture {
    const tide_connector *connector;
    tide_blueprint *blueprint;
    tide_connection_options options;
    void *connection;
    tide_error error;
} fixture;

static int set_up(void **state)
{
    static fixture self;
    self = (fixture){.connector = tide_connector_builtin("kafka://"), .blueprint = tide_blueprint_create()};
    self.options = (tide_connection_options){.name = "default",
                                             .blueprint = self.blueprint,
                                             .logger = tide_logger_create(NULL),
                                             .app_name = "shop"};
    *state = &self;
    return (int)tide_blueprint_declare(self.blueprint, self.connector->options, self.connector->option_count);
}

static int tear_down(void **state)
{
    fixture *self = *state;
    self->connector->destroy(self->connection);
    tide_logger_destroy(self->options.logger);
    tide_blueprint_destroy(self->blueprint);
    return 0;
}

static void set_property(fixture *self, const char *name, const char *value)
{
    char path[128];
    snprintf(path, sizeof path, "connectors.default.properties.%s", name);
    assert_int_equal(tide_blueprint_set(self->blueprint, path, value), TIDE_OK);
}

static tide_status create(fixture *self, const char *url)
{
    self->connector->destroy(self->connection);
    self->connection = NULL;
    self->options.url = url;
    return self->connector->create(&self->options, &self->connection, &self->error);
}

static void assert_refused(fixture *self, const char *url, const char *words)
{
    assert_int_equal(create(self, url), TIDE_INVALID);
    if (!strstr(self->error.message, words))
        fail_msg("\"%s\" is not in: %s", words, self->error.message);
}

static void assert_property(fixture *self, tide_kafka_role role, const char *name, const char *expected)
{
    tide_source_options source = {.consumer = "orders", .group = "billing"};
    rd_kafka_conf_t *conf = NULL;
    assert_int_equal(tide_kafka_configure(self->connection, role, &source, &conf, NULL), TIDE_OK);
    char *value = tide_kafka_property(conf, name);
    assert_string_equal(value, expected);
    free(value);
    rd_kafka_conf_destroy(conf);
}

static void the_url_gives_the_brokers_the_protocol_and_the_login(void **state)
{
    fixture *self = *state;
    assert_int_equal(create(self, "kafka://localhost,[::1]:1"), TIDE_OK);
    assert_string_equal(((tide_kafka_connection *)self->connection)->servers, "localhost:9092,[::1]:1");
    assert_property(self, TIDE_KAFKA_MEMBER, "security.protocol", "plaintext");

    assert_int_equal(create(self, "kafkas://localhost"), TIDE_OK);
    assert_property(self, TIDE_KAFKA_PRODUCER, "security.protocol", "ssl");
    assert_property(self, TIDE_KAFKA_PRODUCER, "ssl.endpoint.identification.algorithm", "https");

    assert_int_equal(create(self, "kafkas://ann:p%40ss@localhost"), TIDE_OK);
    assert_property(self, TIDE_KAFKA_STANDALONE, "security.protocol", "sasl_ssl");
    assert_property(self, TIDE_KAFKA_STANDALONE, "sasl.mechanisms", "PLAIN");
    assert_property(self, TIDE_KAFKA_STANDALONE, "sasl.password", "p@ss");
}

static void a_url_with_no_broker_or_with_a_path_is_refused(void **state)
{
    assert_refused(*state, "kafka://", "kafka://host:port");
    assert_refused(*state, "kafka://localhost/orders", "no path");
    assert_refused(*state, "kafka://ann:canary123@localhost?acks=1", "connectors.default.properties");
    assert_null(strstr(((fixture *)*state)->error.message, "canary123"));
}

static void properties_that_break_a_promise_are_refused_by_name(void **state)
{
    static const char *const refused[][2] = {
        {"enable.auto.commit", "true"},
        {"auto.commit.enable", "true"},
        {"enable.auto.offset.store", "true"},
        {"auto.offset.reset", "latest"},
        {"topic.auto.offset.reset", "latest"},
        {"isolation.level", "read_uncommitted"},
        {"group.id", "other"},
        {"enable.idempotence", "false"},
        {"acks", "1"},
        {"request.required.acks", "0"},
        {"retries", "0"},
        {"delivery.timeout.ms", "1000"},
        {"transactional.id", "t"},
        {"bootstrap.servers", "localhost"},
    };
    for (size_t i = 0; i < sizeof refused / sizeof *refused; i++) {
        set_property(*state, refused[i][0], refused[i][1]);
        assert_refused(*state, "kafka://localhost", refused[i][0]);
        assert_refused(*state, "kafka://localhost", "is refused: ");
        tear_down(state);
        set_up(state);
    }
}

static void a_property_may_repeat_what_tidemill_sets(void **state)
{
    set_property(*state, "acks", "-1");
    set_property(*state, "enable.auto.commit", "false");
    set_property(*state, "enable.idempotence", "true");
    assert_int_equal(create(*state, "kafka://localhost"), TIDE_OK);
}

static void a_property_replaces_a_default_and_a_consumer_has_the_last_word(void **state)
{
    fixture *self = *state;
    set_property(self, "session.timeout.ms", "30000");
    set_property(self, "fetch.wait.max.ms", "7");
    tide_blueprint_set(self->blueprint, "consumers.orders.properties.fetch.wait.max.ms", "8");
    assert_int_equal(create(self, "kafka://localhost"), TIDE_OK);
    assert_property(self, TIDE_KAFKA_MEMBER, "session.timeout.ms", "30000");
    assert_property(self, TIDE_KAFKA_MEMBER, "fetch.wait.max.ms", "8");
    assert_property(self, TIDE_KAFKA_MEMBER, "partition.assignment.strategy", "cooperative-sticky");
}

static void the_session_outlasts_a_coordinator_failover_but_not_the_poll_interval(void **state)
{
    assert_int_equal(create(*state, "kafka://localhost"), TIDE_OK);
    assert_property(*state, TIDE_KAFKA_MEMBER, "session.timeout.ms", "45000");
    assert_property(*state, TIDE_KAFKA_MEMBER, "socket.timeout.ms", "10000");

    set_property(*state, "max.poll.interval.ms", "20000");
    assert_int_equal(create(*state, "kafka://localhost"), TIDE_OK);
    assert_property(*state, TIDE_KAFKA_MEMBER, "session.timeout.ms", "20000");
}

static void destinations_share_no_limit_on_their_records(void **state)
{
    assert_int_equal(create(*state, "kafka://localhost"), TIDE_OK);
    assert_property(*state, TIDE_KAFKA_PRODUCER, "queue.buffering.max.messages", "2147483647");
}

static void each_consumer_gets_an_instance_id_of_its_own(void **state)
{
    fixture *self = *state;
    set_property(self, "group.instance.id", "pod-0");
    assert_int_equal(create(self, "kafka://localhost"), TIDE_OK);
    assert_property(self, TIDE_KAFKA_MEMBER, "group.instance.id", "pod-0-orders");
    assert_property(self, TIDE_KAFKA_STANDALONE, "group.instance.id", "");

    tide_blueprint_set(self->blueprint, "consumers.orders.properties.group.instance.id", "mine");
    assert_property(self, TIDE_KAFKA_MEMBER, "group.instance.id", "mine");
}

static void an_unknown_property_is_named_with_the_version_of_the_library(void **state)
{
    set_property(*state, "sasl.pasword", "canary123");
    assert_refused(*state, "kafka://localhost", "sasl.pasword");
    assert_refused(*state, "kafka://localhost", rd_kafka_version_str());
    assert_null(strstr(((fixture *)*state)->error.message, "canary123"));
}

static void properties_that_contradict_each_other_fail_without_a_broker(void **state)
{
    set_property(*state, "max.poll.interval.ms", "1000");
    assert_refused(*state, "kafka://localhost", "session.timeout.ms");
}

static void a_missing_certificate_fails_without_a_broker(void **state)
{
    set_property(*state, "ssl.ca.location", "/nonexistent/ca.pem");
    assert_refused(*state, "kafkas://localhost", "ssl.ca.location");
}

static void a_property_cannot_turn_off_the_tls_of_the_url(void **state)
{
    set_property(*state, "security.protocol", "sasl_plaintext");
    assert_refused(*state, "kafkas://localhost", "asks for TLS");
}

int main(void)
{
#define CASE(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)
    const struct CMUnitTest tests[] = {
        CASE(the_url_gives_the_brokers_the_protocol_and_the_login),
        CASE(a_url_with_no_broker_or_with_a_path_is_refused),
        CASE(properties_that_break_a_promise_are_refused_by_name),
        CASE(a_property_may_repeat_what_tidemill_sets),
        CASE(a_property_replaces_a_default_and_a_consumer_has_the_last_word),
        CASE(the_session_outlasts_a_coordinator_failover_but_not_the_poll_interval),
        CASE(destinations_share_no_limit_on_their_records),
        CASE(each_consumer_gets_an_instance_id_of_its_own),
        CASE(an_unknown_property_is_named_with_the_version_of_the_library),
        CASE(properties_that_contradict_each_other_fail_without_a_broker),
        CASE(a_missing_certificate_fails_without_a_broker),
        CASE(a_property_cannot_turn_off_the_tls_of_the_url),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
