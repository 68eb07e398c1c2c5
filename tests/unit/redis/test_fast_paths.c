/* Each fast path gives what its slow path gives, on random input. A failure names the seed that repeats it.
 */
#include "redis/client/reply.h"
#include "redis/formats/entry.h"
#include "redis/formats/entry_id.h"
#include "support/test.h"

#include <inttypes.h>

enum {
    REPLY_SEEDS = 2000,
    ID_SEEDS = 200000,
    ENTRY_SEEDS = 20000,
    MOST_FIELDS = 6,
};

/* SplitMix64 */
static size_t below(uint64_t *random, size_t bound)
{
    uint64_t word = *random += 0x9E3779B97F4A7C15;
    word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9;
    word = (word ^ word >> 27) * 0x94D049BB133111EB;
    return (size_t)((word ^ word >> 31) % bound);
}

static bool same_reply(const tide_redis_reply *left, const tide_redis_reply *right)
{
    bool same = left->count == right->count && left->text_size == right->text_size &&
                left->truncated == right->truncated && left->first_error == right->first_error;
    for (size_t i = 0; same && i < left->count; i++)
        same = left->values[i].type == right->values[i].type &&
               left->values[i].number == right->values[i].number &&
               tide_bytes_equal(tide_redis_text_at(left, i), tide_redis_text_at(right, i));
    return same;
}

/* Gives both replies the same value, as hiredis would. A reply that seems full always takes the slow path. */
static void add_random_value(const redisReader *parser, tide_redis_reply *fast, tide_redis_reply *slow,
                             uint64_t *random)
{
    static const int types[] = {REDIS_REPLY_STRING, REDIS_REPLY_STRING, REDIS_REPLY_STATUS,
                                REDIS_REPLY_INTEGER};
    int type =
        below(random, 30) == 0 ? REDIS_REPLY_ERROR : types[below(random, sizeof types / sizeof *types)];
    char text[200];
    size_t size = below(random, below(random, 4) == 0 ? sizeof text : 4);
    for (size_t i = 0; i < size; i++)
        text[i] = (char)below(random, 256);

    slow->capacity = slow->count;
    for (int i = 0; i < 2; i++) {
        redisReadTask task = {.type = type, .privdata = i == 0 ? fast : slow};
        assert_non_null(type == REDIS_REPLY_INTEGER ? parser->fn->createInteger(&task, (long long)size)
                                                    : parser->fn->createString(&task, text, size));
    }
}

static void a_reply_is_the_same_by_either_path(void **state)
{
    (void)state;
    redisReader *parser = tide_redis_parser_create();
    assert_non_null(parser);
    tide_redis_pool fast_pool = {0};
    for (uint64_t seed = 0; seed < REPLY_SEEDS; seed++) {
        uint64_t random = seed;
        if (seed % 4 == 0) { /* so that buffers are both new and reused */
            tide_redis_pool_free(&fast_pool);
            fast_pool = (tide_redis_pool){0};
        }
        tide_redis_pool slow_pool = {0};
        tide_redis_reply *fast = tide_redis_reply_create(&fast_pool);
        tide_redis_reply *slow = tide_redis_reply_create(&slow_pool);
        assert_true(fast && slow);
        fast->text_limit = slow->text_limit = below(&random, 2) ? below(&random, 600) : SIZE_MAX;
        for (size_t left = below(&random, 60); left > 0; left--)
            add_random_value(parser, fast, slow, &random);
        if (!same_reply(fast, slow))
            fail_msg("seed %" PRIu64, seed);
        tide_redis_reply_release(fast);
        tide_redis_reply_release(slow);
        tide_redis_pool_free(&slow_pool);
    }
    tide_redis_pool_free(&fast_pool);
    redisReaderFree(parser);
}

/* tide_redis_parse_number takes one digit at a time. */
static bool parse_id_slowly(tide_bytes text, tide_position *id)
{
    const char *dash = memchr(text.data, '-', text.size);
    if (!dash)
        return false;
    size_t size = (size_t)(dash - (const char *)text.data);
    return tide_redis_parse_number((tide_bytes){text.data, size}, &id->major) &&
           tide_redis_parse_number(tide_redis_after(text, size + 1), &id->minor);
}

static void an_id_is_the_same_eight_digits_at_a_time(void **state)
{
    (void)state;
    size_t accepted = 0;
    for (uint64_t seed = 0; seed < ID_SEEDS; seed++) {
        uint64_t random = seed;
        char text[44];
        size_t dash = below(&random, 22);
        size_t size = dash + 1 + below(&random, 22);
        for (size_t i = 0; i < size; i++)
            text[i] = (char)(i == dash ? '-' : '0' + below(&random, 10));
        for (size_t left = below(&random, 3); left > 0; left--) {
            size_t place = below(&random, size);
            text[place] = (char)below(&random, 256);
        }

        tide_position fast = {0};
        tide_position slow = {0};
        bool valid = parse_id_slowly((tide_bytes){text, size}, &slow);
        if (tide_redis_parse_id((tide_bytes){text, size}, &fast) != valid ||
            (valid && tide_redis_id_compare(fast, slow) != 0))
            fail_msg("seed %" PRIu64, seed);
        accepted += valid;
    }
    assert_in_range(accepted, ID_SEEDS / 10, ID_SEEDS / 2);
}

static bool same_message(const tide_message *left, const tide_message *right)
{
    bool same = tide_bytes_equal(left->payload, right->payload) && tide_bytes_equal(left->key, right->key) &&
                left->flags == right->flags && left->time_ms == right->time_ms &&
                left->header_count == right->header_count;
    for (uint32_t i = 0; same && i < left->header_count; i++)
        same = tide_bytes_equal(left->headers[i].name, right->headers[i].name) &&
               tide_bytes_equal(left->headers[i].value, right->headers[i].value);
    return same;
}

/* A field that names the default version changes nothing, except that it rules out the fast path. */
static void an_entry_is_the_same_by_either_path(void **state)
{
    (void)state;
    static const char *const names[] = {"payload",
                                        "payload",
                                        "key",
                                        "key",
                                        "metadata",
                                        "type",
                                        "",
                                        "tidemill",
                                        "tidemill-key",
                                        "tidemill-time",
                                        "tidemill-null",
                                        "tidemill-tombstone",
                                        "tidemill-escaped-key",
                                        "_class",
                                        "_raw",
                                        "__data__",
                                        "_watermill_message_uuid"};
    static const char *const values[] = {"", "1", "22", "text", "\x81\xA1k\xA1v"};
    tide_arena *arena = tide_arena_create();
    assert_non_null(arena);
    for (uint64_t seed = 0; seed < ENTRY_SEEDS; seed++) {
        uint64_t random = seed;
        tide_header fields[2][MOST_FIELDS + 1];
        size_t count = below(&random, MOST_FIELDS + 1);
        for (size_t i = 0; i < count; i++) {
            fields[0][i].name = tide_text(names[below(&random, sizeof names / sizeof *names)]);
            fields[0][i].value = tide_text(values[below(&random, sizeof values / sizeof *values)]);
            fields[1][i] = fields[0][i];
        }
        fields[1][count] = (tide_header){tide_text("tidemill-format"), tide_text("1")};

        tide_message fast = {0};
        tide_message slow = {0};
        assert_true(tide_redis_entry_read(fields[0], count, arena, &fast));
        assert_true(tide_redis_entry_read(fields[1], count + 1, arena, &slow));
        if (!same_message(&fast, &slow))
            fail_msg("seed %" PRIu64, seed);
        tide_arena_reset(arena, SIZE_MAX);
    }
    tide_arena_destroy(arena);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_reply_is_the_same_by_either_path),
        cmocka_unit_test(an_id_is_the_same_eight_digits_at_a_time),
        cmocka_unit_test(an_entry_is_the_same_by_either_path),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
