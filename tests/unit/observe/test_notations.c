/* The small notations of this area: traceparent, listening addresses and Protocol Buffers. */
#include "base/trace_context.h"
#include "observe/http/port.h"
#include "observe/tracing/protobuf.h"
#include "support/story.h"

#define IDS "-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-"

static bool parse(tide_bytes value, tide_trace_context *context)
{
    return tide_traceparent_read(&(tide_header){tide_text("traceparent"), value}, 1, context);
}

static void traceparent_of_a_later_version_is_passed_on_as_version_0(void **state)
{
    (void)state;
    tide_trace_context context;
    char header[TIDE_TRACEPARENT_SIZE];
    assert_true(parse(tide_text("cc" IDS "01-more"), &context));
    assert_true(tide_bytes_equal(tide_traceparent_write(&context, header), tide_text("00" IDS "01")));
}

static void malformed_traceparent_is_refused(void **state)
{
    (void)state;
    const char *const *malformed =
        TIDE_NAMES("", "00" IDS "0", "00" IDS "01-more", "cc" IDS "01more", "ff" IDS "01", "00" IDS "0A",
                   "00-00000000000000000000000000000000-b7ad6b7169203331-01",
                   "00-0af7651916cd43dd8448eb211c80319c-0000000000000000-01",
                   "00-0af7651916cd43dd8448eb211c80319c_b7ad6b7169203331-01");
    tide_trace_context context;
    assert_false(parse((tide_bytes){0}, &context));
    for (; *malformed; malformed++)
        assert_false(parse(tide_text(*malformed), &context));
}

static void address_is_a_host_if_any_and_a_port(void **state)
{
    (void)state;
    const char *const *texts =
        TIDE_NAMES(":8080", "localhost:0", "[::1]:65535", "8080", "host:", "host:65536", "::1:80", "[::1:80",
                   "[:80", "http://host:80", "host:8x");
    for (tide_listen_address address; *texts; texts++)
        if (tide_listen_address_parse(*texts, &address))
            note("%s/%u", address.host, address.port);
    assert_story("/8080 localhost/0 ::1/65535");
}

static tide_protobuf nest(unsigned char *room, size_t capacity)
{
    static const unsigned char filling[200] = {[0] = 0xFF, [199] = 'z'};
    tide_protobuf out = {.capacity = capacity};
    out.bytes = room;
    size_t start = tide_protobuf_open(&out, 1);
    tide_protobuf_string(&out, 2, (tide_bytes){filling, sizeof filling});
    tide_protobuf_close(&out, start);
    return out;
}

static void nested_message_makes_room_for_a_long_size_or_says_that_it_cannot(void **state)
{
    (void)state;
    unsigned char room[206];
    for (size_t capacity = 0; capacity < sizeof room; capacity++)
        assert_true(nest(room + sizeof room - capacity, capacity).overflowed);
    assert_false(nest(room, sizeof room).overflowed);
    assert_memory_equal(room, "\x0a\xcb\x01\x12\xc8\x01?", 7);
    assert_int_equal(room[205], 'z');
}

static void field_is_found_among_others_unless_the_message_is_cut_short(void **state)
{
    (void)state;
    static const char message[] = "\x1d....\x21........\x08\xac\x02\x12\x02no\x12\x03why";
    const tide_bytes whole = {message, sizeof message - 1};
    assert_int_equal(tide_protobuf_find(whole, 1).number, 300);
    assert_true(tide_bytes_equal(tide_protobuf_find(whole, 2).bytes, tide_text("why")));
    assert_null(tide_protobuf_find(whole, 5).bytes.data);
    for (size_t size = 0; size <= whole.size; size++)
        if (tide_protobuf_find((tide_bytes){message, size}, 1).number == 300)
            note("%zu", size);
    assert_story("17 21 26");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(traceparent_of_a_later_version_is_passed_on_as_version_0),
        cmocka_unit_test(malformed_traceparent_is_refused),
        cmocka_unit_test(address_is_a_host_if_any_and_a_port),
        cmocka_unit_test(nested_message_makes_room_for_a_long_size_or_says_that_it_cannot),
        cmocka_unit_test(field_is_found_among_others_unless_the_message_is_cut_short),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
