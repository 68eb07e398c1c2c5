/* Mistakes in schemas, and their description in JSON Schema. */
#include "fixture.h"
#include "serializers/schema/bind.h"

typedef struct Mixed {
    int32_t number;
    const char *text;
    uint8_t small;
    Item item;
    const Row *rows;
    size_t count;
} Mixed;

static const char *mistakes_in(const tide_field *fields, size_t count)
{
    tide_schema schema = {sizeof schema, {"mixed.c", 7}, "Mixed", sizeof(Mixed), fields, count};
    assert_int_equal(tide_schema_check(&schema, &fixture.error), TIDE_INVALID);
    return fixture.error.message;
}

DEFINE_TEST(option_that_cannot_work_is_named)
{
    const struct {
        tide_field field;
        const char *words;
    } cases[] = {
        {TIDE_FIELD(Mixed, text, TIDE_RANGE(1, 2)), "only a number has a range"},
        {TIDE_FIELD(Mixed, number, TIDE_RANGE(2, 1)), "the range is empty"},
        {TIDE_FIELD(Mixed, number, .max_length = 1), "use TIDE_RANGE"},
        {TIDE_FIELD(Mixed, text, .min_length = 2, .max_length = 1), "above .max_length"},
        {TIDE_FIELD(Mixed, number, .epoch = TIDE_EPOCH_MS), "needs a tide_timestamp"},
        {TIDE_FIELD(Mixed, number, .required = true, .default_value = "1"), "never takes its default"},
        {TIDE_FIELD(Mixed, number, .default_value = "many"), "expected an integer, found \"many\""},
        {TIDE_FIELD(Mixed, number, .default_value = "0", TIDE_AT_LEAST(1)), "its default does not fit"},
        {TIDE_FIELD(Mixed, text, TIDE_ENUM("a")), "needs an enum"},
        {TIDE_FIELD(Mixed, number, TIDE_ENUM("a", "a")), "a name twice"},
        {TIDE_FIELD(Mixed, small, TIDE_ENUM([256] = "a")), "more names"},
        {TIDE_NESTED(Mixed, item, Item, .default_value = "{}"), "cannot have a default"},
        {TIDE_NESTED(Mixed, item, Item, .whole = true), "not a nested struct"},
        {TIDE_MAP(Mixed, rows, count, Row), "needs two fields"},
        {{.struct_size = sizeof(tide_field), .member = "x", .member_length = 1}, "is impossible"},
    };
    for (size_t at = 0; at < TIDE_COUNT_OF(cases); at++)
        if (!strstr(mistakes_in(&cases[at].field, 1), cases[at].words))
            fail_msg("wanted \"%s\", got: %s", cases[at].words, fixture.error.message);
}

DEFINE_TEST(all_mistakes_are_reported_with_their_place)
{
    tide_field fields[] = {TIDE_FIELD(Mixed, number, .whole = true),
                           TIDE_FIELD(Mixed, text, .alias = "number")};
    assert_string_equal(
        mistakes_in(fields, 2),
        "mixed.c:7: schema Mixed, field number: .whole needs the only field of its schema, and not a nested "
        "struct\n"
        "mixed.c:7: schema Mixed, field text: an earlier field has the same name on the wire");
}

typedef struct Inner {
    int32_t number;
} Inner;
TIDE_SCHEMA(Inner, TIDE_FIELD(Inner, number, .max_length = 1));
typedef struct Outer {
    Inner inner;
} Outer;
TIDE_SCHEMA(Outer, TIDE_NESTED(Outer, inner, Inner));

DEFINE_TEST(mistake_in_a_nested_schema_stops_its_first_use)
{
    assert_refused(encode(TIDE_SCHEMA_OF(Outer), JSON, &(Outer){0}).data, "schema",
                   "schema Inner, field number");
    assert_refused(decode(TIDE_SCHEMA_OF(Outer), JSON, BYTES("{}")), "schema", "schema Inner, field number");
}

DEFINE_TEST(fields_from_a_newer_header_work_until_they_use_what_is_new)
{
    struct {
        tide_field field;
        long double added;
    } fields[2];
    memset(fields, 0, sizeof fields);
    for (size_t at = 0; at < 2; at++) {
        fields[at].field = *tide_schema_field(TIDE_SCHEMA_OF(Order), at);
        fields[at].field.struct_size = sizeof fields[0];
    }
    tide_schema schema = {sizeof schema, {0}, "Order", sizeof(Order), &fields[0].field, 2};
    assert_int_equal(
        ((const Order *)accepted(decode(&schema, JSON, BYTES("{\"id\":\"o\",\"total\":3}"))))->total, 3);
    fields[1].added = 1;
    assert_int_equal(tide_schema_check(&schema, NULL), TIDE_INVALID);
}

DEFINE_TEST(json_schema_has_types_limits_defaults_and_required_fields)
{
    tide_buffer_add_json_schema(&fixture.buffer, TIDE_SCHEMA_OF(Item));
    assert_string_equal(
        fixture.buffer.data,
        "{\"title\":\"Item\",\"type\":\"object\",\"properties\":{\"sku\":{\"type\":\"string\"},\"qty\":"
        "{\"type\":\"integer\",\"minimum\":1,\"maximum\":99,\"default\":1}},\"required\":[\"sku\"]}");
}

DEFINE_TEST(json_schema_of_a_struct_that_nests_itself_is_finite)
{
    tide_buffer_add_json_schema(&fixture.buffer, TIDE_SCHEMA_OF(Sample));
    accepted(decode_tree(NULL, tide_text(fixture.buffer.data)));
    static const char *const parts[] = {
        "\"next\":{\"title\":\"Sample\"}",
        "\"state\":{\"type\":\"string\",\"enum\":[\"open\",\"paid\"]}",
        "\"u8\":{\"type\":\"integer\",\"minimum\":0,\"maximum\":255}",
        "\"code\":{\"type\":\"string\",\"maxLength\":3}",
        "\"labels\":{\"type\":\"object\",\"additionalProperties\":{\"type\":\"integer\"}}",
        "\"items\":{\"title\":\"Row\",\"type\":\"array\",\"items\":{\"type\":\"number\"}}",
    };
    for (size_t at = 0; at < TIDE_COUNT_OF(parts); at++)
        assert_non_null(strstr(fixture.buffer.data, parts[at]));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(option_that_cannot_work_is_named),
        TEST(all_mistakes_are_reported_with_their_place),
        TEST(mistake_in_a_nested_schema_stops_its_first_use),
        TEST(fields_from_a_newer_header_work_until_they_use_what_is_new),
        TEST(json_schema_has_types_limits_defaults_and_required_fields),
        TEST(json_schema_of_a_struct_that_nests_itself_is_finite),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
