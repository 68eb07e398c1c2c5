/* The event emitter. */
#include "support/story.h"

#include "app/essentials.h"

static void hear(const char *event, const void *detail, void *name)
{
    note("%s:%s:%s", (const char *)name, event, (const char *)detail);
}

static int create(void **state)
{
    take_story();
    *state = tide_emitter_create();
    return *state ? 0 : -1;
}

static int destroy(void **state)
{
    tide_emitter_destroy(*state);
    return 0;
}

static void listeners_hear_their_own_event_in_order(void **state)
{
    tide_emitter_on(*state, "paid", hear, "a");
    tide_emitter_on(*state, "lost", hear, "b");
    tide_emitter_on(*state, "paid", hear, "c");
    assert_int_equal(tide_emitter_emit(*state, "paid", "1"), 2);
    assert_int_equal(tide_emitter_emit(*state, "unheard", "2"), 0);
    assert_story("a:paid:1 c:paid:1");
}

static void off_ends_a_subscription(void **state)
{
    tide_subscription first = tide_emitter_on(*state, "paid", hear, "a");
    tide_emitter_on(*state, "paid", hear, "b");
    assert_true(tide_emitter_off(*state, first));
    assert_false(tide_emitter_off(*state, first));
    tide_emitter_emit(*state, "paid", "1");
    assert_story("b:paid:1");
}

static void echo(const char *event, const void *detail, void *emitter)
{
    note("echo:%s", (const char *)detail);
    tide_emitter_emit(emitter, event, "inner");
}

static void once_fires_once_even_when_it_emits_its_own_event(void **state)
{
    tide_emitter_once(*state, "paid", echo, *state);
    tide_emitter_emit(*state, "paid", "1");
    tide_emitter_emit(*state, "paid", "2");
    assert_story("echo:1");
}

static tide_subscription victim;

static void meddle(const char *event, const void *detail, void *emitter)
{
    (void)detail;
    tide_emitter_off(emitter, victim);
    tide_emitter_on(emitter, event, hear, "new");
}

static void changes_during_an_emit_skip_the_removed_and_the_added(void **state)
{
    tide_emitter_once(*state, "paid", meddle, *state);
    victim = tide_emitter_on(*state, "paid", hear, "victim");
    tide_emitter_on(*state, "paid", hear, "last");
    tide_emitter_emit(*state, "paid", "1");
    tide_emitter_emit(*state, "paid", "2");
    assert_story("last:paid:1 last:paid:2 new:paid:2");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(listeners_hear_their_own_event_in_order, create, destroy),
        cmocka_unit_test_setup_teardown(off_ends_a_subscription, create, destroy),
        cmocka_unit_test_setup_teardown(once_fires_once_even_when_it_emits_its_own_event, create, destroy),
        cmocka_unit_test_setup_teardown(changes_during_an_emit_skip_the_removed_and_the_added, create,
                                        destroy),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
