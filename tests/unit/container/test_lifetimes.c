/* How long instances live, and how they end. */
#include "parts.h"
#include "support/allocator.h"

TEST(a_singleton_is_shared_by_all_scopes_and_ends_last)
{
    tide_add_singleton(container, A, PART("a"));
    tide_add_singleton(container, B, PART("b"), .needs = TIDE_NEEDS(A));
    tide_add_scoped(container, C, PART("c"), .needs = TIDE_NEEDS(B));
    assert_builds();
    const B *first = tide_get(scope, C)->needs[0];
    next_scope();
    assert_ptr_equal(tide_get(scope, C)->needs[0], first);
    assert_ptr_equal(tide_get(container, B), first);
    destroy_container();
    assert_journal("+a +b +c -c +c -c -b -a");
}

TEST(a_per_thread_service_outlives_messages_and_is_not_shared_between_threads)
{
    tide_add_per_thread(container, A, PART("a"));
    tide_add_scoped(container, B, PART("b"), .needs = TIDE_NEEDS(A));
    assert_builds();
    tide_scope *thread = tide_scope_open_thread(container);
    tide_scope *message = tide_scope_open_within(thread);
    const A *first = tide_get(message, B)->needs[0];
    tide_scope_reset(message);
    assert_ptr_equal(tide_get(message, B)->needs[0], first);
    assert_journal("+a +b -b +b");

    assert_ptr_not_equal(tide_get(scope, A), first);
    next_scope();
    assert_journal("+a -a");
    tide_scope_close(message);
    tide_scope_close(thread);
    assert_journal("-b -a");
}

TEST(a_scoped_service_is_one_for_each_scope_and_starts_zeroed)
{
    tide_add_scoped(container, A, .size = sizeof(A));
    assert_builds();
    tide_scope *other = tide_scope_open(container);
    tide_get(scope, A)->name = "used";
    assert_string_equal(tide_get(scope, A)->name, "used");
    assert_null(tide_get(other, A)->name);
    tide_scope_close(other);
    tide_scope_reset(scope);
    assert_null(tide_get(scope, A)->name);
}

TEST(transients_are_new_each_time_and_end_with_the_scope_in_reverse_order)
{
    tide_add_transient(container, A, PART("a"));
    tide_add_scoped(container, B, PART("b"));
    assert_builds();
    const A *first = tide_get(scope, A);
    tide_get(scope, B);
    assert_ptr_not_equal(tide_get(scope, A), first);
    next_scope();
    next_scope();
    assert_journal("+a +b +a -a -b -a");
}

TEST(a_transient_that_a_singleton_holds_lives_as_long_as_it)
{
    tide_add_transient(container, A, PART("a"));
    tide_add_singleton(container, B, PART("b"), .needs = TIDE_NEEDS(A));
    assert_builds();
    tide_get(scope, B);
    next_scope();
    assert_journal("+a +b");
    destroy_container();
    assert_journal("-b -a");
}

TEST(what_was_built_before_a_constructor_failed_is_destroyed_once)
{
    tide_add_scoped(container, A, PART("a"));
    tide_add_transient(container, B, PART("b"));
    tide_add_scoped(container, C, BROKEN, .needs = TIDE_NEEDS(A, B));
    assert_builds();
    assert_null(tide_get(scope, C));
    destroy_container();
    assert_journal("+a +b -b -a");
}

TEST(a_singleton_that_keeps_failing_piles_nothing_up)
{
    tide_add_singleton(container, A, PART("a"));
    tide_add_transient(container, B, PART("b"));
    tide_add_singleton(container, C, BROKEN, .needs = TIDE_NEEDS(B, A));
    assert_builds();
    assert_null(tide_get(scope, C));
    assert_null(tide_get(scope, C));
    assert_journal("+b +a -b +b -b");
}

static void ask_while_ending(void *self)
{
    (void)self;
    journal_add("has ", tide_get(scope, A)->name);
    assert_null(tide_require(scope, C, &error));
}

TEST(a_destructor_can_use_what_is_older_but_builds_nothing)
{
    tide_add_scoped(container, A, PART("a"));
    tide_add_scoped(container, B, .size = 1, .destroy = ask_while_ending, .needs = TIDE_NEEDS(A));
    tide_add_scoped(container, C, PART("c"));
    assert_builds();
    tide_get(scope, B);
    next_scope();
    assert_journal("+a has a -a");
    assert_error("service.ended", "C cannot be built while its scope ends");
}

static void *owner_of(tide_scope *own_scope)
{
    static char nobody;
    return tide_scope_context(own_scope) ? tide_scope_context(own_scope) : &nobody;
}

TEST(only_constructors_of_a_messages_own_services_see_its_owner)
{
    Part owner;
    tide_add_scoped(container, A, .create = owner_of);
    tide_add_transient(container, B, .create = owner_of);
    tide_add_per_thread(container, C, .create = owner_of);
    tide_add_singleton(container, D, .create = owner_of);
    assert_builds();
    tide_scope_set_context(scope, &owner);
    assert_ptr_equal(tide_get(scope, A), &owner);
    assert_ptr_equal(tide_get(scope, B), &owner);
    assert_ptr_not_equal(tide_get(scope, C), &owner);
    assert_ptr_not_equal(tide_get(scope, D), &owner);
    next_scope();
    assert_null(tide_scope_context(scope));
}

TEST(steady_use_of_scopes_allocates_nothing)
{
    tide_add_singleton(container, A, .size = 8);
    tide_add_transient(container, B, .size = 3000, .needs = TIDE_NEEDS(A));
    tide_add_alias(container, C, A);
    add_chain(100, TIDE_SCOPED, "B");
    const tide_need *needs = tide_container_keep_needs(container, TIDE_NEEDS(TIDE_NAMED("S0"), B, C));
    assert_builds();
    size_t when_warm = 0;
    for (int round = 0; round < 20; round++) {
        if (round == 5)
            when_warm = allocation_count;
        assert_int_equal(tide_scope_build(scope, needs, NULL), TIDE_OK);
        assert_non_null(tide_get(container, C));
        next_scope();
    }
    assert_true(when_warm > 0);
    assert_int_equal(allocation_count, when_warm);
}

TEST(many_scopes_can_be_open_at_once)
{
    tide_add_scoped(container, size_t, .size = sizeof(size_t));
    assert_builds();
    tide_scope *scopes[50];
    for (size_t i = 0; i < 50; i++) {
        scopes[i] = tide_scope_open(container);
        *tide_get(scopes[i], size_t) = i;
    }
    for (size_t i = 0; i < 50; i++) {
        assert_int_equal(*tide_get(scopes[i], size_t), i);
        tide_scope_close(scopes[i]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        CONTAINER_TEST(a_singleton_is_shared_by_all_scopes_and_ends_last),
        CONTAINER_TEST(a_per_thread_service_outlives_messages_and_is_not_shared_between_threads),
        CONTAINER_TEST(a_scoped_service_is_one_for_each_scope_and_starts_zeroed),
        CONTAINER_TEST(transients_are_new_each_time_and_end_with_the_scope_in_reverse_order),
        CONTAINER_TEST(a_transient_that_a_singleton_holds_lives_as_long_as_it),
        CONTAINER_TEST(what_was_built_before_a_constructor_failed_is_destroyed_once),
        CONTAINER_TEST(a_singleton_that_keeps_failing_piles_nothing_up),
        CONTAINER_TEST(a_destructor_can_use_what_is_older_but_builds_nothing),
        CONTAINER_TEST(only_constructors_of_a_messages_own_services_see_its_owner),
        CONTAINER_TEST(steady_use_of_scopes_allocates_nothing),
        CONTAINER_TEST(many_scopes_can_be_open_at_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
