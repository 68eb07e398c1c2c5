/* Routes, replies, fingerprints and tombstones. */
#include "support/story.h"

#include "base/clock.h"

#include <stdio.h>

typedef struct Payment {
    int64_t amount;
} Payment;
TIDE_SCHEMA(Payment, TIDE_FIELD(Payment, amount, .required = true));

typedef struct Parcel {
    const char *carrier;
} Parcel;
TIDE_SCHEMA(Parcel, TIDE_FIELD(Parcel, carrier, .required = true));

static tide_outcome on_paid(tide_ctx *ctx)
{
    const Payment *payment = tide_payload(ctx, Payment);
    note("paid:%d", payment ? (int)payment->amount : -1);
    return TIDE_ACK;
}

static tide_outcome on_shipped(tide_ctx *ctx)
{
    note("shipped:%s", tide_payload(ctx, Parcel)->carrier);
    return TIDE_ACK;
}

static tide_outcome answer(tide_ctx *ctx)
{
    note(tide_reply(ctx, TIDE_PAYLOAD(Payment, &(Payment){5})) == TIDE_OK ? "replied" : "unasked");
    return TIDE_ACK;
}

static tide_outcome note_fingerprint(tide_ctx *ctx)
{
    note("%s", tide_event_fingerprint(ctx));
    return tide_event_key(ctx).data ? tide_retry(ctx, "again", "again") : TIDE_ACK;
}

static void add_routes(tide_app *app, const char *consumer)
{
    tide_add_route(app, consumer, "paid", .handler = on_paid, .schema = TIDE_SCHEMA_OF(Payment));
    tide_add_route(app, consumer, "shipped", .handler = on_shipped, .schema = TIDE_SCHEMA_OF(Parcel));
}

static void add_all(tide_app *app)
{
    add_routes(app, "strict");
    add_routes(app, "lax");
    add_routes(app, "rest");
    tide_add_consumer(app, "strict");
    tide_add_consumer(app, "lax", .skip_unrouted = true, .route_by = "event");
    tide_add_consumer(app, "rest", .handler = note_handler);
    tide_add_consumer(app, "questions", .handler = answer);
    tide_add_consumer(app, "prints", .handler = note_fingerprint);
    tide_add_consumer(app, "kept", .handler = on_paid, .schema = TIDE_SCHEMA_OF(Payment));
    tide_add_consumer(app, "dropped", .handler = on_paid, .schema = TIDE_SCHEMA_OF(Payment));
}

static int start(void **state)
{
    *state = start_app(.on_register = add_all, .settings = TIDE_NAMES("consumers.kept.tombstones=handle",
                                                                      "consumers.dropped.tombstones=skip"));
    return 0;
}

static int stop(void **state)
{
    tide_test_stop(*state);
    return 0;
}

static const tide_result *send(void **state, const char *consumer, const char *header, const char *value,
                               const char *payload)
{
    return tide_test_deliver(*state, consumer, .payload = tide_text(payload),
                             TIDE_HEADERS(TIDE_HEADER(header, value)));
}

static void each_route_decodes_with_its_own_schema(void **state)
{
    send(state, "strict", "type", "paid", "{\"amount\":3}");
    send(state, "strict", "type", "shipped", "{\"carrier\":\"post\"}");
    send(state, "lax", "event", "paid", "{\"amount\":4}");
    assert_contains(send(state, "strict", "type", "shipped", "{\"amount\":3}")->error.message, "carrier");
    assert_story("paid:3 shipped:post paid:4");
}

static void cloud_events_route_on_their_type_in_both_modes(void **state)
{
    tide_test_deliver(*state, "strict", .payload = tide_text("{\"amount\":1}"),
                      TIDE_HEADERS(TIDE_HEADER("ce_specversion", "1.0"), TIDE_HEADER("ce_type", "paid")));
    send(state, "strict", "content-type", "application/cloudevents+json",
         "{\"specversion\":\"1.0\",\"id\":\"1\",\"source\":\"/"
         "shop\",\"type\":\"paid\",\"data\":{\"amount\":2}}");
    assert_story("paid:1 paid:2");
}

static void what_matches_no_route_is_dead_lettered_skipped_or_handled(void **state)
{
    const tide_result *strict = send(state, "strict", "type", "lost", "{}");
    assert_int_equal(strict->outcome, TIDE_DEAD_LETTER);
    assert_contains(strict->error.message, "\"lost\"");
    assert_int_equal(send(state, "lax", "type", "paid", "{}")->outcome, TIDE_SKIP);
    assert_int_equal(send(state, "rest", "type", "lost", "{}")->outcome, TIDE_ACK);
    assert_story("handler");
}

static void reply_goes_where_the_sender_asked_with_its_correlation_id(void **state)
{
    const tide_result *result = tide_test_deliver(
        *state, "questions",
        TIDE_HEADERS(TIDE_HEADER("reply-to", "answers"), TIDE_HEADER("correlation-id", "q-7")));
    assert_int_equal(result->emit_count, 1);
    assert_string_equal(result->emits[0]->destination, "answers");
    assert_string_equal(tide_test_header(*state, result->emits[0], "correlation-id"), "q-7");
    assert_int_equal(tide_test_payload(*state, result->emits[0], Payment)->amount, 5);

    result = tide_test_deliver(*state, "questions");
    assert_int_equal(result->outcome, TIDE_ACK);
    assert_int_equal(result->emit_count, 0);
    assert_story("replied unasked");
}

/* Users store fingerprints. This one is XXH3-128 of "3/42/1700000000000", seeded with XXH3-64 of "orders". */
#define FINGERPRINT "8139ab14c6f27ed520bdc5551dbf2de4"
#define SENT_MS 1700000000000

static void fingerprint_is_the_same_in_every_attempt_and_release(void **state)
{
    tide_test_deliver(*state, "prints", .source = "orders", .partition = 3, .id = 42, .time_ms = SENT_MS,
                      .key = tide_text("k"), .stop_after = 2);
    assert_story(FINGERPRINT " " FINGERPRINT);
}

static void fingerprint_depends_on_source_partition_id_and_time(void **state)
{
    tide_test_deliver(*state, "prints", .source = "order", .partition = 3, .id = 42, .time_ms = SENT_MS);
    tide_test_deliver(*state, "prints", .source = "orders", .partition = 34, .id = 2, .time_ms = SENT_MS);
    tide_test_deliver(*state, "prints", .source = "orders", .partition = 2, .id = 42, .time_ms = SENT_MS);
    tide_test_deliver(*state, "prints", .source = "orders", .partition = 3, .id = 43, .time_ms = SENT_MS);
    tide_test_deliver(*state, "prints", .source = "orders", .partition = 3, .id = 42, .time_ms = SENT_MS + 1);
    const char *prints = take_story();
    assert_int_equal(strlen(prints), 5 * 32 + 4);
    assert_null(strstr(prints, FINGERPRINT));
}

static void kit_redelivers_with_the_same_fingerprint_however_late(void **state)
{
    char first[33];
    tide_test_deliver(*state, "prints", .id = 42);
    (void)snprintf(first, sizeof first, "%s", take_story());
    for (int64_t delivered_ms = tide_wall_ms(); tide_wall_ms() == delivered_ms;)
        continue;
    tide_test_deliver(*state, "prints", .id = 42);
    assert_story(first);
}

static void tombstone_is_a_dead_letter_unless_the_consumer_chooses(void **state)
{
    const tide_result *result = send(state, "strict", "type", "paid", NULL);
    assert_string_equal(result->error.kind, "payload.missing");
    assert_null(result->dead_letter->payload.data);
    assert_int_equal(tide_test_deliver(*state, "dropped")->outcome, TIDE_SKIP);
    assert_int_equal(tide_test_deliver(*state, "kept")->outcome, TIDE_ACK);
    assert_story("paid:-1");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(each_route_decodes_with_its_own_schema, start, stop),
        cmocka_unit_test_setup_teardown(cloud_events_route_on_their_type_in_both_modes, start, stop),
        cmocka_unit_test_setup_teardown(what_matches_no_route_is_dead_lettered_skipped_or_handled, start,
                                        stop),
        cmocka_unit_test_setup_teardown(reply_goes_where_the_sender_asked_with_its_correlation_id, start,
                                        stop),
        cmocka_unit_test_setup_teardown(fingerprint_is_the_same_in_every_attempt_and_release, start, stop),
        cmocka_unit_test_setup_teardown(fingerprint_depends_on_source_partition_id_and_time, start, stop),
        cmocka_unit_test_setup_teardown(kit_redelivers_with_the_same_fingerprint_however_late, start, stop),
        cmocka_unit_test_setup_teardown(tombstone_is_a_dead_letter_unless_the_consumer_chooses, start, stop),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
