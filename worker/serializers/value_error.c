/* Formats the errors of payloads. */
#include "serializers/value_error.h"

#include "base/error.h"
#include "base/text.h"
#include "serializers/tree.h"

#include <assert.h>
#include <inttypes.h>
#include <stdio.h>

const char *tide_quote(tide_bytes text, char quoted[TIDE_QUOTED_SIZE])
{
    const unsigned char *bytes = text.data;
    size_t end = 0;
    size_t at = 0;
    quoted[end++] = '"';
    while (at < text.size && end < TIDE_QUOTED_SIZE - sizeof "\\xff\"...") {
        size_t length = tide_utf8_sequence(bytes + at, text.size - at);
        if (length == 0 || bytes[at] < ' ' || bytes[at] == 0x7F) {
            end += (size_t)snprintf(quoted + end, sizeof "\\xff", "\\x%02x", bytes[at++]);
            continue;
        }
        if (bytes[at] == '"' || bytes[at] == '\\')
            quoted[end++] = '\\';
        while (length-- > 0)
            quoted[end++] = (char)bytes[at++];
    }
    (void)snprintf(quoted + end, TIDE_QUOTED_SIZE - end, "\"%s", at < text.size ? "..." : "");
    return quoted;
}

static const char *describe(const tide_value *value, char text[TIDE_QUOTED_SIZE])
{
    const uint32_t shown = 60; /* digits of a decimal */
    switch (value->kind) {
    case TIDE_VALUE_NULL:
        return "null";
    case TIDE_VALUE_BOOL:
        return value->boolean ? "true" : "false";
    case TIDE_VALUE_INT:
    case TIDE_VALUE_UINT:
    case TIDE_VALUE_FLOAT:
        *tide_number_format(value, text) = '\0';
        return text;
    case TIDE_VALUE_DECIMAL:
        (void)snprintf(text, TIDE_QUOTED_SIZE, "%.*s%s", (int)(value->size > shown ? shown : value->size),
                       value->text, value->size > shown ? "..." : "");
        return text;
    case TIDE_VALUE_STRING:
        return tide_quote(tide_value_bytes(value), text);
    case TIDE_VALUE_BYTES:
        (void)snprintf(text, TIDE_QUOTED_SIZE, "binary data of size %" PRIu32, value->size);
        return text;
    case TIDE_VALUE_TIMESTAMP:
        return "a timestamp";
    case TIDE_VALUE_EXTENSION:
        return "a MessagePack extension";
    case TIDE_VALUE_ARRAY:
        return "an array";
    case TIDE_VALUE_OBJECT:
        return "an object";
    }
    return "a value of an unknown kind";
}

bool tide_value_error_set(tide_value_error *failure, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    tide_error_vset(failure->error, "payload.invalid", format, arguments);
    va_end(arguments);
    failure->status = TIDE_INVALID;
    return false;
}

bool tide_value_error_no_memory(tide_value_error *failure)
{
    failure->status = tide_error_no_memory(failure->error);
    return false;
}

tide_status tide_error_too_deep(tide_error *error, size_t max_depth)
{
    return tide_error_set(error, TIDE_INVALID, "payload.too_deep",
                          "the payload nests deeper than %zu levels, the limit that max_payload_depth sets",
                          max_depth);
}

bool tide_value_error_too_deep(tide_value_error *failure, size_t max_depth)
{
    failure->status = tide_error_too_deep(failure->error, max_depth);
    return false;
}

bool tide_value_error_expected(tide_value_error *failure, const tide_value *found, const char *format, ...)
{
    char expected[400];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(expected, sizeof expected, format, arguments);
    va_end(arguments);
    char text[TIDE_QUOTED_SIZE];
    return tide_value_error_set(failure, "expected %s, found %s", expected, describe(found, text));
}

static bool is_plain_name(const tide_value *key)
{
    static const char letters[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-";
    return key->kind == TIDE_VALUE_STRING && key->size > 0 && key->size < TIDE_QUOTED_SIZE &&
           strspn(key->text, letters) == key->size;
}

bool tide_value_error_in_member(tide_value_error *failure, const tide_value *key)
{
    char text[TIDE_QUOTED_SIZE];
    char step[TIDE_QUOTED_SIZE + sizeof "[]"];
    size_t size = (size_t)(is_plain_name(key) ? snprintf(step, sizeof step, ".%s", key->text)
                                              : snprintf(step, sizeof step, "[%s]", describe(key, text)));
    failure->path_is_cut |= size > sizeof failure->path - failure->path_size;
    if (!failure->path_is_cut) {
        failure->path_size += size;
        memcpy(failure->path + sizeof failure->path - failure->path_size, step, size);
    }
    return false;
}

bool tide_value_error_in_item(tide_value_error *failure, size_t index)
{
    return tide_value_error_in_member(failure,
                                      &(tide_value){.kind = TIDE_VALUE_INT, .unsigned_integer = index});
}

tide_status tide_value_error_end(tide_value_error *failure)
{
    assert(failure->status != TIDE_OK);
    if (!failure->error || failure->path_size == 0 || failure->status != TIDE_INVALID)
        return failure->status;
    const char *path = failure->path + sizeof failure->path - failure->path_size;
    int dot = path[0] == '.';
    return tide_error_set(failure->error, failure->status, failure->error->kind, "%s%.*s: %s",
                          failure->path_is_cut ? "..." : "", (int)failure->path_size - dot, path + dot,
                          failure->error->message);
}
