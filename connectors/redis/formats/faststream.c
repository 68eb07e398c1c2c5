/* FastStream's envelopes: the binary frame of 0.6 and later, and the JSON object of earlier versions. */
#include "redis/formats/foreign.h"

#include <ctype.h>
#include <tidemill/sys/serializer.h>

#define FRAME_START TIDE_REDIS_TEXT("\x89\x42IN\r\n\x1A\n\x00\x01")

typedef tide_bytes text_taker(tide_bytes *rest, uint64_t length);

/* Some versions write a header's length in characters, not in bytes. */
static tide_bytes take_characters(tide_bytes *rest, uint64_t length)
{
    const uint8_t *bytes = rest->data;
    size_t size = 0;
    for (; length > 0 && size < rest->size; length--)
        for (size++; size < rest->size && (bytes[size] & 0xC0) == 0x80;)
            size++;
    return length > 0 ? (tide_bytes){0} : tide_redis_take(rest, size);
}

static bool read_frame_headers(tide_bytes rest, text_taker *take, tide_header *headers, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        headers[i].name = take(&rest, tide_redis_take_number(&rest, 2));
        headers[i].value = take(&rest, tide_redis_take_number(&rest, 2));
        if (!headers[i].name.data || !headers[i].value.data)
            return false;
    }
    return rest.size == 0;
}

static bool read_frame(tide_message *message, tide_arena *arena)
{
    tide_bytes frame = message->payload;
    tide_bytes rest = tide_redis_after(frame, FRAME_START.size);
    uint64_t headers_at = tide_redis_take_number(&rest, 4);
    uint64_t body_at = tide_redis_take_number(&rest, 4);
    if (body_at > frame.size || headers_at > body_at)
        return true;
    rest = tide_redis_after((tide_bytes){frame.data, (size_t)body_at}, (size_t)headers_at);
    uint64_t count = tide_redis_take_number(&rest, 2);
    if (count > rest.size / 4)
        return true;

    tide_header *headers = tide_redis_extend_headers(message, (size_t)count, arena);
    if (!headers)
        return false;

    if (read_frame_headers(rest, tide_redis_take, headers, (size_t)count) ||
        read_frame_headers(rest, take_characters, headers, (size_t)count)) {
        message->header_count += (uint32_t)count;
        message->payload = tide_redis_after(frame, (size_t)body_at);
    }
    return true;
}

static bool is_named(const tide_member *member, const char *name)
{
    return tide_bytes_equal((tide_bytes){member->key.text, member->key.size}, tide_text(name));
}

/* How many headers the envelope has; -1 if the value has any other shape, and so is a payload of its own. */
static int64_t count_json_headers(const tide_value *tree)
{
    int64_t count = -1;
    bool has_body = false;
    for (uint32_t i = 0; tree->kind == TIDE_VALUE_OBJECT && i < tree->size; i++) {
        const tide_value *value = &tree->members[i].value;
        if (is_named(&tree->members[i], "data") && value->kind == TIDE_VALUE_STRING)
            has_body = true;
        else if (is_named(&tree->members[i], "headers") &&
                 (value->kind == TIDE_VALUE_OBJECT || value->kind == TIDE_VALUE_NULL))
            count = (count < 0 ? 0 : count) + value->size;
        else
            return -1;
    }
    return has_body ? count : -1;
}

static tide_status read_json(tide_message *message, tide_arena *arena)
{
    tide_value tree;
    tide_status status = tide_json_parse(message->payload, arena, &tree, NULL);
    int64_t count = status == TIDE_OK ? count_json_headers(&tree) : -1;
    if (count < 0)
        return status;
    tide_header *next = tide_redis_extend_headers(message, (size_t)count, arena);
    if (!next)
        return TIDE_NO_MEMORY;

    tide_bytes body = {0};
    for (const tide_member *member = tree.members; member < tree.members + tree.size; member++) {
        if (member->value.kind == TIDE_VALUE_STRING)
            body = (tide_bytes){member->value.text, member->value.size};
        for (uint32_t i = 0; member->value.kind == TIDE_VALUE_OBJECT && i < member->value.size; i++, next++) {
            const tide_member *header = &member->value.members[i];
            if (header->value.kind == TIDE_VALUE_OBJECT || header->value.kind == TIDE_VALUE_ARRAY)
                return TIDE_INVALID;
            next->name = (tide_bytes){header->key.text, header->key.size};
            if ((status = tide_value_to_json(&header->value, arena, &next->value, NULL)) != TIDE_OK)
                return status;
        }
    }
    message->payload = body;
    message->header_count += (uint32_t)count;
    return TIDE_OK;
}

bool tide_redis_read_faststream(tide_message *message, tide_arena *arena)
{
    if (tide_redis_starts_with(message->payload, FRAME_START))
        return read_frame(message, arena);
    uint8_t first = message->payload.size > 0 ? *(const uint8_t *)message->payload.data : 0;
    return (first != '{' && !isspace(first)) || read_json(message, arena) != TIDE_NO_MEMORY;
}
