/* Replies, ids, slots and redirections, without a server. */
#include "redis/client/route.h"
#include "redis/formats/entry_id.h"
#include "redis/scripts/scripts.h"
#include "support/test.h"
#include "wire.h"

#include <inttypes.h>
#include <openssl/sha.h>
#include <stdio.h>
#include <stdlib.h>

#define ENTRIES                                                                                         \
    TIDE_REDIS_TEXT("*2\r\n*2\r\n$3\r\n1-1\r\n*2\r\n$1\r\na\r\n$4\r\n\0\r\n\0\r\n*2\r\n$3\r\n1-2\r\n*-" \
                    "1\r\n")

static tide_redis_pool pool;

static int free_pool(void **state)
{
    (void)state;
    tide_redis_pool_free(&pool);
    return 0;
}

static void a_reply_is_the_same_however_it_is_cut_up(void **state)
{
    (void)state;
    for (size_t step = 1; step <= ENTRIES.size; step++) {
        tide_redis_reply *reply = parse_wire(&pool, ENTRIES, step, SIZE_MAX);
        assert_int_equal(reply->count, 9);
        assert_true(tide_bytes_equal(tide_redis_text_at(reply, 5), TIDE_REDIS_TEXT("\0\r\n\0")));
        assert_int_equal(tide_redis_skip(reply, 1), 6);
        assert_int_equal(tide_redis_value_at(reply, 8).type, REDIS_REPLY_NIL);
        tide_redis_reply_release(reply);
    }
}

static void a_reply_keeps_nothing_past_its_limit(void **state)
{
    (void)state;
    tide_redis_reply *reply = parse_wire(&pool, ENTRIES, SIZE_MAX, 7);
    assert_int_equal(reply->count, 5);
    assert_int_equal(reply->text_size, 4);
    assert_true(tide_redis_skip(reply, 1) > reply->count);
    tide_redis_reply_release(reply);
}

/* hiredis 0.14 knows no RESP3, and 1.x reads it unasked. */
static void a_resp3_value_is_refused_or_keeps_its_place(void **state)
{
    (void)state;
    tide_bytes wire = tide_text("*3\r\n,1.5\r\n#t\r\n:7\r\n");
    redisReader *reader = tide_redis_parser_create();
    tide_redis_reply *reply = reader->privdata = tide_redis_reply_create(&pool);
    assert_int_equal(redisReaderFeed(reader, wire.data, wire.size), REDIS_OK);
    assert_int_equal(redisReaderGetReply(reader, &(void *){NULL}), HIREDIS_MAJOR ? REDIS_OK : REDIS_ERR);
    assert_int_equal(tide_redis_integer_at(reply, 3), HIREDIS_MAJOR ? 7 : 0);
    redisReaderFree(reader);
    tide_redis_reply_release(reply);
}

static void assert_written_as(tide_position id, const char *text)
{
    tide_redis_output out = {0};
    tide_redis_put_id(&out, id);
    tide_redis_put_after_id(&out, id);
    char expected[128];
    (void)snprintf(expected, sizeof expected, "$%zu\r\n%s\r\n$%zu\r\n(%s\r\n", strlen(text), text,
                   strlen(text) + 1, text);
    assert_true(tide_bytes_equal((tide_bytes){out.data, out.size}, tide_text(expected)));
    free(out.data);
}

static void ids_use_all_their_bits_and_no_more(void **state)
{
    (void)state;
    const char *largest = "18446744073709551615-18446744073709551615";
    tide_position id;
    assert_true(tide_redis_parse_id(tide_text(largest), &id));
    assert_written_as(id, largest);

    for (uint64_t number = 1; number < UINT64_MAX / 7; number = number * 7 + 3) {
        char expected[TIDE_MESSAGE_ID_SIZE];
        (void)snprintf(expected, sizeof expected, "%" PRIu64 "-%" PRIu64, number, number / 9);
        assert_true(tide_redis_parse_id(tide_text(expected), &id));
        assert_true(id.major == number && id.minor == number / 9);
        assert_written_as(id, expected);
    }

    const char *const wrong[] = {"",
                                 "1",
                                 "1-",
                                 "-1",
                                 "1-1-1",
                                 "1-x",
                                 "1234567:9-0",
                                 "1234/6789-0",
                                 "123456\26789-0",
                                 "18446744073709551616-0"};
    for (size_t i = 0; i < sizeof wrong / sizeof *wrong; i++)
        assert_false(tide_redis_parse_id(tide_text(wrong[i]), &id));
}

static void ids_are_written_whole_whatever_came_before(void **state)
{
    (void)state;
    const tide_position ids[] = {{0, 0}, {UINT64_MAX, 9}, {UINT64_MAX, 10}, {7, 0}};
    tide_redis_output out = {0};
    tide_redis_id_cache cache = {0};
    for (size_t i = 0; i < sizeof ids / sizeof *ids; i++)
        tide_redis_put_cached_id(&out, &cache, ids[i]);
    const char *expected = "$3\r\n0-0\r\n$22\r\n18446744073709551615-9\r\n$23\r\n18446744073709551615-10\r\n"
                           "$3\r\n7-0\r\n";
    assert_true(tide_bytes_equal((tide_bytes){out.data, out.size}, tide_text(expected)));
    free(out.data);
}

static void each_word_of_a_format_is_one_argument_whatever_its_value(void **state)
{
    (void)state;
    tide_redis_output out = {0};
    tide_redis_command(&out, 2, "SET %s %s", "a b %s", "");
    tide_redis_put_words(&out, "%zu %" PRIu64, (size_t)7, UINT64_MAX);
    const char *expected =
        "*5\r\n$3\r\nSET\r\n$6\r\na b %s\r\n$0\r\n\r\n$1\r\n7\r\n$20\r\n18446744073709551615\r\n";
    assert_true(tide_bytes_equal((tide_bytes){out.data, out.size}, tide_text(expected)));
    free(out.data);
}

/* The numbers are those of CLUSTER KEYSLOT. */
static void keys_fall_in_the_slots_that_the_server_uses(void **state)
{
    (void)state;
    assert_int_equal(tide_redis_slot_of(tide_text("123456789")), 12739);
    assert_int_equal(tide_redis_slot_of(tide_text("a{123456789}b{c}")), 12739);
    assert_int_equal(tide_redis_slot_of(tide_text("foo{}{bar}")), 8363);
    assert_int_equal(tide_redis_slot_of(tide_text("foo{{bar}}zap")), 4015);
}

static void a_redirection_may_name_ipv6_or_no_host(void **state)
{
    (void)state;
    const tide_redis_address sender = {"localhost", 7000};
    tide_redis_address target;
    assert_true(tide_redis_parse_redirect(tide_text("MOVED 1 ::1:7001"), &sender, &target));
    assert_true(tide_redis_address_equal(&target, &(tide_redis_address){"::1", 7001}));
    assert_true(tide_redis_parse_redirect(tide_text("ASK 1 :7002"), &sender, &target));
    assert_true(tide_redis_address_equal(&target, &(tide_redis_address){"localhost", 7002}));
    assert_false(tide_redis_parse_redirect(tide_text("MOVED 1 localhost:70000"), &sender, &target));
    assert_false(tide_redis_parse_redirect(tide_text("MOVED"), &sender, &target));
}

static bool met(const char *wire, const char *word)
{
    tide_redis_call call = {.reply = parse_wire(&pool, tide_text(wire), SIZE_MAX, SIZE_MAX)};
    bool result = tide_redis_call_has_error(&call, word);
    tide_redis_reply_release(call.reply);
    return result;
}

static void an_error_is_known_by_its_first_word_also_from_an_old_script(void **state)
{
    (void)state;
    assert_true(met("-NOGROUP No such key\r\n", "NOGROUP"));
    assert_true(met("*2\r\n+OK\r\n-OOM command not allowed\r\n", "OOM"));
    assert_false(met("-BUSYGROUP Consumer Group name already exists\r\n", "BUSY"));
    assert_false(met("$7\r\nNOGROUP\r\n", "NOGROUP"));
    assert_true(
        met("-ERR Error running script (call to f_1): @user_script:1: NOGROUP No such key\r\n", "NOGROUP"));
    assert_false(met(
        "-ERR Error running script (call to f_1): @user_script:1: NOGROUP No such key 'TASKS'\r\n", "ASK"));
}

static tide_redis_reply *eval_command(tide_redis_route *route, tide_redis_script script)
{
    tide_redis_output out = {0};
    tide_redis_eval(&(tide_redis_call){.out = &out, .route = route}, script, "key", 0);
    tide_redis_reply *command = parse_wire(&pool, (tide_bytes){out.data, out.size}, SIZE_MAX, SIZE_MAX);
    free(out.data);
    return command;
}

static void a_script_is_sent_whole_and_then_as_its_sha1(void **state)
{
    (void)state;
    tide_redis_route route = {0};
    for (tide_redis_script script = 0; script <= TIDE_REDIS_SCRIPT_TRIM; script++) {
        tide_redis_reply *first = eval_command(&route, script);
        tide_redis_reply *second = eval_command(&route, script);
        tide_bytes text = tide_redis_text_at(first, 2);
        unsigned char digest[SHA_DIGEST_LENGTH];
        char hex[2 * SHA_DIGEST_LENGTH + 1];
        SHA1(text.data, text.size, digest);
        for (size_t i = 0; i < sizeof digest; i++)
            (void)snprintf(hex + 2 * i, 3, "%02x", digest[i]);
        assert_true(tide_bytes_equal(tide_redis_text_at(first, 1), tide_text("EVAL")));
        assert_true(tide_bytes_equal(tide_redis_text_at(second, 1), tide_text("EVALSHA")));
        assert_true(tide_bytes_equal(tide_redis_text_at(second, 2), tide_text(hex)));
        tide_redis_reply_release(first);
        tide_redis_reply_release(second);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_script_is_sent_whole_and_then_as_its_sha1, free_pool),
        cmocka_unit_test_teardown(a_reply_is_the_same_however_it_is_cut_up, free_pool),
        cmocka_unit_test_teardown(a_reply_keeps_nothing_past_its_limit, free_pool),
        cmocka_unit_test_teardown(a_resp3_value_is_refused_or_keeps_its_place, free_pool),
        cmocka_unit_test(ids_use_all_their_bits_and_no_more),
        cmocka_unit_test(ids_are_written_whole_whatever_came_before),
        cmocka_unit_test(each_word_of_a_format_is_one_argument_whatever_its_value),
        cmocka_unit_test(keys_fall_in_the_slots_that_the_server_uses),
        cmocka_unit_test(a_redirection_may_name_ipv6_or_no_host),
        cmocka_unit_test_teardown(an_error_is_known_by_its_first_word_also_from_an_old_script, free_pool),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
