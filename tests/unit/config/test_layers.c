/* The five layers, and reading what they give. */
#include "fixture.h"

static int64_t tax_of(const tide_blueprint *blueprint)
{
    return tide_blueprint_int(blueprint, -1, "shop.tax_percent");
}

static void each_layer_wins_over_those_before_it(void **state)
{
    assert_int_equal(tax_of(start(state, 0)), 20);
    tide_blueprint_set(load(state, 0), "shop.tax_percent", "1");
    assert_int_equal(tax_of(fixture_validate(*state)), 1);

    write_file("tidemill.yaml", tide_text("app: a\nshop:\n  tax_percent: 2\n"));
    write_file("tidemill.live.yaml", tide_text("shop: {tax_percent: 3}"));
    tide_blueprint_set(load(state, 0), "shop.tax_percent", "1");
    assert_int_equal(tax_of(fixture_validate(*state)), 2);
    assert_int_equal(tax_of(start(state, .variables = STRINGS("TIDEMILL_ENV=live"))), 3);

    const char *const *variables = STRINGS("TIDEMILL__SHOP__TAX_PERCENT=4", "TIDEMILL_ENV=other");
    assert_int_equal(tax_of(start(state, .environment = "live", .variables = variables)), 4);
    const tide_blueprint *all =
        start(state, .environment = "live", .variables = variables, .sets = STRINGS("shop.tax_percent=5"));
    assert_int_equal(tax_of(all), 5);
    assert_string_equal(tide_blueprint_text(all, "", "app"), "a");
    assert_string_equal(report_of(state), "");
}

static void each_value_knows_its_origin(void **state)
{
    write_file("mine.yml", tide_text("\napp: a\n"));
    write_file("mine.live.yml", tide_text("\n\nshop.motto: m\n"));
    const tide_blueprint *blueprint =
        start(state, .file = "mine.yml", .environment = "live", .broker = "kafka://h",
              .variables = STRINGS("TIDEMILL__LOG__LEVEL=warn", "TIDEMILL_BROKER=memory://"));
    assert_string_equal(tide_blueprint_origin(blueprint, "app").file, "mine.yml");
    assert_int_equal(tide_blueprint_origin(blueprint, "app").line, 2);
    assert_string_equal(tide_blueprint_origin(blueprint, "shop").file, "mine.live.yml");
    assert_string_equal(tide_blueprint_origin(blueprint, "log.level").file, "TIDEMILL__LOG__LEVEL");
    assert_string_equal(tide_blueprint_origin(blueprint, "connectors.default.url").file, "--broker");
    assert_null(tide_blueprint_origin(blueprint, "state_dir").file);
}

static void a_missing_file_is_reported_unless_it_is_the_default(void **state)
{
    start(state, 0);
    assert_string_equal(report_of(state), "");
    start(state, .file = "gone.yaml");
    assert_contains(report_of(state), "gone.yaml:0: error: there is no such file");
    start(state, .file = ".");
    assert_contains(report_of(state), "error: cannot read it: Is a directory");
    start(state, .environment = "prod");
    assert_contains(report_of(state),
                    "warning: the environment is \"prod\", but there is no overlay tidemill.prod.yaml");
    write_file("tidemill.yml", tide_text("app: a"));
    start(state, 0);
    assert_contains(report_of(state), "tidemill.yml:0: warning: this file is not read");
}

static void a_variable_reaches_names_that_it_cannot_spell(void **state)
{
    const tide_blueprint *blueprint =
        start(state, .yaml = "connectors: {default: {url: 'memory://'}, Side-Bus: {url: 'memory://'}}",
              .variables = STRINGS("TIDEMILL__CONSUMERS__LATE_REFUNDS__RETRY__MAX_BACKOFF=2s",
                                   "TIDEMILL__CONSUMERS__AUDIT_V2__CONCURRENCY=3",
                                   "TIDEMILL__CONNECTORS__SIDE_BUS__URL=kafka://h",
                                   "TIDEMILL__CONNECTORS__SIDE_BUS__PROPERTIES__ACKS=all"));
    assert_string_equal(report_of(state), "");
    assert_int_equal(
        tide_blueprint_duration_ms(blueprint, 0, "consumers.%s.retry.max_backoff", "Late-Refunds"), 2000);
    assert_int_equal(tide_blueprint_int(blueprint, 0, "consumers.audit.v2.concurrency"), 3);
    assert_string_equal(tide_blueprint_text(blueprint, "", "connectors.Side-Bus.url"), "kafka://h");
    assert_string_equal(tide_blueprint_name(blueprint, 1, "connectors"), "Side-Bus");
    assert_null(tide_blueprint_name(blueprint, 2, "connectors"));
}

static void dotted_property_names_stay_whole_in_every_layer(void **state)
{
    const tide_blueprint *blueprint =
        start(state, .broker = "kafka://h",
              .yaml = "connectors:\n default:\n  properties:\n   api.version.request: true\n"
                      "   api.version.request.timeout.ms: 5\n   sasl: {username: old}\n   linger.ms: 1\n",
              .variables = STRINGS("TIDEMILL__CONNECTORS__DEFAULT__PROPERTIES__SASL_USERNAME=new",
                                   "TIDEMILL__CONNECTORS__DEFAULT__PROPERTIES__CLIENT__RACK=r",
                                   "TIDEMILL__CONNECTORS__DEFAULT__PROPERTIES__SSL_CA_LOCATION=/ca",
                                   "TIDEMILL__SHOP__LABELS__COST_CENTRE=7"),
              .sets = STRINGS("connectors.default.properties.linger.ms=a=b"));
    assert_string_equal(report_of(state), "");
    tide_buffer all = {0};
    tide_setting setting;
    for (size_t index = 0; tide_blueprint_entry(blueprint, index, &setting, "connectors.default.properties");
         index++)
        tide_buffer_format(&all, "%s=%s ", setting.key, setting.value);
    assert_string_equal(tide_buffer_text(&all),
                        "api.version.request=true api.version.request.timeout.ms=5 "
                        "sasl.username=new linger.ms=a=b client.rack=r ssl.ca.location=/ca ");
    tide_buffer_free(&all);
    assert_true(tide_blueprint_entry(blueprint, 0, &setting, "shop.labels"));
    assert_string_equal(setting.key, "cost_centre");
}

static void variables_that_kubernetes_injects_are_ignored(void **state)
{
    start(state,
          .variables = STRINGS("TIDEMILL_PORT=tcp://127.0.0.1:8080", "TIDEMILL_SERVICE_HOST=127.0.0.1",
                               "TIDEMILL_BROKER_PORT_9092_TCP=tcp://127.0.0.1:9092",
                               "TIDEMILL__EU_PORT=tcp://127.0.0.1:8080", "TIDEMILL__EU_SERVICE_PORT=8080"));
    assert_string_equal(report_of(state), "");
}

static void assert_list(const tide_blueprint *blueprint, const char *path, const char *const *expected)
{
    size_t count = 0;
    const char *const *items = tide_blueprint_list(blueprint, &count, "%s", path);
    size_t index = 0;
    for (; expected[index] && index < count; index++)
        assert_string_equal(items[index], expected[index]);
    assert_null(expected[index]);
    assert_null(items[index]);
}

static void a_list_is_a_sequence_or_a_text_with_commas(void **state)
{
    assert_list(start(state, .yaml = "shop.tags: ['a,b', c]"), "shop.tags", STRINGS("a,b", "c"));
    assert_list(start(state, .yaml = "shop.tags: one"), "shop.tags", STRINGS("one"));
    assert_list(start(state, .yaml = "shop.tags: [x, y, z]", .sets = STRINGS("shop.tags=a, ^b{1,2}")),
                "shop.tags", STRINGS("a", "^b{1,2}"));
    assert_list(start(state, .variables = STRINGS("TIDEMILL__SHOP__TAGS=[\"a\", b]")), "shop.tags",
                STRINGS("a", "b"));
}

static void code_adds_to_the_list_in_force(void **state)
{
    tide_blueprint *blueprint = load(state, .yaml = "shop.tags: [a]");
    assert_int_equal(tide_blueprint_add(blueprint, "shop.tags", "b,c"), TIDE_OK);
    assert_int_equal(tide_blueprint_add(blueprint, "plugins", "p"), TIDE_OK);
    assert_list(blueprint, "shop.tags", STRINGS("a", "b,c"));
    assert_list(blueprint, "plugins", STRINGS("p"));
}

static void null_in_an_overlay_restores_the_default(void **state)
{
    write_file("tidemill.yaml", tide_text("shop: {tax_percent: 2, motto: m}"));
    write_file("tidemill.live.yaml", tide_text("shop:\n  tax_percent: null\nconsumers:\n"));
    const tide_blueprint *blueprint = start(state, .environment = "live");
    assert_int_equal(tax_of(blueprint), 20);
    assert_false(tide_blueprint_has(blueprint, "shop.tax_percent"));
    assert_true(tide_blueprint_has(blueprint, "shop"));
    assert_false(tide_blueprint_has(blueprint, "sho"));
    assert_string_equal(report_of(state), "");
}

static void a_choice_reads_as_it_was_declared(void **state)
{
    const tide_blueprint *blueprint =
        start(state, .yaml = "consumers.orders: {ordering: NONE, retry.attempts: Unlimited}");
    assert_string_equal(tide_blueprint_text(blueprint, "", "consumers.orders.ordering"), "none");
    assert_int_equal(tide_blueprint_choice(blueprint, -1, "consumers.orders.ordering"), 2);
    assert_int_equal(tide_blueprint_int(blueprint, -1, "consumers.orders.retry.attempts"), -1);
    assert_int_equal(tide_blueprint_int(blueprint, -1, "consumers.other.retry.attempts"), 5);
    assert_int_equal(tide_blueprint_size(blueprint, 0, "consumers.orders.max_in_flight_bytes"), 32 << 20);
}

static void a_frozen_blueprint_refuses_changes(void **state)
{
    static const tide_option late = {.path = "late"};
    tide_blueprint *blueprint = start(state, 0);
    assert_int_equal(tide_blueprint_set(blueprint, "app", "a"), TIDE_INVALID);
    assert_int_equal(tide_blueprint_add(blueprint, "plugins", "p"), TIDE_INVALID);
    assert_int_equal(tide_blueprint_declare(blueprint, &late, 1), TIDE_INVALID);
    assert_false(tide_blueprint_has(blueprint, "app"));
}

static void no_blueprint_reads_as_an_empty_one(void **state)
{
    (void)state;
    assert_int_equal(tax_of(NULL), -1);
    assert_string_equal(tide_blueprint_text(NULL, "fallback", "app"), "fallback");
    assert_null(*tide_blueprint_list(NULL, NULL, "plugins"));
    assert_null(tide_blueprint_name(NULL, 0, "connectors"));
    assert_null(tide_blueprint_origin(NULL, "app").file);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FIXTURE_TEST(each_layer_wins_over_those_before_it),
        FIXTURE_TEST(each_value_knows_its_origin),
        FIXTURE_TEST(a_missing_file_is_reported_unless_it_is_the_default),
        FIXTURE_TEST(a_variable_reaches_names_that_it_cannot_spell),
        FIXTURE_TEST(dotted_property_names_stay_whole_in_every_layer),
        FIXTURE_TEST(variables_that_kubernetes_injects_are_ignored),
        FIXTURE_TEST(a_list_is_a_sequence_or_a_text_with_commas),
        FIXTURE_TEST(code_adds_to_the_list_in_force),
        FIXTURE_TEST(null_in_an_overlay_restores_the_default),
        FIXTURE_TEST(a_choice_reads_as_it_was_declared),
        FIXTURE_TEST(a_frozen_blueprint_refuses_changes),
        FIXTURE_TEST(no_blueprint_reads_as_an_empty_one),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
