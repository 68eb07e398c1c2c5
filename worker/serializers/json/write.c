/* Writes a tree as JSON. */
#include "base/base64.h"
#include "base/text.h"
#include "serializers/formats.h"
#include "serializers/swar.h"
#include "serializers/timestamp.h"
#include "serializers/tree.h"

#include <math.h>

static bool write_value(tide_output *output, const tide_value *value, size_t depth_left);

static inline bool put(tide_output *output, char mark)
{
    if (!tide_output_reserve(output, 1))
        return false;
    *output->end++ = mark;
    return true;
}

static bool needs_escape(unsigned char byte)
{
    return byte < ' ' || byte == '"' || byte == '\\';
}

/* Subtraction sets the top bit of a byte that is too small. The XOR makes a matching byte zero. */
static bool any_needs_escape(uint64_t word)
{
    uint64_t borrows = (word - TIDE_EACH_BYTE(' ')) | ((word ^ TIDE_EACH_BYTE('"')) - TIDE_EACH_BYTE(1)) |
                       ((word ^ TIDE_EACH_BYTE('\\')) - TIDE_EACH_BYTE(1));
    return (borrows & ~word & TIDE_EACH_BYTE(0x80)) != 0;
}

/* How many bytes at the start need no escape. */
static inline size_t plain_size(const unsigned char *bytes, size_t size)
{
    size_t at = 0;
    while (size - at > sizeof(uint64_t) && !any_needs_escape(tide_word_at(bytes + at)))
        at += sizeof(uint64_t);
    if (size == 0 ||
        (size - at <= sizeof(uint64_t) && !any_needs_escape(tide_word_of(bytes + at, size - at))))
        return size;
    while (!needs_escape(bytes[at]))
        at++;
    return at;
}

static bool write_string(tide_output *output, const tide_value *value)
{
    const unsigned char *bytes = value->bytes;
    size_t left = value->size;
    if (!tide_output_reserve(output, left + sizeof "\"\\u0000\""))
        return false;
    char *end = output->end;
    *end++ = '"';
    for (;;) {
        size_t plain = plain_size(bytes, left);
        end = mempcpy(end, bytes, plain);
        if (plain == left)
            break;
        output->end = tide_json_escape(end, bytes[plain], true);
        bytes += plain + 1;
        left -= plain + 1;
        if (!tide_output_reserve(output, left + sizeof "\\u0000\""))
            return false;
        end = output->end;
    }
    *end++ = '"';
    output->end = end;
    return true;
}

static bool write_base64(tide_output *output, const tide_value *value)
{
    size_t length = TIDE_BASE64_LENGTH((size_t)value->size);
    if (!put(output, '"') || !tide_output_reserve(output, length))
        return false;
    tide_base64_encode(tide_value_bytes(value), output->end);
    output->end += length;
    return put(output, '"');
}

static bool write_timestamp(tide_output *output, const tide_value *value)
{
    tide_timestamp time = {value->seconds, value->size};
    if (!tide_timestamp_is_valid(time))
        return tide_value_error_set(&output->failure, "JSON cannot hold a time outside the years 0 to 9999");
    if (!put(output, '"') || !tide_output_reserve(output, TIDE_TIMESTAMP_SIZE))
        return false;
    output->end = tide_timestamp_format(time, output->end);
    return put(output, '"');
}

static bool write_number(tide_output *output, const tide_value *value)
{
    if (value->kind == TIDE_VALUE_FLOAT && !isfinite(value->real))
        return tide_value_error_expected(&output->failure, value, "a finite number, as JSON has no others");
    if (!tide_output_reserve(output, TIDE_NUMBER_SIZE))
        return false;
    output->end = tide_number_format(value, output->end);
    return true;
}

static bool write_key(tide_output *output, const tide_value *key)
{
    if (key->kind == TIDE_VALUE_STRING)
        return write_string(output, key);
    if (key->kind == TIDE_VALUE_INT || key->kind == TIDE_VALUE_UINT)
        return put(output, '"') && write_number(output, key) && put(output, '"');
    return tide_value_error_expected(&output->failure, key, "a string or an integer as a key");
}

static bool write_array(tide_output *output, const tide_value *array, size_t depth_left)
{
    for (size_t at = 0; at < array->size; at++)
        if (!put(output, at > 0 ? ',' : '[') || !write_value(output, &array->items[at], depth_left))
            return tide_value_error_in_item(&output->failure, at);
    return (array->size > 0 || put(output, '[')) && put(output, ']');
}

static bool write_object(tide_output *output, const tide_value *object, size_t depth_left)
{
    for (size_t at = 0; at < object->size; at++) {
        const tide_member *member = &object->members[at];
        if (!put(output, at > 0 ? ',' : '{') || !write_key(output, &member->key) || !put(output, ':') ||
            !write_value(output, &member->value, depth_left))
            return tide_value_error_in_member(&output->failure, &member->key);
    }
    return (object->size > 0 || put(output, '{')) && put(output, '}');
}

static bool write_value(tide_output *output, const tide_value *value, size_t depth_left)
{
    switch (value->kind) {
    case TIDE_VALUE_NULL:
        return tide_output_add(output, "null", 4);
    case TIDE_VALUE_BOOL:
        return value->boolean ? tide_output_add(output, "true", 4) : tide_output_add(output, "false", 5);
    case TIDE_VALUE_INT:
    case TIDE_VALUE_UINT:
    case TIDE_VALUE_FLOAT:
        return write_number(output, value);
    case TIDE_VALUE_DECIMAL:
        return tide_output_add(output, value->text, value->size);
    case TIDE_VALUE_STRING:
        return write_string(output, value);
    case TIDE_VALUE_BYTES:
        return write_base64(output, value);
    case TIDE_VALUE_TIMESTAMP:
        return write_timestamp(output, value);
    case TIDE_VALUE_ARRAY:
    case TIDE_VALUE_OBJECT:
        if (depth_left == 0)
            return tide_value_error_too_deep(&output->failure, output->call->max_depth);
        return value->kind == TIDE_VALUE_ARRAY ? write_array(output, value, depth_left - 1)
                                               : write_object(output, value, depth_left - 1);
    default:
        return tide_value_error_expected(&output->failure, value, "a value that JSON can hold");
    }
}

tide_status tide_json_from_tree(const tide_serializer_call *call, const tide_value *tree, tide_bytes *payload)
{
    tide_output output;
    tide_output_begin(&output, call);
    write_value(&output, tree, call->max_depth);
    return tide_output_end(&output, payload);
}

tide_status tide_json_write(const tide_value *tree, tide_arena *arena, tide_bytes *text, tide_error *error)
{
    tide_serializer_call call = {.max_depth = TIDE_PAYLOAD_DEPTH_LIMIT, .arena = arena, .error = error};
    return tide_json_from_tree(&call, tree, text);
}

tide_status tide_value_to_json(const tide_value *value, tide_arena *arena, tide_bytes *text,
                               tide_error *error)
{
    if (value->kind != TIDE_VALUE_NULL && value->kind != TIDE_VALUE_STRING)
        return tide_json_write(value, arena, text, error);
    *text = value->kind == TIDE_VALUE_STRING ? tide_value_bytes(value) : (tide_bytes){0};
    return TIDE_OK;
}
