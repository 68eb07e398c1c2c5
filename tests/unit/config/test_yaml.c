/* Files as people save them. */
#include "fixture.h"

#include <iconv.h>

static void assert_reads_as_the_clean_file(void **state, tide_bytes content)
{
    write_file("tidemill.yaml", content);
    const tide_blueprint *blueprint = start(state, 0);
    assert_string_equal(report_of(state), "");
    assert_string_equal(tide_blueprint_text(blueprint, "", "app"), "caf\u00E9\U0001F30A");
    assert_int_equal(tide_blueprint_int(blueprint, 0, "shop.tax_percent"), 8);
    assert_true(tide_blueprint_bool(blueprint, false, "shop.open"));
}

#define APP "app: caf\u00E9\U0001F30A"
#define CLEAN APP "\nshop:\n  tax_percent: 8\n  open: true\n"

static void every_unicode_encoding_reads_alike(void **state)
{
    for (const char *const *name = STRINGS("UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"); *name;
         name++) {
        for (size_t skipped = 0; skipped <= 3; skipped += 3) {
            char marked[] = "\uFEFF" CLEAN;
            char encoded[4 * sizeof marked];
            char *from = marked + skipped;
            char *to = encoded;
            size_t left = strlen(from);
            size_t room = sizeof encoded;
            iconv_t converter = iconv_open(*name, "UTF-8");
            assert_int_equal(iconv(converter, &from, &left, &to, &room), 0);
            iconv_close(converter);
            assert_reads_as_the_clean_file(state, (tide_bytes){encoded, sizeof encoded - room});
        }
    }
}

static void line_ends_quotes_and_markers_make_no_difference(void **state)
{
    static const char *const files[] = {
        APP "\r\nshop:\r\n  tax_percent: 8\r\n  open: true\r\n",
        APP "\rshop:\r  tax_percent: 8\r  open: true\r",
        APP "  \n\nshop:\n    tax_percent: '8'\n    open: yes",
        "%YAML 1.1\n---\n" APP "\nshop: {\"tax_percent\": \"8\", open: True}\n...\n",
        "---\n" CLEAN "---\n",
        APP "\nshop.tax_percent: !!int 8\nshop.open: 'ON'\n",
    };
    for (size_t index = 0; index < TIDE_COUNT_OF(files); index++)
        assert_reads_as_the_clean_file(state, tide_text(files[index]));
}

static void an_empty_file_is_no_mistake(void **state)
{
    for (const char *const *text = STRINGS("", "# nothing\n", "---\n", "{}", "\uFEFF"); *text; text++) {
        write_file("tidemill.yaml", tide_text(*text));
        start(state, 0);
        assert_string_equal(report_of(state), "");
    }
}

static void own_keys_win_over_merged_ones_and_earlier_merges_over_later(void **state)
{
    const tide_blueprint *blueprint = start(state, .yaml = "x-fast: &fast {concurrency: 9, group: fast}\n"
                                                           "defaults: &base\n"
                                                           "  concurrency: 1\n"
                                                           "  start: latest\n"
                                                           "  retry: {attempts: 2, backoff: &wait 7ms}\n"
                                                           "consumers:\n"
                                                           "  orders:\n"
                                                           "    group: own\n"
                                                           "    <<: [*fast, *base]\n"
                                                           "    retry: {max_backoff: *wait}\n"
                                                           "  Late-Refunds: *base\n");
    assert_string_equal(report_of(state), "");
    assert_string_equal(tide_blueprint_text(blueprint, "", "consumers.orders.group"), "own");
    assert_string_equal(tide_blueprint_text(blueprint, "", "consumers.orders.start"), "latest");
    assert_int_equal(tide_blueprint_int(blueprint, 0, "consumers.orders.concurrency"), 9);
    assert_int_equal(tide_blueprint_int(blueprint, 0, "consumers.orders.retry.attempts"), 5);
    assert_int_equal(tide_blueprint_duration_ms(blueprint, 0, "consumers.orders.retry.max_backoff"), 7);
    assert_int_equal(tide_blueprint_int(blueprint, 0, "consumers.Late-Refunds.retry.attempts"), 2);
}

static void what_is_ambiguous_is_refused_with_its_line(void **state)
{
    static const char *const cases[][2] = {
        {"shop:\n\topen: true", ":2: error: not valid YAML"},
        {"shop:\n  motto: a\n\topen: true", "this line has a tab"},
        {"app: a\nlog: {}\napp: b", ":3: error: duplicate key app, which line 1 gives too"},
        {"log:\n  level: info\nlog:\n  format: json", ":3: error: duplicate key log,"},
        {"log:\n  level: info\nlog.level: warn", ":3: error: duplicate key log.level, which line 2"},
        {"x-a: &a {}\nlog:\n  <<: *a\n  <<: *a", ":4: error: duplicate key <<"},
        {"app: a\n---\napp: b", ":2: error: a second YAML document"},
        {"app: a\r\n# caf\xE9\r\n", ":2: error: this line is not UTF-8"},
        {"app: a\nstate_dir: 'x\n\nlog: {}", ":2: error: not valid YAML"},
        {"app: a\nstate_dir: \"C:\\work\"", "single quotes"},
        {"app: \u201Cbilling\u201D", ":1: error: app is in curly quotes"},
        {"log:\n\u00A0\u00A0level: info", "no-break space"},
        {"app:\u00A0a\n\nlog: {}", "no-break space"},
        {"```yaml\napp: a\n```",
         ":1: error: not valid YAML (found character that cannot start any token): remove"},
        {"app: !secret name", "app has a YAML tag"},
        {"app: \"a\\0b\"", "app holds a NUL"},
        {"log: {level: ${LEVEL}}", "put a value with ${...} in quotes"},
        {"log:\n  <<: info", ":2: error: << takes an alias"},
        {"app: *nowhere", "define the &anchor"},
        {"- app", "expected keys with values"},
        {"mail: &self {again: *self}", "an alias inside its own anchor"},
        {"log: &self {<<: *self}", "an alias inside its own anchor"},
    };
    for (size_t index = 0; index < TIDE_COUNT_OF(cases); index++) {
        start(state, .yaml = cases[index][0]);
        assert_contains(report_of(state), cases[index][1]);
    }
}

static void a_broken_utf16_file_is_refused(void **state)
{
    write_file("tidemill.yaml", (tide_bytes){"\xFF\xFE"
                                             "a\0p",
                                             5});
    start(state, 0);
    assert_contains(report_of(state), "it starts as UTF-16 but holds a broken character");
}

static void an_alias_refers_to_the_latest_anchor_of_its_name(void **state)
{
    const tide_blueprint *blueprint = start(state, .yaml = "x-a: &name one\napp: *name\n"
                                                           "x-b: &name two\nshop.motto: *name");
    assert_string_equal(report_of(state), "");
    assert_string_equal(tide_blueprint_text(blueprint, NULL, "app"), "one");
    assert_string_equal(tide_blueprint_text(blueprint, NULL, "shop.motto"), "two");
}

/* Starts on `before`, then `part` for each number below `count`, then `after`. A # in it is the number. */
static const char *report_on_many(void **state, const char *before, const char *part, size_t count,
                                  const char *after)
{
    tide_buffer yaml = {0};
    tide_buffer_add_text(&yaml, before);
    const char *mark = strchr(part, '#');
    for (size_t number = 0; number < count; number++) {
        if (mark)
            tide_buffer_format(&yaml, "%.*s%zu", (int)(mark - part), part, number);
        tide_buffer_add_text(&yaml, mark ? mark + 1 : part);
    }
    tide_buffer_add_text(&yaml, after);
    start(state, .yaml = yaml.data);
    tide_buffer_free(&yaml);
    return report_of(state);
}

static void a_file_holds_5000_values_of_any_shape(void **state)
{
    static const char *const shapes[][2] = {
        {"shop.labels:\n", "  k#: v\n"},
        {"shop.tags:\n", "  - v#\n"},
        {"mail:\n", "  k#: {a: {b: v}}\n"},
        {"mail.relays:\n", "  - host: h#\n"},
        {"x-a: &a {host: h}\nmail:\n", "  k#: {<<: *a}\n"},
    };
    for (size_t index = 0; index < TIDE_COUNT_OF(shapes); index++) {
        assert_string_equal(report_on_many(state, shapes[index][0], shapes[index][1], 5000, ""), "");
        assert_contains(report_on_many(state, shapes[index][0], shapes[index][1], 5001, ""),
                        "error: the file has more than 5000 values");
    }
}

static void a_file_has_32_levels(void **state)
{
    char closing[] = "[v]}}}}}}}}}}}}}}}}}}}}}}}}}}}}}}}}";
    assert_contains(report_on_many(state, "mail: ", "{a: ", 32, closing), "more than 32 levels");
    closing[strlen(closing) - 1] = '\0';
    assert_string_equal(report_on_many(state, "mail: ", "{a: ", 31, closing), "");
}

/* Nothing closes the brackets, so a parser that read on would report a syntax error. */
static void deep_nesting_is_refused_before_the_rest_is_parsed(void **state)
{
    assert_string_equal(report_on_many(state, "app: a\nx-deep: ", "[", 40000, ""),
                        "<yaml>:2: error: the file has more than 32 levels\n");
}

static void aliases_cannot_expand_a_file_without_bound(void **state)
{
    start(state, .yaml = "x-a: &a [{}, {}, {}, {}, {}, {}, {}, {}, {}, {}]\n"
                         "x-b: &b [*a, *a, *a, *a, *a, *a, *a, *a, *a, *a]\n"
                         "x-c: &c [*b, *b, *b, *b, *b, *b, *b, *b, *b, *b]\n"
                         "x-d: &d [*c, *c, *c, *c, *c, *c, *c, *c, *c, *c]\n"
                         "x-e: &e [*d, *d, *d, *d, *d, *d, *d, *d, *d, *d]\n"
                         "x-f: &f [*e, *e, *e, *e, *e, *e, *e, *e, *e, *e]\n"
                         "mail: {<<: [*f, *f, *f, *f, *f, *f, *f, *f, *f, *f]}");
    assert_contains(report_of(state), "error: the file is too large once its aliases are expanded");

    tide_buffer large = {0};
    tide_buffer_format(&large, "x-a: &a '%*s'\nshop.tags:\n", 1 << 20, "");
    assert_contains(report_on_many(state, large.data, "  - *a\n", 100, ""), "once its aliases are expanded");
    tide_buffer_free(&large);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FIXTURE_TEST(every_unicode_encoding_reads_alike),
        FIXTURE_TEST(line_ends_quotes_and_markers_make_no_difference),
        FIXTURE_TEST(an_empty_file_is_no_mistake),
        FIXTURE_TEST(own_keys_win_over_merged_ones_and_earlier_merges_over_later),
        FIXTURE_TEST(what_is_ambiguous_is_refused_with_its_line),
        FIXTURE_TEST(a_broken_utf16_file_is_refused),
        FIXTURE_TEST(an_alias_refers_to_the_latest_anchor_of_its_name),
        FIXTURE_TEST(a_file_holds_5000_values_of_any_shape),
        FIXTURE_TEST(a_file_has_32_levels),
        FIXTURE_TEST(deep_nesting_is_refused_before_the_rest_is_parsed),
        FIXTURE_TEST(aliases_cannot_expand_a_file_without_bound),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
