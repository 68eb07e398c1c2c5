/* Which error handler is asked, and what comes of a failure. */
#include "support/story.h"

/* Fails with the kind of error that the key names. */
static tide_outcome fail_as_told(tide_ctx *ctx)
{
    tide_bytes key = tide_event_key(ctx);
    const char *kind = tide_format(ctx, "%.*s", (int)key.size, (const char *)key.data);
    tide_emit(ctx, "invoices", .payload = tide_text("too early"));
    if (strcmp(kind, "rejected") == 0)
        return tide_reject(ctx, kind, "never");
    if (strcmp(kind, "undecided") == 0)
        return TIDE_UNDECIDED;
    if (strcmp(kind, "bad-emit") == 0) {
        tide_emit(ctx, "invoices", .connector = "nowhere");
        return TIDE_ACK;
    }
    return tide_retry(ctx, kind, "not now");
}

static tide_outcome skip_as(tide_ctx *ctx, const tide_error *error, void *name)
{
    (void)ctx, (void)error;
    note("%s", (const char *)name);
    return TIDE_SKIP;
}

static tide_outcome compensate(tide_ctx *ctx, const tide_error *error, void *data)
{
    (void)data;
    tide_emit(ctx, "refunds", .payload = tide_text(error->message));
    return TIDE_ACK;
}

static tide_outcome wait_as_asked(tide_ctx *ctx, const tide_error *error, void *data)
{
    (void)data;
    return tide_retry_after(ctx, 60000, error->kind, "throttled: %s", error->message);
}

static tide_outcome give_up(tide_ctx *ctx, const tide_error *error, void *data)
{
    (void)ctx, (void)error, (void)data;
    return TIDE_DEAD_LETTER;
}

static void add_all(tide_app *app)
{
    tide_add_consumer(app, "orders", .handler = fail_as_told);
    tide_add_consumer(app, "refunds", .handler = fail_as_told);
    tide_add_error_handler(app, "db.timeout", .run = skip_as, .data = "db.timeout");
    tide_add_error_handler(app, "db", .run = skip_as, .data = "db");
    tide_add_error_handler(app, "db", .run = skip_as, .data = "own", .consumer = "refunds");
    tide_add_error_handler(app, "stock", .run = compensate);
    tide_add_error_handler(app, "http.429", .run = wait_as_asked);
    tide_add_error_handler(app, "http.404", .run = give_up);
}

static int start(void **state)
{
    *state = start_app(.on_register = add_all);
    return 0;
}

static int stop(void **state)
{
    tide_test_stop(*state);
    return 0;
}

static const tide_result *fail_with(void **state, const char *kind)
{
    return tide_test_deliver(*state, "orders", .key = tide_text(kind));
}

static void longest_kind_wins_by_whole_words(void **state)
{
    assert_int_equal(fail_with(state, "db.timeout.read")->outcome, TIDE_SKIP);
    fail_with(state, "db.timeouts");
    fail_with(state, "db");
    fail_with(state, "dbus");
    assert_story("db.timeout db db");
}

static void consumers_own_come_before_longer_global_ones(void **state)
{
    tide_test_deliver(*state, "refunds", .key = tide_text("db.timeout"));
    assert_story("own");
}

static void default_retries_all_but_a_rejection(void **state)
{
    assert_int_equal(fail_with(state, "unknown")->attempts, 5);
    assert_int_equal(fail_with(state, "rejected")->attempts, 1);
    assert_string_equal(fail_with(state, "undecided")->error.kind, "handler.no_outcome");
    assert_null(tide_test_sent(*state, "invoices", 0));
}

static void error_handler_sends_its_own_emits_and_not_the_failed_attempts(void **state)
{
    const tide_result *result = fail_with(state, "stock.empty");
    assert_int_equal(result->outcome, TIDE_ACK);
    assert_int_equal(result->emit_count, 1);
    assert_string_equal(result->emits[0]->payload.data, "not now");
}

static void error_handler_picks_the_delay_or_gives_up(void **state)
{
    const tide_result *throttled = fail_with(state, "http.429");
    assert_int_equal(throttled->elapsed_ms, 4 * 60000);
    assert_string_equal(throttled->error.message, "throttled: not now");
    const tide_result *gone = fail_with(state, "http.404");
    assert_int_equal(gone->attempts, 1);
    assert_string_equal(tide_test_header(*state, gone->dead_letter, "tidemill-error-kind"), "http.404");
}

static void failed_emit_fails_the_attempt_whatever_the_handler_returns(void **state)
{
    const tide_result *result = fail_with(state, "bad-emit");
    assert_int_equal(result->outcome, TIDE_DEAD_LETTER);
    assert_contains(result->error.message, "nowhere");
    assert_null(tide_test_sent(*state, "invoices", 0));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(longest_kind_wins_by_whole_words, start, stop),
        cmocka_unit_test_setup_teardown(consumers_own_come_before_longer_global_ones, start, stop),
        cmocka_unit_test_setup_teardown(default_retries_all_but_a_rejection, start, stop),
        cmocka_unit_test_setup_teardown(error_handler_sends_its_own_emits_and_not_the_failed_attempts, start,
                                        stop),
        cmocka_unit_test_setup_teardown(error_handler_picks_the_delay_or_gives_up, start, stop),
        cmocka_unit_test_setup_teardown(failed_emit_fails_the_attempt_whatever_the_handler_returns, start,
                                        stop),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
