/* Booleans, numbers, durations and sizes. */
#include "config/scalar.h"
#include "fixture.h"

static void assert_reads(tide_option_type type, const char *const *texts, int64_t expected)
{
    for (tide_scalar scalar; *texts; texts++)
        if (tide_scalar_parse(type, *texts, &scalar) || scalar.integer != expected)
            fail_msg("\"%s\" does not read as %lld", *texts, (long long)expected);
}

static void assert_refuses(tide_option_type type, const char *const *texts)
{
    for (tide_scalar scalar; *texts; texts++)
        if (!tide_scalar_parse(type, *texts, &scalar))
            fail_msg("\"%s\" is accepted", *texts);
}

static void booleans_have_their_usual_spellings(void **state)
{
    (void)state;
    assert_reads(TIDE_OPTION_BOOL, STRINGS("true", "True", "YES", "on", "1", " y\r"), 1);
    assert_reads(TIDE_OPTION_BOOL, STRINGS("false", "FALSE", "No", "off", "0"), 0);
    assert_refuses(TIDE_OPTION_BOOL, STRINGS("", "2", "tru", "true|yes"));
}

static void integers_are_never_rounded_or_wrapped(void **state)
{
    (void)state;
    assert_reads(TIDE_OPTION_INT, STRINGS("1000", "+1000", " 1_000 ", "1000.0", "1e3", "01000"), 1000);
    assert_reads(TIDE_OPTION_INT, STRINGS("9223372036854775807"), INT64_MAX);
    assert_reads(TIDE_OPTION_INT, STRINGS("-7"), -7);
    assert_refuses(TIDE_OPTION_INT, STRINGS("", "-", "1.5", "1,000", "1 000", "8x", "0x10",
                                            "9223372036854775808", "1e19", "1_"));
}

static void numbers_are_finite_and_use_a_point(void **state)
{
    (void)state;
    tide_scalar scalar;
    assert_null(tide_scalar_parse(TIDE_OPTION_NUMBER, "0.1", &scalar));
    assert_true(scalar.number == 0.1);
    assert_null(tide_scalar_parse(TIDE_OPTION_NUMBER, "-2.5e3", &scalar));
    assert_true(scalar.number == -2500);
    assert_refuses(TIDE_OPTION_NUMBER, STRINGS("0,5", "nan", "inf", ".", "1e999", "9999999999e300"));
}

static void durations_need_a_unit(void **state)
{
    (void)state;
    assert_reads(TIDE_OPTION_DURATION,
                 STRINGS("90s", "1.5m", "1m30s", "1m 30s", "90000ms", "90 seconds", "90S"), 90000);
    assert_reads(TIDE_OPTION_DURATION, STRINGS("1d", "24h"), 86400000);
    assert_reads(TIDE_OPTION_DURATION, STRINGS("0", "0s"), 0);
    assert_refuses(TIDE_OPTION_DURATION,
                   STRINGS("", "30", "1m30", "s", "-1s", "0.5ms", "5us", "1,5s", "999999999999d"));
}

static void sizes_tell_decimal_from_binary_units(void **state)
{
    (void)state;
    assert_reads(TIDE_OPTION_SIZE, STRINGS("1572864", "1.5MiB", "1536 Ki", "1572864B"), 1572864);
    assert_reads(TIDE_OPTION_SIZE, STRINGS("2MB", "2000k", "2M"), 2000000);
    assert_refuses(TIDE_OPTION_SIZE, STRINGS("", "MiB", "-1", "0.5", "1MiB2", "1 parsec", "99999999999GiB"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(booleans_have_their_usual_spellings),
        cmocka_unit_test(integers_are_never_rounded_or_wrapped),
        cmocka_unit_test(numbers_are_finite_and_use_a_point),
        cmocka_unit_test(durations_need_a_unit),
        cmocka_unit_test(sizes_tell_decimal_from_binary_units),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
