/* Numbers and times arrive as they were sent, or not at all. */
#include "fixture.h"
#include "serializers/timestamp.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <time.h>

static const Sample *with_field(const char *name, const char *literal)
{
    return decode(TIDE_SCHEMA_OF(Sample), NULL,
                  tide_text(tide_arena_format(&fixture.arena, "{\"%s\":%s}", name, literal)));
}

static const Sample *sample_with(const char *name, const char *literal)
{
    return accepted(with_field(name, literal));
}

DEFINE_TEST(big_integers_are_decoded_and_emitted_exactly)
{
    static const char *const payloads[] = {"{\"id\":\"o\",\"total\":9007199254740993}",
                                           "{\"id\":\"o\",\"total\":9223372036854775807}"};
    for (size_t at = 0; at < TIDE_COUNT_OF(payloads); at++)
        assert_string_equal(to_json(Order, from_json(Order, payloads[at])), payloads[at]);
}

DEFINE_TEST(integer_one_past_its_type_is_refused_by_name)
{
    static const char *const cases[][2] = {
        {"i8", "128"},
        {"i8", "-129"},
        {"i16", "32768"},
        {"i16", "-32769"},
        {"i32", "2147483648"},
        {"i32", "-2147483649"},
        {"i64", "9223372036854775808"},
        {"i64", "-9223372036854775809"},
        {"u8", "256"},
        {"u8", "-1"},
        {"u16", "65536"},
        {"u32", "4294967296"},
        {"u64", "18446744073709551616"},
        {"u64", "-1"},
        {"i64", "1e+300"},
        {"i64", "1e999"},
        {"u64", "1234567890123456789012345678901234567890"},
    };
    for (size_t at = 0; at < TIDE_COUNT_OF(cases); at++) {
        const char *message = refusal(with_field(cases[at][0], cases[at][1]));
        const char *start = tide_arena_format(&fixture.arena, "%s: expected an integer from ", cases[at][0]);
        assert_memory_equal(message, start, strlen(start));
        assert_string_equal(strstr(message, "found ") + 6, cases[at][1]);
    }
}

DEFINE_TEST(huge_number_in_an_unknown_field_is_accepted_and_kept_in_the_tree)
{
    const char *payload = "{\"n\":[1234567890123456789012345,-1e999],\"id\":\"1e999\",\"total\":5}";
    assert_int_equal(from_json(Order, payload)->total, 5);
    assert_string_equal(from_json(Order, payload)->id, "1e999");
    const tide_value *huge = tide_value_at(tide_value_get(decode_tree(NULL, tide_text(payload)), "n"), 0);
    assert_int_equal(huge->kind, TIDE_VALUE_DECIMAL);
    assert_string_equal(huge->text, "1234567890123456789012345");
    assert_string_equal(((const tide_value *)accepted(decode_tree(NULL, BYTES("1e999"))))->text, "1e999");
}

DEFINE_TEST(malformed_number_is_not_excused_for_being_huge)
{
    static const char *const literals[] = {"01234567890123456789012345",
                                           "1234567890123456789012345x",
                                           "1234567890123456789012345.",
                                           "1234567890123456789012345e",
                                           "-",
                                           "1.e5"};
    for (size_t at = 0; at < TIDE_COUNT_OF(literals); at++)
        assert_refused(with_field("unknown", literals[at]), "payload.malformed", "expected JSON");
}

DEFINE_TEST(whole_number_with_a_point_or_an_exponent_is_an_integer)
{
    assert_int_equal(sample_with("i8", "5.0")->i8, 5);
    assert_int_equal(sample_with("i32", "1.5e3")->i32, 1500);
    assert_int_equal(sample_with("i8", "-0.0")->i8, 0);
    assert_int_equal(sample_with("i64", "9007199254740993.0")->i64, 9007199254740993);
    assert_int_equal(sample_with("i64", "1.2345678901234567e18")->i64, 1234567890123456700);
    assert_int_equal(sample_with("u64", "18446744073709551615.000")->u64, UINT64_MAX);
    assert_int_equal(from_msgpack(Sample, "\x81\xA2i8\xCB\x40\x14\0\0\0\0\0\0")->i8, 5);
}

DEFINE_TEST(fraction_is_no_integer_however_small)
{
    static const char *const literals[] = {"5.5", "5.00000000000000000001", "4.99999999999999999999",
                                           "1e-400", "9007199254740992.5"};
    for (size_t at = 0; at < TIDE_COUNT_OF(literals); at++)
        assert_refused(with_field("i64", literals[at]), "payload.invalid",
                       tide_arena_format(&fixture.arena, "expected an integer, found %s", literals[at]));
}

DEFINE_TEST(float_takes_the_nearest_fraction_but_never_changes_an_integer)
{
    assert_true(sample_with("f64", "0.1")->f64 == 0.1);
    assert_true(sample_with("f64", "9007199254740994")->f64 == 9007199254740994.0);
    assert_true(sample_with("f64", "123456789012345680000")->f64 == 1.2345678901234568e20);
    assert_true(sample_with("f32", "3.4028235e38")->f32 == FLT_MAX);
    assert_true(signbit(sample_with("f64", "-0.0")->f64));
    assert_refused(with_field("f64", "9007199254740993"), "payload.invalid",
                   "a double holds without rounding");
    assert_refused(with_field("f64", "1234567890123456789012345"), "payload.invalid", "without rounding");
    assert_refused(with_field("f32", "16777217"), "payload.invalid", "a float holds without rounding");
    assert_refused(with_field("f32", "1e39"), "payload.invalid", "a float holds");
    assert_refused(with_field("f32", "1e-60"), "payload.invalid", "a float holds");
    assert_refused(with_field("f64", "1e999"), "payload.invalid", "a double holds");
    assert_refused(with_field("f64", "1e-999"), "payload.invalid", "a double holds");
}

DEFINE_TEST(float_whose_shortest_digits_round_twice_survives)
{
    Sample sample = {.f32 = 7.038531e-26F};
    assert_true(from_json(Sample, to_json(Sample, &sample))->f32 == sample.f32);
}

DEFINE_TEST(number_that_msgpack_cannot_hold_is_not_rounded_on_the_way_out)
{
    assert_refused(
        encode(TIDE_SCHEMA_OF(Sample), MSGPACK, sample_with("extra", "[1234567890123456789012345]")).data,
        "payload.invalid", "extra[0]: expected a number that MessagePack can hold");
}

static void assert_time(tide_timestamp time, int64_t seconds, uint32_t nanoseconds)
{
    assert_int_equal(time.seconds, seconds);
    assert_int_equal(time.nanoseconds, nanoseconds);
}

DEFINE_TEST(timestamp_is_read_from_rfc_3339)
{
    assert_time(sample_with("at", "\"1970-01-01T01:00:00+01:00\"")->at, 0, 0);
    assert_time(sample_with("at", "\"1969-12-31 23:29:59.5-0030\"")->at, -1, 500000000);
    assert_time(sample_with("at", "\"2016-12-31t23:59:60.123456789000z\"")->at, 1483228800, 123456789);
    static const char *const wrong[] = {
        "\"2023-02-29T00:00:00Z\"",
        "\"2024-13-01T00:00:00Z\"",
        "\"2024-01-01T24:00:00Z\"",
        "\"2024-01-01T00:00:00\"",
        "\"2024-01-01\"",
        "\"2024-01-01T00:00:00.Z\"",
        "\"2024-01-01T00:00:00.1234567891Z\"",
        "\"2024-01-01T00:00:00+24:00\"",
        "\"9999-12-31T23:59:59-01:00\"",
        "true",
    };
    for (size_t at = 0; at < TIDE_COUNT_OF(wrong); at++)
        assert_refused(with_field("at", wrong[at]), "payload.invalid", "at: expected a time such as");
}

DEFINE_TEST(timestamp_is_read_from_the_epoch_to_the_nanosecond)
{
    assert_time(sample_with("at", "1700000000")->at, 1700000000, 0);
    assert_time(sample_with("at", "1700000000.1")->at, 1700000000, 100000000);
    assert_time(sample_with("at", "1700000000.123456789")->at, 1700000000, 123456789);
    assert_time(sample_with("at_ms", "-1")->at_ms, -1, 999000000);
    assert_non_null(
        strstr(to_json(Sample, sample_with("at_ms", "1700000000123.5")), "\"at_ms\":1700000000123.5,"));
    assert_refused(with_field("at", "1700000000123"), "payload.invalid",
                   "seconds since the epoch within the years");
    assert_refused(with_field("at", "1.0000000001"), "payload.invalid", "no finer than nanoseconds");
    assert_non_null(
        strstr(encoding_refusal(Sample, .at_ms = {1700000000, 1}, .has_at_ms = true), "without changing it"));
}

DEFINE_TEST(timestamp_is_read_from_each_size_of_the_msgpack_extension)
{
    assert_time(from_msgpack(Sample, "\x81\xA2\x61t\xD6\xFF\0\0\0\x05")->at, 5, 0);
    assert_time(from_msgpack(Sample, "\x81\xA2\x61t\xD7\xFF\0\0\0\x1D\0\0\0\x05")->at, 0x100000005, 7);
    assert_time(
        from_msgpack(Sample, "\x81\xA2\x61t\xC7\x0C\xFF\0\0\0\x07\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFE")->at, -2,
        7);
    assert_refused(decode_tree(MSGPACK, BYTES("\xD7\xFF\xFF\xFF\xFF\xFC\0\0\0\0")), "payload.malformed",
                   "a timestamp is malformed");
}

DEFINE_TEST(calendar_agrees_with_the_c_library_from_the_year_0_to_9999)
{
    for (int64_t seconds = -62167219200; seconds < 253402300800; seconds += 86400 * 59 + 3607) {
        struct tm parts;
        assert_non_null(gmtime_r(&(time_t){seconds}, &parts));
        char expected[80];
        (void)snprintf(expected, sizeof expected, "%04d-%02d-%02dT%02d:%02d:%02dZ", parts.tm_year + 1900,
                       parts.tm_mon + 1, parts.tm_mday, parts.tm_hour, parts.tm_min, parts.tm_sec);
        char text[TIDE_TIMESTAMP_SIZE];
        *tide_timestamp_format((tide_timestamp){seconds, 0}, text) = '\0';
        assert_string_equal(text, expected);
        tide_timestamp read;
        assert_true(tide_timestamp_parse(tide_text(text), &read));
        assert_time(read, seconds, 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(big_integers_are_decoded_and_emitted_exactly),
        TEST(integer_one_past_its_type_is_refused_by_name),
        TEST(huge_number_in_an_unknown_field_is_accepted_and_kept_in_the_tree),
        TEST(malformed_number_is_not_excused_for_being_huge),
        TEST(whole_number_with_a_point_or_an_exponent_is_an_integer),
        TEST(fraction_is_no_integer_however_small),
        TEST(float_takes_the_nearest_fraction_but_never_changes_an_integer),
        TEST(float_whose_shortest_digits_round_twice_survives),
        TEST(number_that_msgpack_cannot_hold_is_not_rounded_on_the_way_out),
        TEST(timestamp_is_read_from_rfc_3339),
        TEST(timestamp_is_read_from_the_epoch_to_the_nanosecond),
        TEST(timestamp_is_read_from_each_size_of_the_msgpack_extension),
        TEST(calendar_agrees_with_the_c_library_from_the_year_0_to_9999),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
