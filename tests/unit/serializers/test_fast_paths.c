/* Runs random input through each fast path of decoding and through the general path that it stands for.
 * TIDEMILL_TEST_SEED replays one seed. */
#include "fixture.h"
#include "serializers/formats.h"
#include "serializers/swar.h"
#include "serializers/tree.h"
#include "support/bind_paths.h"

#include <inttypes.h>
#include <stdlib.h>

enum {
    SEEDS = 3000,
    PAYLOADS = 12, /* for each schema */
    MAX_TEXT_SIZE = 40,
};

#define STRING(literal) {.kind = TIDE_VALUE_STRING, .size = sizeof(literal) - 1, .text = (literal)}
#define INTEGER(number) {.kind = TIDE_VALUE_INT, .integer = (number)}

static const tide_value leaves[] = {
    STRING(""),
    STRING("1"),
    STRING("ab"),
    STRING("a\0b"),
    STRING("\xC3\xA9\xC3\xA9"),
    STRING("true"),
    STRING("more than sixteen bytes\0"),
    STRING("2024-05-01T12:00:00Z"),
    STRING("{\"a\":1}"),
    INTEGER(-1),
    INTEGER(0),
    INTEGER(2),
    INTEGER(300),
    INTEGER(INT64_MIN),
    INTEGER(INT64_MAX),
    {.kind = TIDE_VALUE_NULL},
    {.kind = TIDE_VALUE_BOOL, .boolean = true},
    {.kind = TIDE_VALUE_UINT, .unsigned_integer = UINT64_MAX},
    {.kind = TIDE_VALUE_FLOAT, .real = 1.5},
    {.kind = TIDE_VALUE_FLOAT, .real = 1},
    {.kind = TIDE_VALUE_DECIMAL, .size = 5, .text = "1e400"},
    {.kind = TIDE_VALUE_BYTES, .size = 2, .text = "ab"},
    {.kind = TIDE_VALUE_BYTES, .size = 1, .text = "\xFF"},
    {.kind = TIDE_VALUE_TIMESTAMP, .seconds = 1},
    {.kind = TIDE_VALUE_EXTENSION, .size = 1, .text = "\x01"},
    {.kind = TIDE_VALUE_ARRAY},
    {.kind = TIDE_VALUE_OBJECT},
};

static uint64_t generator;
static tide_leaves leaf_form;
static unsigned
    mutation_odds; /* one choice in this many departs from a valid payload in the schema's order */

static unsigned below(size_t limit)
{
    return (unsigned)(tide_random_next(&generator) % limit);
}

static bool mutates(void)
{
    return below(mutation_odds) == 0;
}

static tide_value any_leaf(void)
{
    return leaves[below(TIDE_COUNT_OF(leaves))];
}

static tide_value struct_for(const tide_schema *schema);

static tide_value item_for(const tide_field *field)
{
    if (mutates())
        return any_leaf();
    if (field->schema)
        return struct_for(field->schema);
    if (field->type == TIDE_TYPE_BOOL)
        return (tide_value){.kind = TIDE_VALUE_BOOL, .boolean = below(2) == 0};
    if (field->type == TIDE_TYPE_BYTES)
        return (tide_value){.kind = TIDE_VALUE_BYTES, .size = 1 + below(2), .text = "ab"};
    if (field->names || field->type == TIDE_TYPE_STRING || field->type == TIDE_TYPE_CHARS)
        return leaves[1 + below(2)];
    return (tide_value)INTEGER(below(2));
}

static tide_value value_for(const tide_field *field)
{
    if (field->shape == TIDE_SHAPE_ONE || field->shape == TIDE_SHAPE_POINTER || mutates())
        return item_for(field);
    uint32_t count = below(3);
    tide_value *items = tide_arena_alloc(&fixture.arena, count * sizeof *items);
    tide_member *members = tide_arena_alloc(&fixture.arena, count * sizeof *members);
    for (size_t at = 0; at < count; at++) {
        if (field->shape == TIDE_SHAPE_LIST) {
            items[at] = item_for(field);
        } else {
            members[at].key = item_for(tide_schema_field(field->schema, 0));
            members[at].value = value_for(tide_schema_field(field->schema, 1));
        }
    }
    return field->shape == TIDE_SHAPE_LIST
               ? (tide_value){.kind = TIDE_VALUE_ARRAY, .size = count, .items = items}
               : (tide_value){.kind = TIDE_VALUE_OBJECT, .size = count, .members = members};
}

/* Another key may be a later field's, a repeated one, an alias, a member's own name or no string. */
static tide_member member_for(const tide_schema *schema, size_t index)
{
    const tide_field *field = tide_schema_field(schema, mutates() ? below(schema->field_count) : index);
    tide_member member = {tide_value_of_text(tide_field_name(field)), value_for(field)};
    if (mutates())
        member.key =
            below(2) == 0 ? any_leaf() : tide_value_of_text(field->alias ? field->alias : field->member);
    if (mutates())
        member.key.kind = member.key.kind == TIDE_VALUE_STRING ? TIDE_VALUE_BYTES : member.key.kind;
    return member;
}

static tide_value struct_for(const tide_schema *schema)
{
    if (schema->fields->whole)
        return value_for(schema->fields);
    tide_member *members = tide_arena_alloc(&fixture.arena, 2 * schema->field_count * sizeof *members);
    tide_value object = {.kind = TIDE_VALUE_OBJECT, .members = members};
    for (size_t at = 0; at < schema->field_count; at++)
        for (unsigned copies = mutates() ? 2 * below(2) : 1; copies > 0; copies--)
            members[object.size++] = member_for(schema, at);
    tide_bytes json;
    if (leaf_form == TIDE_LEAVES_TEXT && below(4) == 0 &&
        tide_json_write(&object, &fixture.arena, &json, NULL) == TIDE_OK)
        return tide_value_of_text(json.data);
    return object;
}

static void for_each_seed(bool (*agrees)(void))
{
    const char *chosen = getenv("TIDEMILL_TEST_SEED");
    uint64_t first = chosen ? strtoull(chosen, NULL, 10) : 1;
    for (uint64_t seed = first; seed < first + (chosen ? 1 : SEEDS); seed++) {
        generator = seed;
        if (!agrees())
            fail_msg("seed %" PRIu64, seed);
        tide_arena_reset(&fixture.arena, SIZE_MAX);
    }
}

static size_t result_counts[BOTH_REFUSE + 1];

static bool binders_agree(void)
{
    const tide_schema *schema = random_schema(&generator, &fixture.arena);
    for (int i = 0; i < PAYLOADS; i++) {
        leaf_form = (tide_leaves)below(TIDE_LEAVES_TEXT + 1);
        mutation_odds = 4U << below(5);
        tide_value tree = struct_for(schema);
        result_counts[compare_bind_paths(schema, &tree, leaf_form, &fixture.arena)]++;
    }
    return result_counts[PATHS_DIFFER] == 0;
}

DEFINE_TEST(fast_binding_changes_no_struct_and_no_error)
{
    for_each_seed(binders_agree);
    size_t all = result_counts[BOTH_ACCEPT] + result_counts[BOTH_REFUSE];
    if (all > PAYLOADS)
        assert_in_range(result_counts[BOTH_ACCEPT], all / 4, all - all / 4);
}

static uint64_t plain_fields(const tide_schema *schema)
{
    tide_schema_cache cache = {0};
    assert_int_equal(tide_schema_cache_add(&cache, schema, NULL), TIDE_OK);
    uint64_t is_plain = cache.items[0].is_plain;
    free(cache.items);
    return is_plain;
}

/* Binding ignores `name_count` without `names`, so it stands in for an option that is yet to come. */
DEFINE_TEST(an_option_that_is_not_listed_turns_the_fast_path_off)
{
    assert_int_equal(plain_fields(TIDE_SCHEMA_OF(Order)), 3);
    tide_field fields[2];
    memcpy(fields, TIDE_SCHEMA_OF(Order)->fields, sizeof fields);
    fields[0].name_count = 1;
    tide_schema changed = *TIDE_SCHEMA_OF(Order);
    changed.fields = fields;
    assert_int_equal(plain_fields(&changed), 2);
}

/* Allocated to the byte, so that the sanitizer sees a read past the NUL. */
static char *random_text(size_t size)
{
    static const char *const unusual[] = {"",     "\x1F", " ",    "\"",       "\\",
                                          "\x7F", "\x80", "\xFF", "\xC3\xA9", "\xE2\x82\xAC"};
    char *text = calloc(size + 1, 1);
    assert_non_null(text);
    memset(text, 'a', size);
    for (unsigned count = below(3); count > 0 && size > 0; count--) {
        const char *bytes = unusual[below(TIDE_COUNT_OF(unusual))];
        size_t at = below(size);
        size_t length = bytes[0] ? strlen(bytes) : 1;
        memcpy(text + at, bytes, length < size - at ? length : size - at);
    }
    return text;
}

static bool is_written_byte_by_byte(const char *text, size_t size)
{
    tide_value string = {.kind = TIDE_VALUE_STRING, .size = (uint32_t)size, .text = text};
    char expected[MAX_TEXT_SIZE * sizeof "\\u0000"] = "\"";
    char *end = expected + 1;
    for (const unsigned char *byte = (const unsigned char *)text; size-- > 0; byte++) {
        if (*byte < ' ' || *byte == '"' || *byte == '\\')
            end = tide_json_escape(end, *byte, true);
        else
            *end++ = (char)*byte;
    }
    *end = '"';
    tide_bytes json;
    return tide_json_write(&string, &fixture.arena, &json, NULL) == TIDE_OK &&
           strcmp(json.data, expected) == 0;
}

static bool swar_agrees(void)
{
    bool agrees = true;
    for (size_t size = 0; size <= MAX_TEXT_SIZE; size++) {
        char *one = random_text(size);
        char *other = random_text(size);
        agrees &= tide_swar_equal(one, other, size) == (memcmp(one, other, size) == 0);
        agrees &= tide_swar_has_nul(one, size) == (strlen(one) != size);
        agrees &= tide_swar_is_utf8((tide_bytes){one, size}) == tide_utf8_valid((tide_bytes){one, size});
        agrees &= is_written_byte_by_byte(one, size);
        free(one);
        free(other);
    }
    return agrees;
}

DEFINE_TEST(reading_eight_bytes_at_a_time_changes_no_answer)
{
    for_each_seed(swar_agrees);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(fast_binding_changes_no_struct_and_no_error),
        TEST(an_option_that_is_not_listed_turns_the_fast_path_off),
        TEST(reading_eight_bytes_at_a_time_changes_no_answer),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
