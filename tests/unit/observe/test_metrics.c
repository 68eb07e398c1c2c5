/* A provider's own metrics: how they are shown, read and bounded, and which mistakes stop start-up. */
#include "support/story.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static tide_counter *plain;
static tide_counter *by_region;
static tide_gauge *level;
static tide_histogram *sizes;

static void collect_pools(tide_samples *samples, void *data)
{
    (void)data;
    for (const char *const *pool = TIDE_NAMES("a", "b", "c", "d"); *pool; pool++)
        tide_samples_add(samples, TIDE_NAMES(*pool), 1.5);
}

static tide_outcome fail_twice(tide_ctx *ctx)
{
    return tide_event_attempt(ctx) < 3 ? tide_retry(ctx, "db.busy", "busy") : TIDE_ACK;
}

static void add_metrics(tide_app *app)
{
    plain = tide_add_counter(app, "plain_total", .help = "A \\ and\na line.");
    by_region = tide_add_counter(app, "sales_total", .labels = TIDE_NAMES("region", "plan"), .max_series = 2);
    level = tide_add_gauge(app, "level");
    sizes = tide_add_histogram(app, "size", TIDE_BUCKETS(0.1, 1));
    tide_add_gauge(app, "pool", .labels = TIDE_NAMES("name"), .max_series = 2, .collect = collect_pools);
    tide_add_consumer(app, "orders", .handler = fail_twice);
}

static int start(void **state)
{
    *state = start_app(.on_register = add_metrics);
    return 0;
}

static int stop(void **state)
{
    tide_test_stop(*state);
    return 0;
}

static void assert_shown(void **state, const char *lines)
{
    char *text = tide_metrics_text(tide_test_app(*state));
    assert_contains(text, lines);
    free(text);
}

static int64_t value_of(void **state, const char *name, const char *const *labels)
{
    return (int64_t)tide_metric_value(tide_test_app(*state), name, labels);
}

static void counter_is_exact_to_64_bits_and_never_falls(void **state)
{
    assert_shown(state,
                 "# HELP plain_total A \\\\ and\\na line.\n# TYPE plain_total counter\nplain_total 0\n");
    tide_counter_add(plain, INT64_MAX);
    tide_counter_add(plain, 2);
    tide_counter_add(plain, -5);
    assert_shown(state, "\nplain_total 9223372036854775809\n");
}

static void gauge_holds_any_double(void **state)
{
    tide_gauge_set(level, 0.1);
    assert_shown(state, "\nlevel 0.1\n");
    tide_gauge_add(level, 0.2);
    assert_shown(state, "\nlevel 0.30000000000000004\n");
    tide_gauge_set(level, 0x1p-24); /* the shortest form of these two is another text */
    assert_shown(state, "\nlevel 5.9604644775390625e-08\n");
    tide_gauge_set(level, 0x1p53);
    assert_shown(state, "\nlevel 9007199254740992\n");
    tide_gauge_set(level, -HUGE_VAL);
    assert_shown(state, "\nlevel -Inf\n");
    tide_gauge_set(level, (double)NAN);
    assert_shown(state, "\nlevel NaN\n");
}

static void buckets_include_their_bound_and_add_up(void **state)
{
    const double values[] = {-1, 1, 1.25, (double)NAN};
    for (size_t i = 0; i < 4; i++)
        tide_histogram_observe(sizes, values[i]);
    assert_shown(state, "size_bucket{le=\"0.1\"} 1\nsize_bucket{le=\"1\"} 2\nsize_bucket{le=\"+Inf\"} 3\n"
                        "size_sum 1.25\nsize_count 3\n");
    assert_int_equal(value_of(state, "size_bucket", TIDE_NAMES("le", "1")), 2);
}

static void series_beyond_the_limit_count_as_other(void **state)
{
    for (const char *const *region = TIDE_NAMES("eu", "us", "asia", "eu", "moon"); *region; region++)
        tide_counter_add(tide_counter_for(by_region, TIDE_NAMES(*region, "pro")), 1);
    assert_shown(state,
                 "sales_total{region=\"other\",plan=\"other\"} 2\n"
                 "sales_total{region=\"eu\",plan=\"pro\"} 2\nsales_total{region=\"us\",plan=\"pro\"} 1\n#");
    assert_shown(state, "pool{name=\"a\"} 1.5\npool{name=\"b\"} 1.5\npool{name=\"other\"} 3\n");
    assert_int_equal(value_of(state, "sales_total", TIDE_NAMES("plan", "pro")), 3);
    assert_int_equal(value_of(state, "sales_total", NULL), 5);
}

static void values_that_are_shown_alike_are_one_series(void **state)
{
    char longer[200];
    (void)snprintf(longer, sizeof longer, "%0127d\xc3\xa9", 0);
    assert_ptr_equal(tide_counter_for(by_region, TIDE_NAMES("a\xff")),
                     tide_counter_for(by_region, TIDE_NAMES("a\x1b", "")));
    tide_counter_add(tide_counter_for(by_region, TIDE_NAMES(longer)), 1);
    longer[127] = '\0';
    assert_int_equal(value_of(state, "sales_total", TIDE_NAMES("region", longer)), 1);
    assert_shown(state, "sales_total{region=\"a?\",plan=\"\"} 0\n");
}

static void test_kit_reads_the_built_in_metrics(void **state)
{
    tide_test_deliver(*state, "orders", .payload = tide_text("{}"));
    assert_int_equal(value_of(state, "tidemill_messages_total", TIDE_NAMES("outcome", "retry")), 2);
    assert_int_equal(value_of(state, "tidemill_errors_total", TIDE_NAMES("kind", "db.busy")), 2);
    assert_int_equal(value_of(state, "tidemill_end_to_end_latency_seconds_count", NULL), 1);
    assert_true(isnan(tide_metric_value(tide_test_app(*state), "tidemill_messages", NULL)));
}

static void disabled_metrics_cost_their_users_no_check(void **state)
{
    (void)state;
    tide_test *test =
        start_app(.on_register = add_metrics, .settings = TIDE_NAMES("providers.metrics.enabled=false"));
    assert_null(tide_counter_for(by_region, TIDE_NAMES("eu")));
    tide_counter_add(plain, 1);
    tide_gauge_set(level, 1);
    tide_histogram_observe(sizes, 1);
    assert_int_equal(tide_test_deliver(test, "orders", .payload = tide_text("{}"))->outcome, TIDE_ACK);
    tide_test_stop(test);
}

static void add_mistakes(tide_app *app)
{
    add_metrics(app);
    assert_ptr_equal(tide_add_gauge(app, "level"), level);
    tide_add_counter(app, "level");
    tide_add_gauge(app, "size_count");
    tide_add_counter(app, "two words");
    tide_add_gauge(app, "twice", .labels = TIDE_NAMES("a", "a"));
    tide_add_histogram(app, "reserved", .labels = TIDE_NAMES("le"));
    tide_add_histogram(app, "falling", TIDE_BUCKETS(2, 1));
    tide_add_health_check(app, "idle", .interval_ms = 5);
}

static void mistakes_are_reported_together_with_their_place(void **state)
{
    (void)state;
    const char *problems = boot_errors(.on_register = add_mistakes);
    const char *const *expected = TIDE_NAMES(
        "test_metrics.c:", "\"level\" clashes with \"level\" at ", "\"size_count\" clashes with \"size\"",
        "\"two words\": its name takes", "\"twice\": two of its labels", "\"reserved\": the label \"le\"",
        "\"falling\": its buckets", "a health check needs a name and `.run`");
    for (; *expected; expected++)
        assert_contains(problems, *expected);
}

#define with_app(test) cmocka_unit_test_setup_teardown(test, start, stop)

int main(void)
{
    const struct CMUnitTest tests[] = {
        with_app(counter_is_exact_to_64_bits_and_never_falls),
        with_app(gauge_holds_any_double),
        with_app(buckets_include_their_bound_and_add_up),
        with_app(series_beyond_the_limit_count_as_other),
        with_app(values_that_are_shown_alike_are_one_series),
        with_app(test_kit_reads_the_built_in_metrics),
        cmocka_unit_test(disabled_metrics_cost_their_users_no_check),
        cmocka_unit_test(mistakes_are_reported_together_with_their_place),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
