/* FastStream's envelopes: the binary frame of 0.6 and later, and the JSON object of earlier versions. */
#include "redis/formats/foreign.h"

#include <ctype.h>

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
    headers += message->header_count;
    if (read_frame_headers(rest, tide_redis_take, headers, (size_t)count) ||
        read_frame_headers(rest, take_characters, headers, (size_t)count)) {
        message->header_count += (uint32_t)count;
        message->payload = tide_redis_after(frame, (size_t)body_at);
    }
    return true;
}

/* The envelope is a fixed shape of strings and scalars. tide_json_parse would not do: it refuses invalid
 * UTF-8 and Python's NaN, and does not keep the spelling of a number. */
typedef struct json_reader {
    tide_bytes rest;
    char *unescaped; /* where the next string goes; none is longer than it was written */
} json_reader;

static bool accept(json_reader *json, const char *token)
{
    while (json->rest.size > 0 && isspace(*(const unsigned char *)json->rest.data))
        tide_redis_take(&json->rest, 1);
    return tide_redis_starts_with(json->rest, tide_text(token)) &&
           tide_redis_take(&json->rest, strlen(token)).data;
}

/* UINT32_MAX unless four hex digits follow. */
static uint32_t take_code_unit(tide_bytes *rest)
{
    const unsigned char *digits = tide_redis_take(rest, 4).data;
    uint32_t unit = 0;
    for (int i = 0; i < 4; i++) {
        if (!digits || !isxdigit(digits[i]))
            return UINT32_MAX;
        unit = unit << 4 | ((digits[i] & 0xFU) + (digits[i] > '9' ? 9 : 0));
    }
    return unit;
}

static bool unescape(json_reader *json)
{
    static const char written[] = "\"\\/bfnrt";
    static const char meant[] = "\"\\/\b\f\n\r\t";
    uint64_t letter = tide_redis_take_number(&json->rest, 1);
    const char *simple = memchr(written, (int)(letter & 0xFF), sizeof written - 1);
    if (simple) {
        *json->unescaped++ = meant[simple - written];
        return true;
    }
    uint32_t code = letter == 'u' ? take_code_unit(&json->rest) : UINT32_MAX;
    if (code >> 10 == 0xD800 >> 10 && tide_bytes_equal(tide_redis_take(&json->rest, 2), tide_text("\\u"))) {
        uint32_t low = take_code_unit(&json->rest);
        code = low >> 10 == 0xDC00 >> 10 ? 0x10000 + ((code & 0x3FF) << 10 | (low & 0x3FF)) : UINT32_MAX;
    }
    if (code == UINT32_MAX || code >> 11 == 0xD800 >> 11)
        return false;
    json->unescaped = tide_redis_write_utf8(json->unescaped, code);
    return true;
}

static bool read_string(json_reader *json, tide_bytes *text)
{
    const char *start = json->unescaped;
    if (!accept(json, "\""))
        return false;
    for (uint64_t byte; (byte = tide_redis_take_number(&json->rest, 1)) != '"';) {
        if (byte == UINT64_MAX || (byte == '\\' && !unescape(json)))
            return false;
        if (byte != '\\')
            *json->unescaped++ = (char)byte;
    }
    *text = (tide_bytes){start, (size_t)(json->unescaped - start)};
    return true;
}

/* A number or a boolean stays as it was written. */
static bool read_header_value(json_reader *json, tide_bytes *value)
{
    *value = (tide_bytes){0};
    if (accept(json, "null"))
        return true;
    const unsigned char *text = json->rest.data;
    size_t size = 0;
    while (size < json->rest.size && (isalnum(text[size]) || (text[size] && strchr("+-.", text[size]))))
        size++;
    if (size == 0)
        return read_string(json, value);
    *value = tide_redis_take(&json->rest, size);
    return true;
}

static bool read_json_headers(json_reader *json, tide_header *headers, uint32_t *count)
{
    if (!accept(json, "{"))
        return accept(json, "null");
    if (accept(json, "}"))
        return true;
    do {
        tide_header header;
        if (!read_string(json, &header.name) || !accept(json, ":") || !read_header_value(json, &header.value))
            return false;
        headers[(*count)++] = header;
    } while (accept(json, ","));
    return accept(json, "}");
}

/* Anything with other members is a payload that somebody added by hand. */
static bool read_json_members(json_reader *json, tide_bytes *body, tide_header *headers, uint32_t *count)
{
    bool has_headers = false;
    do {
        bool is_headers = accept(json, "\"headers\"");
        if (!(is_headers || accept(json, "\"data\"")) || !accept(json, ":") ||
            !(is_headers ? read_json_headers(json, headers, count) : read_string(json, body)))
            return false;
        has_headers |= is_headers;
    } while (accept(json, ","));
    return has_headers && body->data && accept(json, "}") && accept(json, "") && json->rest.size == 0;
}

static size_t count_members(tide_bytes json)
{
    const char *text = json.data;
    size_t count = 0;
    bool quoted = false;
    for (size_t i = 0; i < json.size; i++) {
        quoted ^= text[i] == '"';
        count += !quoted && text[i] == ':';
        i += quoted && text[i] == '\\';
    }
    return count;
}

static bool read_json(tide_message *message, tide_arena *arena)
{
    json_reader json = {.rest = message->payload};
    if (!accept(&json, "{"))
        return true;

    tide_header *headers = tide_redis_extend_headers(message, count_members(json.rest), arena);
    json.unescaped = tide_arena_alloc(arena, json.rest.size);
    if (!headers || !json.unescaped)
        return false;

    tide_bytes body = {0};
    uint32_t count = message->header_count;
    if (read_json_members(&json, &body, headers, &count)) {
        message->payload = body;
        message->header_count = count;
    }
    return true;
}

bool tide_redis_read_faststream(tide_message *message, tide_arena *arena)
{
    return tide_redis_starts_with(message->payload, FRAME_START) ? read_frame(message, arena)
                                                                 : read_json(message, arena);
}
