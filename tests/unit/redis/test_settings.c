/* What the connector makes of its URLs and keys. Nothing here connects. */
#include "redis/client/settings.h"
#include "redis/connector.h"
#include "support/test.h"

#include <tidemill/blueprint.h>

static tide_connection_options options = {.name = "default", .worker_id = "w"};

static tide_redis_settings *accepted(const char *url)
{
    void *settings = NULL;
    tide_error error;
    options.url = url;
    if (tide_redis_connector.create(&options, &settings, &error) != TIDE_OK)
        fail_msg("%s: %s", url, error.message);
    return settings;
}

static void assert_refused(const char *url, const char *advice)
{
    void *settings = NULL;
    tide_error error;
    options.url = url;
    assert_int_equal(tide_redis_connector.create(&options, &settings, &error), TIDE_INVALID);
    if (!strstr(error.message, advice) || strstr(error.message, "canary123"))
        fail_msg("%s: %s", url, error.message);
}

static void each_form_of_url_is_read(void **state)
{
    (void)state;
    static const struct {
        const char *url;
        tide_redis_deployment deployment;
        tide_redis_address last_seed;
        uint64_t database;
        bool tls;
    } cases[] = {
        {"redis://localhost", TIDE_REDIS_SINGLE, {"localhost", 6379}, 0, false},
        {"valkeys://u:p@[::1]:7000/3", TIDE_REDIS_SINGLE, {"::1", 7000}, 3, true},
        {"redis+unix:///run/r.sock?db=2", TIDE_REDIS_SINGLE, {"/run/r.sock", 0}, 2, false},
        {"redis+sentinel://localhost:1,localhost/main/4",
         TIDE_REDIS_SENTINEL,
         {"localhost", 26379},
         4,
         false},
        {"rediss+sentinel://localhost/main", TIDE_REDIS_SENTINEL, {"localhost", 26379}, 0, true},
        {"valkey+cluster://localhost:1,localhost:2/", TIDE_REDIS_CLUSTER, {"localhost", 2}, 0, false},
        {"valkey+cluster://localhost/1", TIDE_REDIS_CLUSTER, {"localhost", 6379}, 1, false},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        tide_redis_settings *settings = accepted(cases[i].url);
        assert_int_equal(settings->deployment, cases[i].deployment);
        assert_true(
            tide_redis_address_equal(&settings->seeds[settings->seed_count - 1], &cases[i].last_seed));
        assert_int_equal(settings->database, cases[i].database);
        assert_int_equal(settings->tls != NULL, cases[i].tls);
        tide_redis_connector.destroy(settings);
    }
}

static void a_wrong_url_gets_advice_that_keeps_its_password(void **state)
{
    (void)state;
    assert_refused("redis://", "names no host");
    assert_refused("redis://:canary123@localhost/orders", "database by number");
    assert_refused("redis://:canary123@localhost:1,localhost:2", "redis+cluster://");
    assert_refused("redis://:canary123@localhost?timeout=5", "no parameter \"timeout\"");
    assert_refused("redis+sentinel://:canary123@localhost", "must name the primary");
    assert_refused("redis+unix://:canary123@localhost", "socket's path");
}

static void a_tls_file_that_is_unusable_is_named(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        {"connectors.default.tls.ca_file", "/nonexistent/ca.pem", "no such file"},
        {"connectors.default.tls.certificate_file", TIDEMILL_SOURCE_DIR "/LICENSE",
         "expected a PEM certificate"},
        {"connectors.default.tls.key_file", "key.pem", "set tls.certificate_file too"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        tide_blueprint *keys = tide_blueprint_create();
        tide_blueprint_declare(keys, tide_redis_connector.options, tide_redis_connector.option_count);
        assert_int_equal(tide_blueprint_set(keys, cases[i][0], cases[i][1]), TIDE_OK);
        options.blueprint = keys;
        assert_refused("rediss://localhost", cases[i][2]);
        options.blueprint = NULL;
        tide_blueprint_destroy(keys);
    }
}

static void a_pattern_is_refused_as_a_source(void **state)
{
    (void)state;
    tide_error error;
    tide_source_options pattern = {.sources = (const char *const[]){"^orders.*"}, .source_count = 1};
    assert_int_equal(tide_redis_check_sources(&pattern, &error), TIDE_INVALID);
    assert_non_null(strstr(error.message, "list the streams by name"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_form_of_url_is_read),
        cmocka_unit_test(a_wrong_url_gets_advice_that_keeps_its_password),
        cmocka_unit_test(a_tls_file_that_is_unusable_is_named),
        cmocka_unit_test(a_pattern_is_refused_as_a_source),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
