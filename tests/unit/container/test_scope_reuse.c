/* A scope keeps its slots and its memory from one message to the next. Nobody may see a difference, so each
 * test runs in a new scope and then in the same one, used. */
#include "parts.h"

TEST(a_constructor_gets_its_needs_and_its_data)
{
    static Part value = {.name = "v"};
    tide_add_value(container, B, &value);
    tide_add_supplied(container, C);
    tide_add_scoped(container, A, PART("a"), .needs = TIDE_NEEDS(B, TIDE_OPTIONAL(C)));
    assert_builds();
    assert_non_null(tide_get(scope, B));
    for (int round = 0; round < 4; round++, next_scope()) {
        Part *supplied = round % 2 ? &value : NULL;
        if (supplied)
            assert_int_equal(tide_put(scope, C, supplied, &error), TIDE_OK);
        const A *a = tide_get(scope, A);
        assert_ptr_equal(a->needs[0], &value);
        assert_ptr_equal(a->needs[1], supplied);
        A *all[1];
        assert_int_equal(tide_scope_get_all(scope, &(tide_token){.name = "A"}, (void *)all, 1, &error),
                         TIDE_OK);
        assert_ptr_equal(all[0], a);
    }
    assert_journal("+a -a +a -a +a -a +a -a");
}

TEST(an_instance_of_any_size_starts_as_zeros)
{
    static const unsigned char zeros[130];
    for (size_t size = 1; size <= sizeof zeros; size++)
        tide_add_scoped(container, TIDE_KEYED(char, size), .size = size);
    assert_builds();
    for (int round = 0; round < 3; round++, next_scope()) {
        for (size_t size = 1; size <= sizeof zeros; size++) {
            char *bytes = tide_get(scope, TIDE_KEYED(char, size));
            assert_memory_equal(bytes, zeros, size);
            memset(bytes, 0xFF, size);
        }
    }
}

TEST(a_class_may_have_any_number_of_needs)
{
    enum {
        MOST = 40
    };
    static int values[MOST];
    tide_need needs[MOST + 1] = {0};
    for (size_t i = 0; i < MOST; i++) {
        tide_add_value(container, TIDE_KEYED(int, i), &values[i]);
        needs[i] = (tide_need){.token = {.name = "int", .key = {.number = (int64_t)i, .is_number = true}},
                               .injected = true,
                               .offset = i * sizeof(int *)};
        tide_add_scoped(container, TIDE_KEYED(void, i), .size = sizeof(int *[MOST]), .needs = needs);
    }
    assert_builds();
    for (int round = 0; round < 2; round++, next_scope()) {
        for (size_t i = 0; i < MOST; i++) {
            int **pointers = (int **)tide_get(scope, TIDE_KEYED(void, i));
            for (size_t n = 0; n < MOST; n++)
                assert_ptr_equal(pointers[n], n <= i ? &values[n] : NULL);
        }
    }
}

TEST(a_failure_is_told_and_leaves_nothing_behind)
{
    tide_add_scoped(container, A, BROKEN);
    const tide_need *needs = tide_container_keep_needs(container, TIDE_NEEDS(A));
    assert_builds();
    for (int round = 0; round < 2; round++, next_scope()) {
        error = (tide_error){0};
        assert_int_equal(tide_scope_build(scope, needs, &error), TIDE_FAILED);
        assert_error("db.down", "port 5432 is closed (A)");
        assert_null(tide_get(scope, A));
    }
    assert_journal("");
}

static tide_status ask_for_a(void *self, tide_scope *own_scope)
{
    (void)self;
    return tide_get(own_scope, A) ? TIDE_OK : TIDE_FAILED;
}

TEST(an_undeclared_cycle_is_told)
{
    tide_add_scoped(container, A, .size = 1, .init = ask_for_a);
    assert_builds();
    for (int round = 0; round < 2; round++, next_scope()) {
        error = (tide_error){0};
        assert_null(tide_require(scope, A, &error));
        assert_error("service.circular", "A depends on itself (A → A)");
    }
}

static tide_status put_self_and_ask_for_a(void *self, tide_scope *own_scope)
{
    assert_int_equal(tide_put(own_scope, B, self, NULL), TIDE_OK);
    return ask_for_a(self, own_scope);
}

TEST(a_constructor_that_puts_itself_hides_no_cycle)
{
    tide_add_scoped(container, A, .size = 1, .needs = TIDE_NEEDS(B));
    tide_add_scoped(container, B, .size = 1, .init = put_self_and_ask_for_a);
    assert_builds();
    for (int round = 0; round < 2; round++, next_scope()) {
        error = (tide_error){0};
        assert_null(tide_require(scope, A, &error));
        assert_error("service.circular", "A depends on itself (A → B → A)");
    }
}

static tide_status put_self_and_fail(void *self, tide_scope *own_scope)
{
    assert_int_equal(tide_put(own_scope, A, self, NULL), TIDE_OK);
    return TIDE_FAILED;
}

TEST(a_half_built_instance_is_never_handed_out)
{
    tide_add_scoped(container, A, .size = 1, .init = put_self_and_fail);
    assert_builds();
    for (int round = 0; round < 2; round++, next_scope()) {
        assert_null(tide_get(scope, A));
        assert_null(tide_get(scope, A));
    }
}

static void ask_while_ending(void *self)
{
    (void)self;
    assert_null(tide_require(scope, B, &error));
    journal_add("", error.kind);
}

TEST(a_destructor_builds_nothing)
{
    tide_add_scoped(container, A, .size = 1, .destroy = ask_while_ending);
    tide_add_scoped(container, B, PART("b"));
    assert_builds();
    for (int round = 0; round < 2; round++, next_scope()) {
        assert_non_null(tide_get(scope, A));
    }
    assert_journal("service.ended service.ended");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        CONTAINER_TEST(a_constructor_gets_its_needs_and_its_data),
        CONTAINER_TEST(an_instance_of_any_size_starts_as_zeros),
        CONTAINER_TEST(a_class_may_have_any_number_of_needs),
        CONTAINER_TEST(a_failure_is_told_and_leaves_nothing_behind),
        CONTAINER_TEST(an_undeclared_cycle_is_told),
        CONTAINER_TEST(a_constructor_that_puts_itself_hides_no_cycle),
        CONTAINER_TEST(a_half_built_instance_is_never_handed_out),
        CONTAINER_TEST(a_destructor_builds_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
