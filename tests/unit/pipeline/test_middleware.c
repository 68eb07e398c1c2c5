/* Middleware: where it stands in the chain, and what it may do there. */
#include "support/story.h"

typedef struct Order {
    int64_t total;
} Order;
TIDE_SCHEMA(Order, TIDE_FIELD(Order, total));

typedef struct Tenant {
    const char *name;
} Tenant;

static tide_outcome sign(tide_ctx *ctx, tide_chain *next, void *mark)
{
    note("%s", mark ? (const char *)mark : tide_ctx_middleware(ctx));
    return tide_next(ctx, next);
}

#define ADD(...) tide_add_middleware(app, __VA_ARGS__, .run = sign)

static void add_consumers(tide_app *app)
{
    tide_add_consumer(app, "orders", .handler = note_handler);
    tide_add_consumer(app, "refunds", .handler = note_handler);
}

static const tide_provider consumers = TIDE_PROVIDER_INIT("consumers", .on_register = add_consumers);

static void assert_chains(void (*arrange)(tide_app *), const char *orders, const char *refunds)
{
    tide_test *test = start_app(.providers = TIDE_PROVIDERS(&consumers), .on_register = arrange);
    tide_test_deliver(test, "orders");
    assert_story(orders);
    tide_test_deliver(test, "refunds");
    assert_story(refunds);
    tide_test_stop(test);
}

static void add_own_first(tide_app *app)
{
    ADD("own", .consumer = "orders");
    ADD("a");
    ADD("b");
}

static void global_middleware_runs_outside_a_consumers_own(void **state)
{
    (void)state;
    assert_chains(add_own_first, "a b own handler", "a b handler");
}

static void add_with_neighbours(tide_app *app)
{
    ADD("c1", .after = "c");
    ADD("d", .after = "c1");
    ADD("c2", .after = "c");
    ADD("a", .before = "c");
    ADD("b", .before = "c", .after = "a");
    ADD("c");
    ADD("e");
    ADD("own", .consumer = "orders", .before = "a");
    ADD("far", .after = "own");
}

static void before_and_after_may_name_middleware_that_is_added_later(void **state)
{
    (void)state;
    assert_chains(add_with_neighbours, "own far a b c c1 d c2 e handler", "a b c c1 d c2 e far handler");
}

static void add_replacements(tide_app *app)
{
    ADD("a");
    ADD("b");
    ADD("c");
    ADD("a", .data = "new-a");
    ADD("b", .data = "own-b", .consumer = "orders");
    ADD("b", .data = "new-b");
}

static void replacement_keeps_the_place(void **state)
{
    (void)state;
    assert_chains(add_replacements, "new-a own-b c handler", "new-a new-b c handler");
}

static void add_removals(tide_app *app)
{
    ADD("a");
    ADD("b");
    ADD("c");
    ADD("own", .consumer = "orders");
    tide_remove_middleware(app, "a", NULL);
    tide_remove_middleware(app, "b", "orders");
    ADD("a");
}

static void removal_is_for_all_consumers_or_one(void **state)
{
    (void)state;
    assert_chains(add_removals, "c a own handler", "b c a handler");
}

static void add_circle(tide_app *app)
{
    ADD("a", .before = "b");
    ADD("b", .before = "a");
    ADD("lost", .after = "nowhere");
}

static void add_contradiction(tide_app *app)
{
    ADD("a");
    ADD("b");
    ADD("torn", .after = "b", .before = "a");
}

static void impossible_places_are_mistakes(void **state)
{
    (void)state;
    const char *problems = boot_errors(.providers = TIDE_PROVIDERS(&consumers), .on_register = add_circle);
    assert_contains(problems, "middleware \"a\" has no place");
    assert_contains(problems, "placed next to \"nowhere\"");
    assert_contains(boot_errors(.providers = TIDE_PROVIDERS(&consumers), .on_register = add_contradiction),
                    "middleware \"torn\" has no place");
}

static tide_outcome on_order(tide_ctx *ctx)
{
    const Tenant *tenant = tide_peek(ctx, Tenant);
    int64_t total = tide_payload(ctx, Order)->total;
    tide_bytes via = tide_event_header(ctx, "via");
    note("%d,%s,%.*s", (int)total, tenant ? tenant->name : "-", (int)via.size,
         via.data ? (const char *)via.data : "");
    tide_emit(ctx, "invoices", .payload = tide_text("x"));
    return total < 0 ? tide_reject(ctx, "order.invalid", "negative") : TIDE_ACK;
}

static void add_under_test(tide_app *app)
{
    tide_add_supplied(app, Tenant);
    tide_add_consumer(app, "orders", .handler = on_order, .schema = TIDE_SCHEMA_OF(Order));
    tide_add_middleware(app, "subject", .run = *(tide_middleware **)tide_app_data(app));
}

static tide_test *start_with(tide_middleware *subject)
{
    return start_app(.on_register = add_under_test, .data = &subject);
}

static tide_outcome unwrap(tide_ctx *ctx, tide_chain *next, void *data)
{
    (void)data;
    static Tenant acme = {"acme"};
    tide_bytes sealed = tide_event_payload(ctx);
    tide_event_set_payload(
        ctx, tide_text(tide_format(ctx, "{\"total\":%.*s}", (int)sealed.size, (const char *)sealed.data)));
    tide_event_set_header(ctx, "Via", tide_text("unwrap"));
    assert_int_equal(tide_put(ctx, Tenant, &acme, NULL), TIDE_OK);
    return tide_next(ctx, next);
}

static void changes_the_event_and_the_scope_but_not_the_dead_letter(void **state)
{
    (void)state;
    tide_test *test = start_with(unwrap);
    const tide_result *result = tide_test_deliver(test, "orders", .payload = tide_text("-5"),
                                                  TIDE_HEADERS(TIDE_HEADER("via", "post")));
    assert_story("-5,acme,unwrap");
    assert_string_equal(result->dead_letter->payload.data, "-5");
    assert_string_equal(tide_test_header(test, result->dead_letter, "via"), "post");
    tide_test_stop(test);
}

static tide_outcome forgive(tide_ctx *ctx, tide_chain *next, void *data)
{
    (void)data;
    if (tide_next(ctx, next) == TIDE_ACK)
        tide_discard_emits(ctx);
    tide_emit(ctx, tide_ctx_error(ctx) ? "apologies" : "receipts", .payload = tide_text("x"));
    return TIDE_ACK;
}

static void changes_the_response_and_turns_an_error_into_another_outcome(void **state)
{
    (void)state;
    tide_test *test = start_with(forgive);
    assert_int_equal(tide_test_deliver(test, "orders", TIDE_PAYLOAD(Order, &(Order){-1}))->outcome, TIDE_ACK);
    tide_test_deliver(test, "orders", TIDE_PAYLOAD(Order, &(Order){1}));
    assert_string_equal(tide_test_sent(test, NULL, 0)->destination, "apologies");
    assert_string_equal(tide_test_sent(test, NULL, 1)->destination, "receipts");
    assert_null(tide_test_sent(test, NULL, 2));
    tide_test_stop(test);
}

static tide_outcome commit(tide_ctx *ctx, tide_chain *next, void *data)
{
    (void)data;
    tide_outcome outcome = tide_next(ctx, next);
    return tide_event_attempt(ctx) == 1 ? tide_retry(ctx, "db.conflict", "the commit failed") : outcome;
}

static void failing_after_the_handler_holds_back_its_emits(void **state)
{
    (void)state;
    tide_test *test = start_with(commit);
    assert_int_equal(tide_test_deliver(test, "orders", TIDE_PAYLOAD(Order, &(Order){1}))->attempts, 2);
    assert_non_null(tide_test_sent(test, "invoices", 0));
    assert_null(tide_test_sent(test, "invoices", 1));
    tide_test_stop(test);
}

static tide_outcome stutter(tide_ctx *ctx, tide_chain *next, void *data)
{
    (void)data;
    tide_next(ctx, next);
    return tide_next(ctx, next);
}

static void calling_next_twice_fails_without_running_the_handler_again(void **state)
{
    (void)state;
    tide_test *test = start_with(stutter);
    const tide_result *result =
        tide_test_deliver(test, "orders", TIDE_PAYLOAD(Order, &(Order){1}), .stop_after = 1);
    assert_string_equal(result->error.kind, "middleware.misused");
    assert_story("1,-,");
    tide_test_stop(test);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(global_middleware_runs_outside_a_consumers_own),
        cmocka_unit_test(before_and_after_may_name_middleware_that_is_added_later),
        cmocka_unit_test(replacement_keeps_the_place),
        cmocka_unit_test(removal_is_for_all_consumers_or_one),
        cmocka_unit_test(impossible_places_are_mistakes),
        cmocka_unit_test(changes_the_event_and_the_scope_but_not_the_dead_letter),
        cmocka_unit_test(changes_the_response_and_turns_an_error_into_another_outcome),
        cmocka_unit_test(failing_after_the_handler_holds_back_its_emits),
        cmocka_unit_test(calling_next_twice_fails_without_running_the_handler_again),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
