/* Decoding has short ways for members in the schema's order, for plain values and for short text. Each must
 * give what the long way gives. */
#include "fixture.h"
#include "serializers/json/tape.h"
#include "serializers/swar.h"

typedef struct Plain {
    const char *text;
    int64_t low;
    int64_t high;
    int64_t state;
    int64_t flagged;
    bool has_flagged;
    uint64_t unsigned_number;
    int32_t narrow;
    const char *brief;
    char chars[8];
    const char **texts;
    size_t text_count;
    const int64_t *numbers;
    size_t number_count;
} Plain;
TIDE_SCHEMA(Plain, TIDE_FIELD(Plain, text), TIDE_FIELD(Plain, low, TIDE_AT_LEAST(0)),
            TIDE_FIELD(Plain, high, TIDE_AT_MOST(0)), TIDE_FIELD(Plain, state, TIDE_ENUM("open")),
            TIDE_FIELD(Plain, flagged, TIDE_PRESENCE(Plain, has_flagged)), TIDE_FIELD(Plain, unsigned_number),
            TIDE_FIELD(Plain, narrow), TIDE_FIELD(Plain, brief, .max_length = 1), TIDE_FIELD(Plain, chars),
            TIDE_LIST(Plain, texts, text_count), TIDE_LIST(Plain, numbers, number_count));

/* What comes of a value for one field, after `start` and a null for each earlier field. */
static const char *outcome(const char *start, size_t field, const char *value)
{
    const tide_schema *schema = TIDE_SCHEMA_OF(Plain);
    const char *text = start;
    for (size_t at = 0; at <= field; at++)
        text = tide_arena_format(&fixture.arena, "%s\"%s\":%s%s", text, tide_schema_field(schema, at)->member,
                                 at < field ? "null" : value, at < field ? "," : "}");
    const Plain *plain = decode(schema, JSON, tide_text(text));
    return tide_arena_copy(&fixture.arena, tide_text(plain ? to_json(Plain, plain) : refusal(plain)));
}

DEFINE_TEST(order_of_members_changes_no_result)
{
    static const char *const values[] = {"\"\"", "\"ab\"", "\"a\\u0000\"", "\"open\"", "-1",
                                         "0",    "1",      "4294967296",   "true",     "1.5"};
    for (size_t field = 0; field < TIDE_SCHEMA_OF(Plain)->field_count; field++)
        for (size_t at = 0; at < TIDE_COUNT_OF(values); at++)
            assert_string_equal(outcome("{", field, values[at]), outcome("{\"other\":0,", field, values[at]));
}

DEFINE_TEST(members_in_order_may_be_too_few_or_too_many)
{
    assert_string_equal(json_refusal(Order, "{\"id\":\"a\"}"),
                        "total: expected a value for this required field, found none");
    assert_string_equal(json_refusal(Order, "{\"id\":\"a\",\"id\":\"b\",\"total\":1}"),
                        "id: expected this field once, found it twice");
    assert_string_equal(json_refusal(Order, "{\"id\":\"a\",\"total\":1,\"total\":2}"),
                        "total: expected this field once, found it twice");
    assert_int_equal(from_json(Order, "{\"id\":\"a\",\"total\":1,\"other\":2}")->total, 1);
}

DEFINE_TEST(each_byte_of_a_text_is_looked_at)
{
    for (size_t size = 0; size <= 20; size++) {
        char one[21] = "abcdefghij\x80\xFF\x01nopqrst";
        char other[sizeof one];
        one[size] = '\0';
        memcpy(other, one, sizeof one);
        assert_true(tide_swar_equal(one, other, size));
        assert_false(tide_swar_has_nul(one, size));
        for (size_t at = 0; at < size; at++) {
            other[at] = '\0';
            assert_false(tide_swar_equal(one, other, size));
            assert_true(tide_swar_has_nul(other, size));
            other[at] = one[at];
        }
    }
}

/* The sanitizer does not see into simdjson, so the bytes behind the room tell. */
DEFINE_TEST(densest_strings_stay_within_their_room)
{
    static const char zeros[256];
    tide_json_parser *parser = tide_json_open(NULL);
    for (size_t count = 0; count < 300; count++) {
        tide_buffer_free(&fixture.buffer);
        repeat(BYTES("["), 1);
        repeat(BYTES("\"\","), count);
        tide_bytes text = repeat(BYTES("\"\"]"), 1);
        tide_json_tape tape;
        assert_non_null(tide_json_parser_load(parser, text));
        assert_int_equal(tide_json_parser_scan(parser, &tape), TIDE_JSON_VALID);
        size_t room = tide_json_strings_size(&tape, text.size);
        char *strings = tide_arena_alloc(&fixture.arena, room + sizeof zeros);
        assert_int_equal(tide_json_parser_build(parser, strings, &tape), TIDE_JSON_VALID);
        assert_memory_equal(strings + room, zeros, sizeof zeros);
    }
    tide_json_close(parser);
}

DEFINE_TEST(long_text_takes_little_more_of_the_arena_than_its_size)
{
    repeat(BYTES("["), 1);
    repeat(BYTES("1,"), 100);
    repeat(BYTES("\""), 1);
    repeat(BYTES("x"), 400000);
    tide_bytes text = repeat(BYTES("\"]"), 1);
    accepted(decode_tree(JSON, text));
    tide_arena_reset(&fixture.arena, SIZE_MAX);
    assert_in_range(fixture.arena.free_size, text.size, text.size + text.size / 10);
}

/* Its digits are found by counting tokens, which every kind of value before it must do right. */
DEFINE_TEST(long_number_keeps_its_digits_wherever_it_stands)
{
    static const char *const before[] = {"[]",       "{}",  "[[],{}]", "{\"a\":{},\"b\":[1,\"c\"]}",
                                         "\"text\"", "1.5", "null",    "18446744073709551615"};
    for (size_t at = 0; at < TIDE_COUNT_OF(before); at++) {
        const char *text = tide_arena_format(&fixture.arena, "{\"x\":%s,\"y\":[%s,9007199254740993.0]}",
                                             before[at], before[at]);
        const tide_value *tree = accepted(decode_tree(JSON, tide_text(text)));
        int64_t number = 0;
        assert_true(tide_value_to_int(tide_value_at(tide_value_get(tree, "y"), 1), &number));
        assert_int_equal(number, 9007199254740993);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(order_of_members_changes_no_result),
        TEST(members_in_order_may_be_too_few_or_too_many),
        TEST(each_byte_of_a_text_is_looked_at),
        TEST(densest_strings_stay_within_their_room),
        TEST(long_text_takes_little_more_of_the_arena_than_its_size),
        TEST(long_number_keeps_its_digits_wherever_it_stands),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
