/* The strings, numbers, booleans and byte arrays of Java's serialisation, as a default RedisTemplate writes
 * them. No other object is looked into. */
#include "redis/formats/foreign.h"

#include <inttypes.h>
#include <stdio.h>

enum {
    MAGIC_SIZE = 4,
    TC_OBJECT = 0x73,
    TC_STRING = 0x74,
    TC_ARRAY = 0x75,
    TC_CLASSDESC = 0x72,
    TC_LONGSTRING = 0x7C,
    ARRAY_CLASS_REST = 13, /* its version, flags, count of fields and two end marks */
    NUMBER_TEXT_SIZE = 32,
};

static uint32_t surrogate_bits(const uint8_t *bytes)
{
    return (bytes[1] & 0x0FU) << 6 | (bytes[2] & 0x3FU);
}

/* Java writes NUL in two bytes, and a character beyond the basic plane as two surrogates. */
static bool to_utf8(tide_bytes *text, tide_arena *arena)
{
    if (!memchr(text->data, 0xC0, text->size) && !memchr(text->data, 0xED, text->size))
        return true;
    char *start = tide_arena_alloc(arena, text->size);
    if (!start)
        return false;
    char *next = start;
    const uint8_t *end = (const uint8_t *)text->data + text->size;
    for (const uint8_t *in = text->data; in < end;) {
        if (end - in >= 2 && in[0] == 0xC0 && in[1] == 0x80) {
            *next++ = '\0';
            in += 2;
        } else if (end - in >= 6 && in[0] == 0xED && in[1] >> 4 == 0xA && in[3] == 0xED &&
                   in[4] >> 4 == 0xB) {
            uint32_t code = 0x10000 + (surrogate_bits(in) << 10 | surrogate_bits(in + 3));
            *next++ = (char)(0xF0 | code >> 18);
            for (int shift = 12; shift >= 0; shift -= 6)
                *next++ = (char)(0x80 | (code >> shift & 0x3F));
            in += 6;
        } else {
            *next++ = (char)*in++;
        }
    }
    *text = (tide_bytes){start, (size_t)(next - start)};
    return true;
}

static void format_real(char *text, uint64_t bits, size_t size)
{
    double wide;
    float narrow;
    memcpy(&wide, &bits, sizeof wide);
    memcpy(&narrow, &(uint32_t){(uint32_t)bits}, sizeof narrow);
    (void)snprintf(text, NUMBER_TEXT_SIZE, "%.17g", size == sizeof wide ? wide : (double)narrow);
    char *comma = strchr(text, ','); /* the program's locale is not the wire's */
    if (comma)
        *comma = '.';
}

/* A boxed value ends with its one field. */
static bool unbox(tide_bytes *value, tide_bytes class_name, tide_arena *arena)
{
    static const struct {
        const char *name;
        size_t size;
        char kind;
    } boxes[] = {
        {"java.lang.Long", 8, 'i'},    {"java.lang.Integer", 4, 'i'}, {"java.lang.Short", 2, 'i'},
        {"java.lang.Byte", 1, 'i'},    {"java.lang.Double", 8, 'r'},  {"java.lang.Float", 4, 'r'},
        {"java.lang.Boolean", 1, 'b'},
    };
    for (size_t i = 0; i < sizeof boxes / sizeof *boxes; i++) {
        if (!tide_bytes_equal(class_name, tide_text(boxes[i].name)))
            continue;
        char *text = tide_arena_alloc(arena, NUMBER_TEXT_SIZE);
        if (!text)
            return false;
        tide_bytes field = tide_redis_after(*value, value->size - boxes[i].size);
        uint64_t bits = tide_redis_take_number(&field, boxes[i].size);
        uint64_t sign = (uint64_t)1 << (8 * boxes[i].size - 1);
        if (boxes[i].kind == 'r')
            format_real(text, bits, boxes[i].size);
        else if (boxes[i].kind == 'i')
            (void)snprintf(text, NUMBER_TEXT_SIZE, "%" PRId64, (int64_t)((bits ^ sign) - sign));
        else
            (void)snprintf(text, NUMBER_TEXT_SIZE, "%s", bits ? "true" : "false");
        *value = tide_text(text);
        break;
    }
    return true;
}

/* Replaces `value` with `rest`, less the length in front of it, if that length is right. */
static bool unwrap(tide_bytes *value, tide_bytes rest, size_t length_size)
{
    uint64_t length = tide_redis_take_number(&rest, length_size);
    if (length == rest.size)
        *value = rest;
    return length == rest.size;
}

static bool deserialise(tide_bytes *value, tide_arena *arena)
{
    if (!tide_redis_is_java(*value))
        return true;
    tide_bytes rest = tide_redis_after(*value, MAGIC_SIZE);
    uint64_t type = tide_redis_take_number(&rest, 1);
    if (type == TC_STRING || type == TC_LONGSTRING)
        return !unwrap(value, rest, type == TC_STRING ? 2 : 8) || to_utf8(value, arena);
    if (tide_redis_take_number(&rest, 1) != TC_CLASSDESC)
        return true;

    tide_bytes class_name = tide_redis_take(&rest, tide_redis_take_number(&rest, 2));
    if (type == TC_ARRAY && tide_bytes_equal(class_name, TIDE_REDIS_TEXT("[B")) &&
        tide_redis_take(&rest, ARRAY_CLASS_REST).data)
        unwrap(value, rest, 4);
    return type != TC_OBJECT || unbox(value, class_name, arena);
}

/* Only the name tells a serialised field from one whose value merely looks like it. */
bool tide_redis_read_spring(tide_header *field, tide_arena *arena)
{
    return !tide_redis_is_java(field->name) ||
           (deserialise(&field->name, arena) && deserialise(&field->value, arena));
}
