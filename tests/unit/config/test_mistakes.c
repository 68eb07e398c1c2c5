/* What start-up says about wrong keys and values. */
#include "config/scalar.h"
#include "config/store.h"
#include "fixture.h"

typedef struct mistake {
    const char *yaml;
    const char *report;
} mistake;

static void assert_each_reported_once(void **state, const mistake *mistakes, size_t count)
{
    for (size_t index = 0; index < count; index++) {
        start(state, .yaml = mistakes[index].yaml);
        assert_contains(report_of(state), mistakes[index].report);
        assert_lacks(report_of(state), "\n<yaml>");
    }
}

static void an_unknown_key_gets_its_line_and_the_nearest_key(void **state)
{
    static const mistake mistakes[] = {
        {"consumers:\n  orders:\n    concurency: 8",
         "<yaml>:3: error: unknown key consumers.orders.concurency; did you mean "
         "consumers.orders.concurrency?"},
        {"app: a\nconsumer:\n  orders:\n    start: latest\n    group: g",
         ":2: error: unknown key consumer; did you mean consumers?"},
        {"consumers.orders.retries:\n  attempts: 1", "did you mean consumers.orders.retry"},
        {"consumers.orders.attempts: 1", "did you mean consumers.orders.retry.attempts?"},
        {"consumers.orders.retry_attempts: 1", "did you mean consumers.orders.retry.attempts?"},
        {"consumers.orders.retry.maxBackoff: 1s", "did you mean consumers.orders.retry.max_backoff?"},
        {"consumers.orders.retry.timeout: 1s", "did you mean consumers.orders.timeout?"},
        {"concurrency: 1", "did you mean consumers.NAME.concurrency?"},
        {"App: a", "did you mean app?"},
        {"shop.tax_precent: 1", "did you mean shop.tax_percent?"},
        {"log.colour: red", "unknown key log.colour; the keys here are: level, format\n"},
        {"log: debug", "log is a section, and takes no value; its keys are: level, format\n"},
        {"app:\n  name: a\n  id: b", ":1: error: app takes a value, and has no keys below it"},
        {"consumers:\n  odrers:\n    group: g\n    start: latest",
         ":2: error: consumers has no \"odrers\"; did you mean \"orders\"?"},
        {"consumers.xyz.group: g", "the consumers in this program are: orders, Late-Refunds, audit.v2\n"},
    };
    assert_each_reported_once(state, mistakes, TIDE_COUNT_OF(mistakes));
}

static void a_wrong_value_is_told_what_to_write(void **state)
{
    static const mistake mistakes[] = {
        {"\nshutdown_timeout: 30",
         ":2: error: shutdown_timeout: expected a duration with its unit (ms, s, m, h or d), "
         "such as 500ms or 30s, found \"30\""},
        {"consumers.orders.concurrency: many", "expected a whole number, found \"many\""},
        {"consumers.orders.concurrency: -2", "expected a value from 1 to 4096, found \"-2\""},
        {"consumers.orders.retry.attempts: 0", "or unlimited, found \"0\""},
        {"consumers.orders.max_in_flight_bytes: 0", "expected 1 or more"},
        {"consumers.orders.ordering: keys", "expected key, partition or none, found \"keys\""},
        {"consumers.orders.source: []", "expected at least one item"},
        {"consumers.orders.group: ''", "it is empty"},
        {"shop.open: maybe", "expected true or false"},
        {"shop.tags: [a: b]", "expected a list of plain values"},
        {"shop.labels: a", "expected keys with values"},
        {"app: [a]", "expected one value, found a list"},
        {"connectors.default.url:", "it has no value"},
        {"connectors.default.url: localhost:6379", "does not start with a scheme"},
        {"connectors.side:", "connectors.side has no url"},
        {"consumers.orders.connector: deafult",
         "there is no connector \"deafult\"; set connectors.deafult.url, or use \"default\""},
    };
    assert_each_reported_once(state, mistakes, TIDE_COUNT_OF(mistakes));
}

static void all_mistakes_of_all_layers_come_in_one_run(void **state)
{
    start(state, .yaml = "ap: a\nshutdown_timeout: 3\nstate_dir: ${NOPE}\nlog: {level: info, level: warn}",
          .variables = STRINGS("TIDEMILL__CONSUMERS__ORDERS__CONCURENCY=8"),
          .sets = STRINGS("shop.open=2", "app"));
    assert_int_equal(tide_diagnostics_error_count(((fixture *)*state)->diagnostics), 7);
    assert_contains(report_of(state), "did you mean TIDEMILL__CONSUMERS__ORDERS__CONCURRENCY?");
    assert_contains(report_of(state), "--set:0: error: expected path=value");
}

static void a_misspelt_default_connector_does_not_pass_in_silence(void **state)
{
    start(state, .yaml = "connectors.defualt.url: kafka://h");
    assert_contains(report_of(state), "warning: consumer \"orders\" reads from memory://");
}

static void settings_for_another_broker_are_ignored_with_a_notice(void **state)
{
    const char *yaml =
        "connectors:\n default:\n  properties:\n   a.b: ${UNSET}\n   c: d\nconsumers.orders.fetch_wait: 5";
    start(state, .yaml = yaml);
    assert_string_equal(report_of(state), "<yaml>:3: notice: connectors.default.properties is ignored: it is "
                                          "for kafka, and the URL is memory://\n"
                                          "<yaml>:6: notice: consumers.orders.fetch_wait is ignored: it is "
                                          "for kafka, and the URL is memory://\n");
    start(state, .yaml = yaml, .broker = "KAFKA://h");
    assert_int_equal(tide_diagnostics_error_count(((fixture *)*state)->diagnostics), 2);
    assert_lacks(report_of(state), "notice");
}

static void a_required_key_must_be_given(void **state)
{
    static const tide_option options[] = {{.path = "db.host", .required = true},
                                          {.path = "pools.*.size", .required = true},
                                          {.path = "pools.*.label"},
                                          {.path = "off.key", .required = true}};
    tide_blueprint *blueprint = load(state, .yaml = "pools: {a: {size: 1}, b: {label: x}}\noff.other: 1");
    tide_blueprint_declare(blueprint, options, TIDE_COUNT_OF(options));
    tide_blueprint_ignore(blueprint, "off");
    fixture_validate(*state);
    assert_string_equal(
        report_of(state),
        ":0: error: db.host is required; set it in the configuration file, or with --set\n"
        "<yaml>:1: error: pools.b.size is required; set it in the configuration file, or with --set\n");
}

static void every_core_option_has_help_and_a_default_that_it_accepts(void **state)
{
    (void)state;
    for (const tide_option *option = tide_core_options; option < tide_core_options + tide_core_option_count;
         option++) {
        tide_scalar scalar;
        assert_non_null(option->help);
        if (option->default_value && option->type == TIDE_OPTION_ENUM)
            assert_true(tide_option_choice(option, option->default_value) >= 0);
        if (option->default_value && tide_type_is_scalar(option->type)) {
            assert_null(tide_scalar_parse(option->type, option->default_value, &scalar));
            assert_true(tide_scalar_in_range(option, scalar));
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FIXTURE_TEST(an_unknown_key_gets_its_line_and_the_nearest_key),
        FIXTURE_TEST(a_wrong_value_is_told_what_to_write),
        FIXTURE_TEST(all_mistakes_of_all_layers_come_in_one_run),
        FIXTURE_TEST(a_misspelt_default_connector_does_not_pass_in_silence),
        FIXTURE_TEST(settings_for_another_broker_are_ignored_with_a_notice),
        FIXTURE_TEST(a_required_key_must_be_given),
        FIXTURE_TEST(every_core_option_has_help_and_a_default_that_it_accepts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
