/* Any fields of a Redis entry make a message, and that message survives being written and read again.
 * The input is names and values in turn, each behind one byte that gives its length. */
#include "fuzz/fuzz.h"
#include "redis/formats/entry.h"

#include <hiredis/hiredis.h>

enum {
    MOST_FIELDS = 16,
    WORDS_BEFORE_FIELDS = 3 /* XADD, the stream and the id */
};

/* A copy of its exact size, so that the sanitizer sees a read past its end. */
static tide_bytes next_text(const uint8_t **data, const uint8_t *end)
{
    size_t size = *data < end ? *(*data)++ : 0;
    if (size > (size_t)(end - *data))
        size = (size_t)(end - *data);
    char *copy = malloc(size + (size == 0));
    REQUIRE(copy != NULL);
    memcpy(copy, *data, size);
    *data += size;
    return (tide_bytes){copy, size};
}

static void require_same(const tide_message *left, const tide_message *right)
{
    REQUIRE(tide_bytes_equal(left->payload, right->payload));
    REQUIRE(tide_bytes_equal(left->key, right->key));
    REQUIRE(left->flags == right->flags && left->time_ms == right->time_ms);
    REQUIRE(left->header_count == right->header_count);
    for (uint32_t i = 0; i < left->header_count; i++) {
        REQUIRE(tide_bytes_equal(left->headers[i].name, right->headers[i].name));
        REQUIRE(tide_bytes_equal(left->headers[i].value, right->headers[i].value));
    }
}

static void require_round_trip(const tide_message *message, tide_arena *arena)
{
    tide_redis_output out = {0};
    tide_record record = {.destination = "stream",
                          .key = message->key,
                          .payload = message->payload,
                          .headers = message->headers,
                          .header_count = message->header_count,
                          .flags = message->flags,
                          .time_ms = message->time_ms};
    tide_redis_entry_write(&out, &record, 0);

    redisReader *reader = redisReaderCreate();
    redisReply *command = NULL;
    REQUIRE(redisReaderFeed(reader, out.data, out.size) == REDIS_OK);
    REQUIRE(redisReaderGetReply(reader, (void **)&command) == REDIS_OK && command != NULL);
    size_t count = (command->elements - WORDS_BEFORE_FIELDS) / 2;
    tide_header *fields = tide_arena_alloc(arena, count * sizeof *fields);
    REQUIRE(count > 0 && fields != NULL);
    for (size_t i = 0; i < count; i++) {
        redisReply *const *pair = command->element + WORDS_BEFORE_FIELDS + 2 * i;
        fields[i] = (tide_header){{pair[0]->str, pair[0]->len}, {pair[1]->str, pair[1]->len}};
    }

    tide_message again = {0};
    REQUIRE(tide_redis_entry_read(fields, count, arena, &again));
    require_same(message, &again);
    freeReplyObject(command);
    redisReaderFree(reader);
    free(out.data);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    tide_header texts[MOST_FIELDS];
    tide_header fields[MOST_FIELDS];
    size_t count = 0;
    for (const uint8_t *end = data + size; data < end && count < MOST_FIELDS; count++) {
        texts[count].name = next_text(&data, end);
        texts[count].value = next_text(&data, end);
        fields[count] = texts[count];
    }

    tide_arena *arena = tide_arena_create();
    REQUIRE(arena != NULL);
    tide_message message = {0};
    REQUIRE(tide_redis_entry_read(fields, count, arena, &message));
    require_round_trip(&message, arena);

    tide_arena_destroy(arena);
    for (size_t i = 0; i < count; i++) {
        free((void *)texts[i].name.data);
        free((void *)texts[i].value.data);
    }
    return 0;
}
