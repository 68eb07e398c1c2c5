/* What counts as a duplicate, and when a message is remembered. */
#include "support/story.h"

#define KEY "consumers.orders.deduplicate."
#define deliver(test, ...) outcome_name(tide_test_deliver(test, "orders", __VA_ARGS__)->outcome)
#define WITH_ID(id, text) .payload = tide_text(text), TIDE_HEADERS(TIDE_HEADER("message-id", id))

static bool says(const tide_ctx *ctx, const char *text)
{
    return tide_bytes_equal(tide_event_payload(ctx), tide_text(text));
}

static tide_outcome do_as_told(tide_ctx *ctx)
{
    if (says(ctx, "retry once") && tide_event_attempt(ctx) == 1)
        return tide_retry(ctx, "told", "as told");
    if (says(ctx, "postpone"))
        return tide_postpone(ctx, 10, "postponed", "as told");
    if (says(ctx, "reject"))
        return tide_reject(ctx, "told", "as told");
    return says(ctx, "skip") ? TIDE_SKIP : TIDE_ACK;
}

static tide_outcome surround(tide_ctx *ctx, tide_chain *next, void *data)
{
    (void)data;
    if (says(ctx, "id from middleware"))
        tide_event_set_header(ctx, "message-id", tide_text("derived"));
    tide_outcome outcome = tide_next(ctx, next);
    return says(ctx, "commit fails") ? tide_reject(ctx, "commit", "as told") : outcome;
}

static tide_outcome give_up(tide_ctx *ctx, const tide_error *error, void *data)
{
    (void)ctx, (void)error, (void)data;
    return TIDE_DEAD_LETTER;
}

static void note_middleware(const tide_ctx *ctx, void *data)
{
    (void)data;
    note("%s", tide_ctx_middleware(ctx));
}

static void add_consumers(tide_app *app)
{
    tide_add_consumer(app, "orders", .handler = do_as_told);
    tide_add_consumer(app, "refunds", .handler = do_as_told);
    tide_add_middleware(app, "own", .run = surround, .consumer = "orders");
    tide_add_error_handler(app, "postponed", .run = give_up);
    tide_add_hooks(app, .on_processing_kernel_middleware = note_middleware, .consumer = "refunds");
}

#define start(...) start_app(.on_register = add_consumers, .settings = TIDE_NAMES(__VA_ARGS__))

static void second_message_with_an_id_is_skipped_and_counted(void **state)
{
    (void)state;
    tide_test *test = start(KEY "by=id");
    assert_string_equal(deliver(test, WITH_ID("a", "retry once")), "ack");
    assert_string_equal(deliver(test, WITH_ID("a", "other")), "skip");
    assert_string_equal(deliver(test, WITH_ID("b", "other")), "ack");
    assert_true(tide_metric_value(tide_test_app(test), "tidemill_duplicates_total", NULL) == 1);
    tide_test_stop(test);
}

static void only_a_success_is_remembered(void **state)
{
    (void)state;
    tide_test *test = start(KEY "by=id");
    assert_string_equal(deliver(test, WITH_ID("a", "reject")), "dead_letter");
    assert_string_equal(deliver(test, WITH_ID("a", "skip")), "skip");
    assert_string_equal(deliver(test, WITH_ID("a", "commit fails")), "dead_letter");
    assert_string_equal(deliver(test, WITH_ID("a", "retry once"), .stop_after = 1), "retry");
    assert_string_equal(deliver(test, WITH_ID("a", "fine")), "ack");
    tide_test_stop(test);
}

static void memory_is_bounded_in_time_and_in_size(void **state)
{
    (void)state;
    tide_test *test = start(KEY "window=10s", KEY "capacity=2");
    assert_string_equal(deliver(test, WITH_ID("a", "")), "ack");
    tide_test_advance(test, 9999);
    assert_string_equal(deliver(test, WITH_ID("a", "")), "skip");
    tide_test_advance(test, 1);
    for (const char *const *id = TIDE_NAMES("a", "b", "c", "a"); *id; id++)
        assert_string_equal(deliver(test, WITH_ID(*id, "")), "ack");
    assert_string_equal(deliver(test, WITH_ID("c", "")), "skip");
    tide_test_stop(test);
}

static const char *deliver_cloud_event(tide_test *test, const char *source)
{
    return deliver(test, .payload = tide_text("{}"),
                   TIDE_HEADERS(TIDE_HEADER("ce_specversion", "1.0"), TIDE_HEADER("ce_type", "t"),
                                TIDE_HEADER("ce_id", "1"), TIDE_HEADER("ce_source", source)));
}

static void cloud_event_is_known_by_its_source_and_id_in_either_mode(void **state)
{
    (void)state;
    tide_test *test = start(KEY "by=id");
    assert_string_equal(deliver_cloud_event(test, "/shop"), "ack");
    assert_string_equal(deliver_cloud_event(test, "/till"), "ack");
    tide_bytes structured =
        tide_text("{\"specversion\":\"1.0\",\"type\":\"t\",\"id\":\"1\",\"source\":\"/shop\"}");
    assert_string_equal(deliver(test, .payload = structured,
                                TIDE_HEADERS(TIDE_HEADER("content-type", "application/cloudevents+json"))),
                        "skip");
    tide_test_stop(test);
}

static void message_without_an_id_is_a_duplicate_only_of_itself(void **state)
{
    (void)state;
    tide_test *test = start(KEY "by=id");
    assert_string_equal(deliver(test, WITH_ID("", "x"), .id = 1, .time_ms = 5), "ack");
    assert_string_equal(deliver(test, WITH_ID("", "x"), .id = 2, .time_ms = 5), "ack");
    assert_string_equal(deliver(test, WITH_ID("", "x"), .id = 1, .time_ms = 5), "skip");
    /* The topic was made again, and its offsets started over. */
    assert_string_equal(deliver(test, WITH_ID("", "x"), .id = 1, .time_ms = 6), "ack");
    assert_string_equal(deliver(test, WITH_ID("", "y"), .id = 1, .time_ms = 5), "ack");
    tide_test_stop(test);
}

static void by_key_ignores_ids_and_spares_messages_without_a_key(void **state)
{
    (void)state;
    tide_test *test = start(KEY "by=key");
    assert_string_equal(deliver(test, WITH_ID("a", ""), .key = tide_text("k")), "ack");
    assert_string_equal(deliver(test, WITH_ID("b", ""), .key = tide_text("k")), "skip");
    assert_string_equal(deliver(test, WITH_ID("a", "")), "ack");
    assert_string_equal(deliver(test, WITH_ID("a", "")), "ack");
    tide_test_stop(test);
}

static void id_may_come_from_another_header_or_from_middleware(void **state)
{
    (void)state;
    tide_test *test = start(KEY "header=Request");
    assert_string_equal(deliver(test, TIDE_HEADERS(TIDE_HEADER("request", "1"))), "ack");
    assert_string_equal(deliver(test, TIDE_HEADERS(TIDE_HEADER("request", "1"))), "skip");
    tide_test_stop(test);
    test = start(KEY "by=id");
    assert_string_equal(deliver(test, .payload = tide_text("id from middleware")), "ack");
    assert_string_equal(deliver(test, .payload = tide_text("id from middleware")), "skip");
    tide_test_stop(test);
}

static void consumer_that_does_not_ask_gets_no_middleware(void **state)
{
    (void)state;
    const char *const settings[][2] = {{"consumers.refunds.deduplicate.by=id", "deduplicate"},
                                       {"consumers.refunds.deduplicate.by=none", ""},
                                       {"consumers.refunds.concurrency=1", ""}};
    for (size_t i = 0; i < sizeof settings / sizeof *settings; i++) {
        tide_test *test = start("consumers.orders.deduplicate.by=id", settings[i][0]);
        assert_string_equal(deliver(test, WITH_ID("a", "")), "ack");
        assert_int_equal(tide_test_deliver(test, "refunds", WITH_ID("a", ""))->outcome, TIDE_ACK);
        assert_story(settings[i][1]);
        tide_test_stop(test);
    }
}

static void store_that_is_no_connector_is_an_error(void **state)
{
    (void)state;
    assert_contains(boot_errors(.on_register = add_consumers, .settings = TIDE_NAMES(KEY "store=cache")),
                    "there is no connector \"cache\"");
}

static void postponing_spends_no_attempt_and_asks_no_error_handler(void **state)
{
    (void)state;
    tide_test *test = start("consumers.orders.retry.attempts=1");
    const tide_result *result = tide_test_deliver(test, "orders", WITH_ID("a", "postpone"), .stop_after = 20);
    assert_int_equal(result->outcome, TIDE_RETRY);
    assert_int_equal(result->elapsed_ms, 190);
    tide_test_stop(test);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(second_message_with_an_id_is_skipped_and_counted),
        cmocka_unit_test(only_a_success_is_remembered),
        cmocka_unit_test(memory_is_bounded_in_time_and_in_size),
        cmocka_unit_test(cloud_event_is_known_by_its_source_and_id_in_either_mode),
        cmocka_unit_test(message_without_an_id_is_a_duplicate_only_of_itself),
        cmocka_unit_test(by_key_ignores_ids_and_spares_messages_without_a_key),
        cmocka_unit_test(id_may_come_from_another_header_or_from_middleware),
        cmocka_unit_test(consumer_that_does_not_ask_gets_no_middleware),
        cmocka_unit_test(store_that_is_no_connector_is_an_error),
        cmocka_unit_test(postponing_spends_no_attempt_and_asks_no_error_handler),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
