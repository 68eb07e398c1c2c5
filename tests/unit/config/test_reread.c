/* Values whose files are replaced under a running worker. */
#include "base/log_secrets.h"
#include "fixture.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define URL "connectors.default.url"
#define PASSWORD "connectors.default.properties.sasl.password"

static void assert_rereads(const tide_blueprint *blueprint, const char *path, const char *expected)
{
    char *text = tide_blueprint_reread(blueprint, "%s", path);
    assert_non_null(text);
    assert_string_equal(text, expected);
    free(text);
}

static bool is_masked(tide_logger *logger, const char *secret)
{
    char text[64];
    (void)snprintf(text, sizeof text, "%s", secret);
    tide_logger_redact(logger, text);
    return strcmp(text, "***") == 0;
}

static void a_replaced_file_is_read_again_in_every_layer(void **state)
{
    const tide_blueprint_sources layers[] = {
        {.yaml = URL ": redis://:${file:secret}@host"},
        {.variables = STRINGS("TIDEMILL_BROKER=redis://:${file:secret}@host")},
        {.variables = STRINGS("TIDEMILL__CONNECTORS__DEFAULT__URL=redis://:${file:secret}@host")},
        {.broker = "redis://:${file:secret}@host"},
        {.sets = STRINGS(URL "=redis://:${file:secret}@host")},
    };
    for (size_t index = 0; index < TIDE_COUNT_OF(layers); index++) {
        write_file("secret", tide_text("old\n"));
        fixture_load(*state, layers[index]);
        const tide_blueprint *blueprint = fixture_validate(*state);
        write_file("secret", tide_text("n%2Fw${A}\r\n"));
        assert_rereads(blueprint, URL, "redis://:n%2Fw${A}@host");
        assert_string_equal(tide_blueprint_text(blueprint, NULL, URL), "redis://:old@host");
    }
}

static void a_property_is_read_again_with_the_variables_of_start_up(void **state)
{
    char name[] = "NAME=secret";
    write_file("secret", tide_text("old"));
    const tide_blueprint *blueprint = start(
        state, .broker = "kafka://host",
        .variables = STRINGS(name, "A=a",
                             "TIDEMILL__CONNECTORS__DEFAULT__PROPERTIES__SASL_PASSWORD=${A}${file:${NAME}}"));
    name[5] = 'x';
    write_file("secret", tide_text("new"));
    assert_rereads(blueprint, PASSWORD, "anew");
}

static void a_value_without_a_file_comes_back_as_it_is(void **state)
{
    write_file("secret", tide_text("old"));
    const tide_blueprint *blueprint = start(
        state, .yaml = "shop.motto: ${file:secret}\napp: $${file:secret}\nshop.tags: ['${file:secret}']",
        .sets = STRINGS("shop.motto=plain"));
    assert_rereads(blueprint, "shop.motto", "plain");
    assert_rereads(blueprint, "app", "${file:secret}");
    assert_rereads(blueprint, "shop.tax_percent", "20");
    assert_null(tide_blueprint_reread(blueprint, "shop.open"));
    assert_null(tide_blueprint_reread(blueprint, "shop.tags"));
    assert_null(tide_blueprint_reread(NULL, "app"));
}

static void a_file_that_gives_nothing_leaves_the_last_value(void **state)
{
    write_file("secret", tide_text("old"));
    const tide_blueprint *blueprint =
        start(state, .yaml = "shop.motto: ${file:absent:-}${file:secret:-default}");
    write_file("secret", tide_text("new"));
    assert_rereads(blueprint, "shop.motto", "new");
    write_file("secret", tide_text("\n"));
    assert_rereads(blueprint, "shop.motto", "new");
    write_file("secret", (tide_bytes){"nul\0nul", 7});
    assert_rereads(blueprint, "shop.motto", "new");
    assert_int_equal(unlink("secret"), 0);
    assert_rereads(blueprint, "shop.motto", "new");
    assert_int_equal(mkfifo("secret", 0600), 0);
    assert_rereads(blueprint, "shop.motto", "new");
}

static void only_the_first_and_the_latest_secrets_stay_masked(void **state)
{
    write_file("secret", tide_text("first"));
    write_file("other", tide_text("first"));
    const tide_blueprint *blueprint =
        start(state, .yaml = URL ": kafka://user:${file:secret}@host\n" PASSWORD ": ${file:other}");
    tide_logger *logger = tide_logger_create(NULL);
    assert_int_equal(tide_blueprint_hide_secrets(blueprint, logger), TIDE_OK);
    write_file("other", tide_text("rotated once"));
    assert_rereads(blueprint, PASSWORD, "rotated once");

    for (int round = 100; round < 200; round++) {
        char token[32];
        (void)snprintf(token, sizeof token, "token%%2F%d", round);
        write_file("secret", tide_text(token));
        for (int login = 0; login < TIDE_SECRETS_PER_OWNER; login++)
            free(tide_blueprint_reread(blueprint, URL));
        assert_true(is_masked(logger, token));
    }
    for (const char *const *secret = STRINGS("first", "rotated once", "token/199", "token/190"); *secret;
         secret++)
        assert_true(is_masked(logger, *secret));
    assert_false(is_masked(logger, "token/100"));
    tide_logger_destroy(logger);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FIXTURE_TEST(a_replaced_file_is_read_again_in_every_layer),
        FIXTURE_TEST(a_property_is_read_again_with_the_variables_of_start_up),
        FIXTURE_TEST(a_value_without_a_file_comes_back_as_it_is),
        FIXTURE_TEST(a_file_that_gives_nothing_leaves_the_last_value),
        FIXTURE_TEST(only_the_first_and_the_latest_secrets_stay_masked),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
