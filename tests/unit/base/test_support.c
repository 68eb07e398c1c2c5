/* The arena and the readers that connectors use, through the public headers. */
#include "support/test.h"

#include <tidemill/sys/serializer.h>

static int create_arena(void **state)
{
    *state = tide_arena_create();
    return *state == NULL;
}

static int destroy_arena(void **state)
{
    tide_arena_destroy(*state);
    tide_arena_destroy(NULL);
    return 0;
}

static void a_reset_arena_reuses_its_largest_block(void **state)
{
    char *first = tide_arena_alloc(*state, 100000);
    first[0] = 'x';
    tide_arena_reset(*state, SIZE_MAX);
    char *second = tide_arena_alloc(*state, 100000);
    assert_ptr_equal(second, first);
    assert_int_equal(second[0], 0);
}

static void json_is_read_into_a_tree_and_written_again(void **state)
{
    tide_value tree;
    tide_bytes text;
    assert_int_equal(tide_json_parse(tide_text("{\"n\": [1, true]}"), *state, &tree, NULL), TIDE_OK);
    assert_int_equal(tide_value_to_json(&tree, *state, &text, NULL), TIDE_OK);
    assert_string_equal(text.data, "{\"n\":[1,true]}");
}

static void anything_but_one_whole_value_is_refused(void **state)
{
    const tide_bytes inputs[] = {{0}, tide_text(""), tide_text("1 1"), tide_text("\x92\x01")};
    for (size_t i = 0; i < sizeof inputs / sizeof *inputs; i++) {
        tide_value tree;
        assert_int_equal(tide_json_parse(inputs[i], *state, &tree, NULL), TIDE_INVALID);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_reset_arena_reuses_its_largest_block),
        cmocka_unit_test(json_is_read_into_a_tree_and_written_again),
        cmocka_unit_test(anything_but_one_whole_value_is_refused),
    };
    return cmocka_run_group_tests(tests, create_arena, destroy_arena);
}
