/* Reads MessagePack into a tree. msgpack-c's unpacker would not do: it allocates whatever a header claims,
 * and its depth is fixed at 32. */
#include "base/arena.h"
#include "serializers/formats.h"
#include "serializers/swar.h"
#include "serializers/tree.h"
#include "serializers/value_error.h"

#include <inttypes.h>
#include <stdio.h>

typedef struct reader {
    const tide_serializer_call *call;
    const unsigned char *start;
    const unsigned char *end;
    char *copy;       /* of the payload, in which a NUL takes the place of the byte after each string */
    size_t unclaimed; /* how many more items containers may declare; each takes at least a byte */
    tide_status status;
} reader;

/* The functions below return the position after what they read, or NULL after a failure. */
typedef const unsigned char *cursor;

static TIDE_COLD TIDE_PRINTF(3, 4) cursor fail_as_malformed(reader *self, cursor at, const char *format, ...)
{
    char cause[120];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    self->status = tide_error_set(self->call->error, TIDE_INVALID, "payload.malformed",
                                  "expected MessagePack, but at byte %td %s", at - self->start, cause);
    return NULL;
}

static TIDE_COLD cursor fail_as_truncated(reader *self)
{
    return fail_as_malformed(self, self->end, "it ends in the middle of a value");
}

static inline uint64_t big_endian(cursor at, size_t width)
{
    uint64_t number = 0;
    for (size_t index = 0; index < width; index++)
        number = number << 8 | at[index];
    return number;
}

static inline cursor read_bytes(reader *self, cursor at, size_t size, tide_value *value)
{
    if (size > (size_t)(self->end - at))
        return fail_as_truncated(self);
    *value = (tide_value){.kind = TIDE_VALUE_BYTES, .size = (uint32_t)size, .bytes = at};
    return at + size;
}

/* Old writers have one type for text and bytes, so a string that is not UTF-8 counts as bytes. */
static inline cursor read_string(reader *self, cursor at, size_t size, tide_value *value)
{
    cursor next = read_bytes(self, at, size, value);
    if (next && tide_swar_is_utf8((tide_bytes){at, size})) {
        char *text = self->copy + (at - self->start);
        text[size] = '\0';
        value->kind = TIDE_VALUE_STRING;
        value->text = text;
    }
    return next;
}

static cursor read_extension(reader *self, cursor at, size_t size, tide_value *value)
{
    const unsigned char timestamp_type = 0xFF;
    cursor next = read_bytes(self, at, size + 1, value);
    if (!next)
        return NULL;
    value->kind = TIDE_VALUE_EXTENSION;
    if (*at != timestamp_type)
        return next;

    uint64_t seconds = 0;
    uint64_t nanoseconds = UINT64_MAX;
    if (size == 4 || size == 8) {
        uint64_t both = big_endian(at + 1, size);
        nanoseconds = both >> 34;
        seconds = both & ((UINT64_C(1) << 34) - 1);
    } else if (size == 12) {
        nanoseconds = big_endian(at + 1, 4);
        seconds = big_endian(at + 5, 8);
    }
    if (nanoseconds > 999999999)
        return fail_as_malformed(self, at, "a timestamp is malformed");
    *value = (tide_value){
        .kind = TIDE_VALUE_TIMESTAMP, .size = (uint32_t)nanoseconds, .seconds = (int64_t)seconds};
    return next;
}

static cursor read_values(reader *self, cursor at, tide_value *values, size_t count, size_t depth_left);

static cursor read_container(reader *self, cursor at, tide_value *value, size_t depth_left)
{
    bool is_map = value->kind == TIDE_VALUE_OBJECT;
    size_t count = (size_t)value->size << is_map;
    if (depth_left == 0) {
        self->status = tide_error_too_deep(self->call->error, self->call->max_depth);
        return NULL;
    }
    if (count > self->unclaimed || count > (size_t)(self->end - at))
        return fail_as_malformed(self, at, "%s claims %" PRIu32 " items, more than the bytes left can hold",
                                 is_map ? "a map" : "an array", value->size);
    self->unclaimed -= count;
    tide_value *nodes = tide_arena_take(self->call->arena, count * sizeof *nodes);
    if (!nodes) {
        self->status = tide_error_no_memory(self->call->error);
        return NULL;
    }
    value->items = nodes;
    return read_values(self, at, nodes, count, depth_left - 1);
}

static tide_value real_of(uint64_t bits, size_t width)
{
    if (width == sizeof(double))
        return (tide_value){.kind = TIDE_VALUE_FLOAT, .unsigned_integer = bits};
    union {
        uint32_t bits;
        float real;
    } single = {(uint32_t)bits};
    return (tide_value){.kind = TIDE_VALUE_FLOAT, .size = sizeof(float), .real = single.real};
}

/* The types from 0xC0 to 0xDF, whose first byte is followed by a number or a length. */
static cursor read_long_form(reader *self, cursor at, tide_value *value, size_t depth_left)
{
    /* clang-format off */
    static const struct { uint8_t kind, width; } forms[32] = {
        {TIDE_VALUE_NULL, 0}, {UINT8_MAX /* unused */, 0}, {TIDE_VALUE_BOOL, 0}, {TIDE_VALUE_BOOL, 0},
        {TIDE_VALUE_BYTES, 1}, {TIDE_VALUE_BYTES, 2}, {TIDE_VALUE_BYTES, 4},
        {TIDE_VALUE_EXTENSION, 1}, {TIDE_VALUE_EXTENSION, 2}, {TIDE_VALUE_EXTENSION, 4},
        {TIDE_VALUE_FLOAT, 4}, {TIDE_VALUE_FLOAT, 8},
        {TIDE_VALUE_UINT, 1}, {TIDE_VALUE_UINT, 2}, {TIDE_VALUE_UINT, 4}, {TIDE_VALUE_UINT, 8},
        {TIDE_VALUE_INT, 1}, {TIDE_VALUE_INT, 2}, {TIDE_VALUE_INT, 4}, {TIDE_VALUE_INT, 8},
        {TIDE_VALUE_EXTENSION, 0}, {TIDE_VALUE_EXTENSION, 0}, {TIDE_VALUE_EXTENSION, 0},
        {TIDE_VALUE_EXTENSION, 0}, {TIDE_VALUE_EXTENSION, 0},
        {TIDE_VALUE_STRING, 1}, {TIDE_VALUE_STRING, 2}, {TIDE_VALUE_STRING, 4},
        {TIDE_VALUE_ARRAY, 2}, {TIDE_VALUE_ARRAY, 4}, {TIDE_VALUE_OBJECT, 2}, {TIDE_VALUE_OBJECT, 4},
    };
    /* clang-format on */
    unsigned first = *at++;
    size_t width = forms[first - 0xC0].width;
    if (width > (size_t)(self->end - at))
        return fail_as_truncated(self);
    uint64_t number = big_endian(at, width);
    at += width;

    switch (forms[first - 0xC0].kind) {
    case TIDE_VALUE_NULL:
        *value = (tide_value){0};
        return at;
    case TIDE_VALUE_BOOL:
        *value = (tide_value){.kind = TIDE_VALUE_BOOL, .boolean = first & 1};
        return at;
    case TIDE_VALUE_FLOAT:
        *value = real_of(number, width);
        return at;
    case TIDE_VALUE_UINT:
        *value = tide_value_of_int128(number);
        return at;
    case TIDE_VALUE_INT: {
        uint64_t sign = UINT64_C(1) << ((8 * width - 1) & 63);
        *value = (tide_value){.kind = TIDE_VALUE_INT, .unsigned_integer = (number ^ sign) - sign};
        return at;
    }
    case TIDE_VALUE_BYTES:
        return read_bytes(self, at, number, value);
    case TIDE_VALUE_STRING:
        return read_string(self, at, number, value);
    case TIDE_VALUE_EXTENSION:
        /* One without a length has a size that its first byte fixes. */
        return read_extension(self, at, width > 0 ? number : (size_t)1 << ((first - 0xD4) & 7), value);
    case TIDE_VALUE_ARRAY:
    case TIDE_VALUE_OBJECT:
        *value = (tide_value){.kind = forms[first - 0xC0].kind, .size = (uint32_t)number};
        return read_container(self, at, value, depth_left);
    default:
        return fail_as_malformed(self, at - 1, "stands 0xc1, which starts no value");
    }
}

static cursor read_values(reader *self, cursor at, tide_value *values, size_t count, size_t depth_left)
{
    for (tide_value *value = values; at && value < values + count; value++) {
        if (at == self->end)
            return fail_as_truncated(self);
        unsigned first = *at;
        if (first >= 0xA0 && first < 0xC0) {
            at = read_string(self, at + 1, first & 31, value);
        } else if (first < 0x80 || first >= 0xE0) {
            *value = (tide_value){.kind = TIDE_VALUE_INT, .integer = (int64_t)(first ^ 0x80) - 0x80};
            at++;
        } else if (first < 0xA0) {
            *value =
                (tide_value){.kind = first < 0x90 ? TIDE_VALUE_OBJECT : TIDE_VALUE_ARRAY, .size = first & 15};
            at = read_container(self, at + 1, value, depth_left);
        } else {
            at = read_long_form(self, at, value, depth_left);
        }
    }
    return at;
}

tide_status tide_msgpack_to_tree(const tide_serializer_call *call, tide_bytes payload, tide_value *tree)
{
    reader self = {.call = call,
                   .start = payload.data,
                   .end = (cursor)payload.data + payload.size,
                   .copy = tide_arena_copy(call->arena, payload),
                   .unclaimed = payload.size};
    if (!self.copy)
        return tide_error_no_memory(call->error);
    cursor end = read_values(&self, self.start, tree, 1, call->max_depth);
    if (end && end != self.end)
        fail_as_malformed(&self, end, "the value has ended and the payload goes on");
    return self.status;
}
