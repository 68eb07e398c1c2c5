/* No report, listing or log line shows a secret. */
#include "config/describe.h"
#include "fixture.h"

static void assert_kept_secret(void **state, const tide_blueprint *blueprint)
{
    assert_lacks(report_of(state), "canary");
    tide_buffer values = {0};
    tide_blueprint_write_values(blueprint, NULL, false, &values);
    assert_lacks(tide_buffer_text(&values), "canary");
    tide_buffer_free(&values);
}

static void a_secret_is_masked_in_the_listing_and_in_the_log(void **state)
{
    static const char *const documents[] = {
        "connectors.default.url: redis://user:canary123@host:6379/0",
        "connectors.default.url: redis://:c%61nary123@host",
        "connectors.default.url: redis://host?db=1&password=canary123",
        "connectors.default.url: redis://:canary123@host:port",
        "connectors.default.url: ${file:secret}",
        "connectors.default.url: redis://:${file:secret}@host",
        "connectors.default.properties: {sasl.password: canary123}",
        "connectors.default.properties: {ssl.key.pem: canary123}",
        "shop.labels: {X-Api-Key: canary123}",
        "shop.pin: canary123",
        "shop.open: ${file:secret}",
        "shop.motto: jdbc:postgresql://user:canary123@host/db",
        "shop.motto: host=db password=${DB_PASSWORD}",
        "shop.tags: [a, 'amqp://u:canary123@host']",
        "mail: {smtp: {password: canary123}}",
    };
    write_file("secret", tide_text("canary123\n"));
    for (size_t index = 0; index < TIDE_COUNT_OF(documents); index++) {
        const tide_blueprint *blueprint =
            start(state, .yaml = documents[index], .variables = STRINGS("DB_PASSWORD=canary123"));
        assert_kept_secret(state, blueprint);
        char line[] = "the broker refused canary123";
        tide_logger *logger = tide_logger_create(TIDE_OPTIONS(tide_logger_options, .level = TIDE_LOG_INFO));
        assert_int_equal(tide_blueprint_hide_secrets(blueprint, logger), TIDE_OK);
        tide_logger_redact(logger, line);
        tide_logger_destroy(logger);
        if (strstr(line, "canary"))
            fail_msg("the log shows the secret in %s", documents[index]);
    }
}

static void a_secret_in_a_malformed_setting_is_not_quoted(void **state)
{
    static const char *const documents[] = {
        "connectors.default.url: redis://user:canary123",
        "connectors.default.url: redis://:canary/123@host",
        "connectors.default.url: redis://canary123@host",
        "connectors.default.url: user:canary123@host",
        "connectors.default: redis://:canary123@host",
        "connectors.default.pasword: canary123",
        "connectors.default.properties.sasl.pasword: canary123",
        "connectors.default: {password:canary123}",
        "connectors.default.properties: {sasl.password:canary123}",
        "connectors.default.properties: sasl.password=canary123",
        "consumers.orders.connector: redis://:canary123@host",
        "consumers.orders.concurrency: redis://:canary123@host",
        "shop.pin: 'canary123",
        "shop.pin: ${PIN:canary123}",
        "shop.pin: *canary123",
        "shop.pin: !canary123",
    };
    for (size_t index = 0; index < TIDE_COUNT_OF(documents); index++) {
        assert_kept_secret(state, start(state, .yaml = documents[index]));
        assert_kept_secret(state, start(state, .yaml = documents[index],
                                        .sets = STRINGS("connectors.default.url=kafka://h")));
    }
    assert_kept_secret(state, start(state, .sets = STRINGS("shop.pin:canary123", "redis://:canary123@host")));
}

static void what_is_no_secret_stays_readable(void **state)
{
    write_file("threads", tide_text("12"));
    const tide_blueprint *blueprint =
        start(state, .yaml = "connectors.default.url: redis://user:canary123@host:1/0\n"
                             "consumers.orders.concurrency: ${file:threads}");
    tide_buffer values = {0};
    tide_blueprint_write_values(blueprint, NULL, true, &values);
    assert_contains(tide_buffer_text(&values),
                    "{\"value\": \"redis://user:***@host:1/0\", \"origin\": \"<yaml>:1\"}");
    assert_contains(tide_buffer_text(&values), "{\"value\": \"12\", \"origin\": \"<yaml>:2\"}");
    tide_buffer_free(&values);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FIXTURE_TEST(a_secret_is_masked_in_the_listing_and_in_the_log),
        FIXTURE_TEST(a_secret_in_a_malformed_setting_is_not_quoted),
        FIXTURE_TEST(what_is_no_secret_stays_readable),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
