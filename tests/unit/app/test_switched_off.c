/* A library built without Kafka. This file's connector takes the place of the library's. */
#undef TIDEMILL_WITH_KAFKA
#include "kafka/connector.c" /* NOLINT(bugprone-suspicious-include) */

#include "support/story.h"

static void url_of_a_missing_connector_names_the_build_option(void **state)
{
    (void)state;
    assert_null(tide_connector_builtin("kafka://127.0.0.1:9092"));
    assert_contains(boot_errors(.broker = "kafkas://127.0.0.1:9092"), "-DTIDEMILL_KAFKA=ON");
    assert_null(strstr(boot_errors(.broker = "amqp://127.0.0.1"), "kafka"));
}

static void keys_of_a_missing_connector_are_ignored_with_a_notice(void **state)
{
    (void)state;
    tide_app *app = tide_app_create(.ignore_surroundings = true, .dry_run = true,
                                    .settings = TIDE_NAMES("connectors.default.commit_interval=1s"));
    assert_int_equal(tide_app_boot(app, NULL), TIDE_OK);
    assert_contains(tide_app_problems(app), "ignored");
    tide_app_destroy(app);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(url_of_a_missing_connector_names_the_build_option),
        cmocka_unit_test(keys_of_a_missing_connector_are_ignored_with_a_notice),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
