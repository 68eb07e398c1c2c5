/* What a handler can get wrong in an emit, and the headers that it sets by hand. */
#include "support/story.h"

#include "base/array.h"

#include <tidemill/cloud_events.h>

typedef struct Payment {
    int64_t amount;
} Payment;
TIDE_SCHEMA(Payment, TIDE_FIELD(Payment, amount));

static const Payment payment = {5};
static const tide_emit_options *to_emit;
static const tide_cloud_event *as_event;

static tide_outcome emit_and_ignore_the_status(tide_ctx *ctx)
{
    if (as_event)
        tide_emit_cloud_event_with(ctx, as_event, to_emit);
    else
        tide_emit_with(ctx, to_emit);
    return TIDE_ACK;
}

static void add_consumer(tide_app *app)
{
    tide_add_consumer(app, "orders", .handler = emit_and_ignore_the_status);
}

static int start(void **state)
{
    *state = start_app(.on_register = add_consumer);
    return 0;
}

static int stop(void **state)
{
    tide_test_stop(*state);
    return 0;
}

#define EMIT(...) TIDE_OPTIONS(tide_emit_options, .destination = __VA_ARGS__)
#define EVENT(...) TIDE_CLOUD_EVENT(.type = "paid", .source = "/shop", __VA_ARGS__)

static const tide_result *deliver(void **state, const tide_cloud_event *event, const tide_emit_options *emit)
{
    as_event = event;
    to_emit = emit;
    return tide_test_deliver(*state, "orders", .payload = tide_text("{}"));
}

static void mistake_fails_the_message_and_is_named(void **state)
{
    const struct {
        const tide_cloud_event *event;
        const tide_emit_options *emit;
        const char *words;
    } mistakes[] = {
        {NULL, EMIT(""), "no destination"},
        {NULL, EMIT("out", TIDE_PAYLOAD(Payment, NULL)), "its value is NULL"},
        {NULL, EMIT("out", .value = &payment), "no schema"},
        {NULL, EMIT("out", TIDE_PAYLOAD(Payment, &payment), .payload = tide_text("x")), "give one"},
        {NULL, EMIT("out", .header_count = 1), "header_count"},
        {NULL, EMIT("out", TIDE_HEADERS(TIDE_HEADER(NULL, "x"))), "a header has no name"},
        {EVENT(.extension_count = 1), EMIT("out"), "have a count but are NULL"},
        {EVENT(.time = {.seconds = INT64_MAX}), EMIT("out"), "years 0 to 9999"},
        {EVENT(.structured = true), EMIT("out", TIDE_PAYLOAD(Payment, &payment), .payload = tide_text("x")),
         "both as a value and as ready bytes"},
    };
    for (size_t at = 0; at < TIDE_COUNT_OF(mistakes); at++) {
        const tide_result *result = deliver(state, mistakes[at].event, mistakes[at].emit);
        assert_contains(result->error.message, mistakes[at].words);
        assert_int_equal(result->outcome, TIDE_DEAD_LETTER);
        assert_int_equal(result->emit_count, 0);
    }
}

static void content_type_header_picks_the_serializer_and_other_headers_go_along(void **state)
{
    const tide_cloud_event *const events[] = {NULL, EVENT(.structured = false)};
    for (size_t at = 0; at < TIDE_COUNT_OF(events); at++) {
        const tide_result *result =
            deliver(state, events[at],
                    EMIT("out", TIDE_PAYLOAD(Payment, &payment),
                         TIDE_HEADERS(TIDE_HEADER("tenant", "north"),
                                      TIDE_HEADER("content-type", "application/msgpack"))));
        assert_int_equal(result->emit_count, 1);
        const tide_sent *sent = result->emits[0];
        assert_string_equal(sent->payload.data, "\x81\246amount\x05");
        assert_string_equal(tide_test_header(*state, sent, "content-type"), "application/msgpack");
        assert_string_equal(tide_test_header(*state, sent, "tenant"), "north");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(mistake_fails_the_message_and_is_named, start, stop),
        cmocka_unit_test_setup_teardown(content_type_header_picks_the_serializer_and_other_headers_go_along,
                                        start, stop),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
