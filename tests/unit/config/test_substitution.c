/* ${VAR}, ${VAR:-default} and ${file:/path}. */
#include "fixture.h"

static const char *motto(void **state, const char *yaml)
{
    const char *const *variables =
        STRINGS("A=one", "EMPTY=", "HASH=a #b", "YAML=x\napp: [y", "AGAIN=${A}", "NIL=null");
    return tide_blueprint_text(start(state, .yaml = yaml, .variables = variables), "(none)", "shop.motto");
}

static void a_substituted_value_never_becomes_yaml(void **state)
{
    assert_string_equal(motto(state, "shop.motto: ${HASH}"), "a #b");
    assert_string_equal(motto(state, "shop.motto: ${YAML}"), "x\napp: [y");
    assert_string_equal(motto(state, "shop.motto: ${NIL}"), "null");
    assert_string_equal(motto(state, "shop.motto: ${AGAIN}"), "${A}");
    assert_string_equal(report_of(state), "");
}

static void a_variable_in_a_comment_is_not_looked_up(void **state)
{
    assert_string_equal(motto(state, "# url: ${OLD_URL}\nshop.motto: m # ${OLD}"), "m");
    assert_string_equal(report_of(state), "");
}

static void a_default_stands_in_for_an_unset_or_empty_variable(void **state)
{
    assert_string_equal(motto(state, "shop.motto: ${A:-x}/${B:-y}/${EMPTY:-z}/${EMPTY}/${B:-}"), "one/y/z//");
    assert_string_equal(motto(state, "shop.motto: ${B:-${C:-${A}}}${A:-${UNSET}}"), "oneone");
    assert_string_equal(motto(state, "shop.motto: ${B:-{tag}:-x}"), "{tag}:-x");
}

static void other_dollars_are_plain_text(void **state)
{
    assert_string_equal(motto(state, "shop.motto: pa$$word$A $${A} $"), "pa$$word$A ${A} $");
}

static void an_unset_variable_is_named_with_its_line(void **state)
{
    motto(state, "shop:\n  motto: ${B}${C}\n  tags:\n  - a\n  - ${D}");
    assert_contains(report_of(state),
                    ":2: error: shop.motto: the variable B is not set; set it, or write ${B:-default}");
    assert_contains(report_of(state), "the variable C is not set");
    assert_contains(report_of(state), ":5: error: shop.tags: the variable D is not set");
}

static void an_unset_variable_in_an_overridden_value_is_no_mistake(void **state)
{
    start(state, .yaml = "connectors.default.url: ${URL}", .broker = "memory://");
    assert_string_equal(report_of(state), "");
}

static void a_malformed_reference_is_refused(void **state)
{
    for (const char *const *yaml = STRINGS("app: ${A:x}", "app: ${A-x}", "app: ${}", "app: ${A"); *yaml;
         yaml++) {
        motto(state, *yaml);
        assert_contains(report_of(state), "$${ for a plain ${");
    }
}

static void a_file_gives_its_text_without_the_last_newline(void **state)
{
    write_file("one.txt", tide_text("\xEF\xBB\xBF two\nlines\r\n"));
    assert_string_equal(motto(state, "shop.motto: ${file:${A}.txt}!"), " two\nlines!");
    assert_string_equal(motto(state, "shop.motto: ${file:gone:-none}"), "none");
    motto(state, "shop.motto: ${file:gone}");
    assert_contains(report_of(state), "the file gone is needed, but cannot open it: No such file");
}

static void blank_lines_at_the_end_of_a_file_are_dropped(void **state)
{
    write_file("secret", tide_text("pass word\r\n \t\r\n\n  "));
    assert_string_equal(motto(state, "shop.motto: ${file:secret}"), "pass word");
    assert_string_equal(report_of(state), "");
}

static void a_file_that_is_empty_or_ends_in_a_space_is_warned_of(void **state)
{
    write_file("secret", tide_text("password \r\n"));
    assert_string_equal(motto(state, "\nshop.motto: ${file:secret}"), "password ");
    assert_contains(report_of(state), "<yaml>:2: warning: the file secret ends in a space or a tab");
    write_file("secret", tide_text("\n"));
    assert_string_equal(motto(state, "shop.motto: a${file:secret}"), "a");
    assert_contains(report_of(state), "warning: the file secret is empty");
    motto(state, "shop.motto: a${file:secret:-}");
    assert_string_equal(report_of(state), "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FIXTURE_TEST(a_substituted_value_never_becomes_yaml),
        FIXTURE_TEST(a_variable_in_a_comment_is_not_looked_up),
        FIXTURE_TEST(a_default_stands_in_for_an_unset_or_empty_variable),
        FIXTURE_TEST(other_dollars_are_plain_text),
        FIXTURE_TEST(an_unset_variable_is_named_with_its_line),
        FIXTURE_TEST(an_unset_variable_in_an_overridden_value_is_no_mistake),
        FIXTURE_TEST(a_malformed_reference_is_refused),
        FIXTURE_TEST(a_file_gives_its_text_without_the_last_newline),
        FIXTURE_TEST(blank_lines_at_the_end_of_a_file_are_dropped),
        FIXTURE_TEST(a_file_that_is_empty_or_ends_in_a_space_is_warned_of),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
