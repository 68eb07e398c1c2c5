/* The whole order of a message's hooks, for success and for each way to fail. */
#include "support/story.h"

typedef struct Order {
    const char *wish;
} Order;
TIDE_SCHEMA(Order, TIDE_FIELD(Order, wish));

typedef struct Basket {
    bool open;
} Basket;

#define NOTING(name)                                  \
    static void name(const tide_ctx *ctx, void *data) \
    {                                                 \
        (void)ctx, (void)data;                        \
        note(#name);                                  \
    }
NOTING(init)
NOTING(handling)
NOTING(executing)
NOTING(error_handling)
NOTING(preparing)
NOTING(prepared)
NOTING(handled)

static void entering(const tide_ctx *ctx, void *data)
{
    (void)data;
    note("(%s", tide_ctx_middleware(ctx));
}

static void leaving(const tide_ctx *ctx, void *data)
{
    (void)data;
    note("%s)", tide_ctx_middleware(ctx));
}

static void terminate(const tide_ctx *ctx, void *data)
{
    (void)data;
    const tide_error *error = tide_ctx_error(ctx);
    const Basket *basket = tide_peek(ctx, Basket);
    assert_true(!basket || basket->open);
    note("terminate[%s,%s,%dms]", outcome_name(tide_ctx_outcome(ctx)), error ? error->kind : "-",
         (int)(tide_ctx_duration_ns(ctx) / 1000000));
}

static void settled(const tide_settlement *settlement, void *data)
{
    (void)settlement, (void)data;
    note("settled");
}

static tide_status basket_open(void *self, tide_scope *scope)
{
    if (tide_event_header(tide_scope_ctx(scope), "broken-basket").data)
        return tide_scope_fail(scope, "basket.broken", "it has a hole");
    ((Basket *)self)->open = true;
    note("open");
    return TIDE_OK;
}

static void basket_close(void *self)
{
    ((Basket *)self)->open = false;
    note("close");
}

static tide_outcome gate(tide_ctx *ctx, tide_chain *next, void *header)
{
    return tide_event_header(ctx, header).data ? TIDE_SKIP : tide_next(ctx, next);
}

static tide_outcome on_order(tide_ctx *ctx)
{
    const char *wish = tide_payload(ctx, Order)->wish;
    note("handler");
    if (strcmp(wish, "reject") == 0)
        return tide_reject(ctx, "order.invalid", "no");
    if (strcmp(wish, "retry") == 0 && tide_event_attempt(ctx) == 1)
        return tide_retry(ctx, "bank.down", "later");
    tide_sleep(ctx, strcmp(wish, "dawdle") == 0 ? 60000 : 7);
    return TIDE_ACK;
}

static tide_outcome on_error(tide_ctx *ctx, const tide_error *error, void *data)
{
    (void)error, (void)data;
    note("error_handler");
    return tide_ctx_outcome(ctx);
}

static void add_all(tide_app *app)
{
    tide_add_scoped(app, Basket, .size = sizeof(Basket), .init = basket_open, .destroy = basket_close);
    tide_add_consumer(app, "orders", .handler = on_order, .schema = TIDE_SCHEMA_OF(Order),
                      .needs = TIDE_NEEDS(Basket));
    tide_add_middleware(app, "outer", .run = gate, .data = "stop-outer");
    tide_add_middleware(app, "inner", .run = gate, .data = "stop-inner");
    tide_add_error_handler(app, "", .run = on_error);
    tide_add_hooks(app, .on_init = init, .on_handling_event = handling,
                   .on_processing_kernel_middleware = entering, .on_executing_event_handler = executing,
                   .on_kernel_middleware_processed = leaving, .on_executing_error_handler = error_handling,
                   .on_preparing_response = preparing, .on_response_prepared = prepared,
                   .on_event_handled = handled, .on_terminate = terminate, .on_settled = settled);
}

static void deliver(const char *payload, const char *header, uint32_t attempts)
{
    tide_test *test =
        start_app(.on_register = add_all, .settings = TIDE_NAMES("consumers.orders.timeout=1s"));
    tide_test_deliver(test, "orders", .payload = tide_text(payload), TIDE_HEADERS(TIDE_HEADER(header, "")),
                      .stop_after = attempts);
    tide_test_stop(test);
}

#define WAY_IN "init handling (outer (inner "
#define HANDLER "open executing handler "
#define WAY_OUT "inner) outer) "
#define FAILURE "error_handling error_handler "
#define RESPONSE "preparing prepared handled "

static void success(void **state)
{
    (void)state;
    deliver("{\"wish\":\"ack\"}", "plain", 0);
    assert_story(WAY_IN HANDLER WAY_OUT RESPONSE "terminate[ack,-,7ms] close settled");
}

static void rejection(void **state)
{
    (void)state;
    deliver("{\"wish\":\"reject\"}", "plain", 0);
    assert_story(WAY_IN HANDLER WAY_OUT FAILURE RESPONSE
                 "terminate[dead_letter,order.invalid,0ms] close settled");
}

static void retry_gets_a_whole_new_life(void **state)
{
    (void)state;
    deliver("{\"wish\":\"retry\"}", "plain", 0);
    assert_story(WAY_IN HANDLER WAY_OUT FAILURE RESPONSE "terminate[retry,bank.down,0ms] close " /* then */
                 WAY_IN HANDLER WAY_OUT RESPONSE "terminate[ack,-,7ms] close settled");
}

static void undecodable_payload(void **state)
{
    (void)state;
    deliver("not json", "plain", 0);
    assert_story(WAY_IN WAY_OUT FAILURE RESPONSE "terminate[dead_letter,payload.malformed,0ms] settled");
}

static void failed_constructor(void **state)
{
    (void)state;
    deliver("{\"wish\":\"ack\"}", "broken-basket", 1);
    assert_story(WAY_IN WAY_OUT FAILURE RESPONSE "terminate[retry,basket.broken,0ms]");
}

static void short_circuit(void **state)
{
    (void)state;
    deliver("never decoded", "stop-outer", 0);
    assert_story("init handling (outer outer) " RESPONSE "terminate[skip,-,0ms] settled");
    deliver("never decoded", "stop-inner", 0);
    assert_story(WAY_IN WAY_OUT RESPONSE "terminate[skip,-,0ms] settled");
}

static void timeout(void **state)
{
    (void)state;
    deliver("{\"wish\":\"dawdle\"}", "plain", 1);
    assert_story(WAY_IN HANDLER WAY_OUT FAILURE RESPONSE "terminate[retry,handler.timeout,1000ms] close");
}

static void sign(const tide_ctx *ctx, void *name)
{
    (void)ctx;
    note("%s", (const char *)name);
}

static void add_listeners(tide_app *app)
{
    tide_add_hooks(app, .on_terminate = sign, .data = "first");
    tide_add_hooks(app, .on_terminate = sign, .data = "refunds-only", .consumer = "refunds");
    tide_add_hooks(app, .on_terminate = sign, .data = "last");
    tide_add_consumer(app, "orders", .handler = note_handler);
    tide_add_consumer(app, "refunds", .handler = note_handler);
}

static void listeners_run_in_order_for_all_consumers_or_one(void **state)
{
    (void)state;
    tide_test *test = start_app(.on_register = add_listeners);
    tide_test_deliver(test, "orders");
    assert_story("handler first last");
    tide_test_deliver(test, "refunds");
    assert_story("handler first refunds-only last");
    tide_test_stop(test);
}

static void try_to_interfere(const tide_ctx *ctx, void *data)
{
    (void)data;
    assert_null(tide_payload(ctx, Order));
    assert_true(tide_get(ctx, Basket)->open);
}

static void add_curious_hook(tide_app *app)
{
    tide_add_scoped(app, Basket, .size = sizeof(Basket), .init = basket_open, .destroy = basket_close);
    tide_add_consumer(app, "orders", .handler = note_handler);
    tide_add_hooks(app, .on_init = try_to_interfere, .on_terminate = terminate);
}

static void hook_may_use_services_and_cannot_fail_the_message(void **state)
{
    (void)state;
    tide_test *test = start_app(.on_register = add_curious_hook);
    tide_test_deliver(test, "orders", .payload = tide_text("not json"));
    assert_story("open handler terminate[ack,-,0ms] close");
    tide_test_stop(test);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(success),
        cmocka_unit_test(rejection),
        cmocka_unit_test(retry_gets_a_whole_new_life),
        cmocka_unit_test(undecodable_payload),
        cmocka_unit_test(failed_constructor),
        cmocka_unit_test(short_circuit),
        cmocka_unit_test(timeout),
        cmocka_unit_test(listeners_run_in_order_for_all_consumers_or_one),
        cmocka_unit_test(hook_may_use_services_and_cannot_fail_the_message),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
