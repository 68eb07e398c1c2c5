/* Appends to a buffer, with or without escapes. */
#include "base/buffer.h"

#include "base/array.h"
#include "base/base64.h"
#include "base/text.h"

#include <assert.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static bool reserve(tide_buffer *buffer, size_t size)
{
    assert(buffer->size <= buffer->capacity);
    if (!buffer->failed && size >= buffer->capacity - buffer->size)
        buffer->failed = size > SIZE_MAX / 4 || !tide_array_grow((void *)&buffer->data, &buffer->capacity,
                                                                 buffer->size + size + 1, 1);
    return !buffer->failed;
}

void tide_buffer_add(tide_buffer *buffer, const void *data, size_t size)
{
    if (!reserve(buffer, size))
        return;
    if (size > 0)
        memcpy(buffer->data + buffer->size, data, size);
    buffer->size += size;
    buffer->data[buffer->size] = '\0';
}

void tide_buffer_add_text(tide_buffer *buffer, const char *text)
{
    tide_buffer_add(buffer, text, strlen(text));
}

void tide_buffer_add_base64(tide_buffer *buffer, tide_bytes bytes)
{
    if (!reserve(buffer, TIDE_BASE64_LENGTH(bytes.size)))
        return;
    tide_base64_encode(bytes, buffer->data + buffer->size);
    buffer->size += TIDE_BASE64_LENGTH(bytes.size);
    buffer->data[buffer->size] = '\0';
}

void tide_buffer_vformat(tide_buffer *buffer, const char *format, va_list arguments)
{
    va_list copy_of_arguments;
    va_copy(copy_of_arguments, arguments);
    int length = vsnprintf(NULL, 0, format, copy_of_arguments);
    va_end(copy_of_arguments);
    buffer->failed |= length < 0;
    if (reserve(buffer, (size_t)length))
        buffer->size += (size_t)vsnprintf(buffer->data + buffer->size, (size_t)length + 1, format, arguments);
}

void tide_buffer_format(tide_buffer *buffer, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    tide_buffer_vformat(buffer, format, arguments);
    va_end(arguments);
}

void tide_buffer_add_escaped(tide_buffer *buffer, tide_bytes text, const char *short_forms)
{
    const unsigned char *bytes = text.data ? text.data : (const unsigned char *)"";
    size_t copied = 0;
    for (size_t at = 0; at < text.size;) {
        if (bytes[at] >= ' ' && bytes[at] < 0x7F && bytes[at] != '"' && bytes[at] != '\\') {
            at++;
            continue;
        }
        size_t length = tide_utf8_sequence(bytes + at, text.size - at);
        uint32_t point = length > 0 ? tide_utf8_point(bytes + at, length) : 0xFFFD;
        bool is_short = length == 1 && point != 0 && strchr(short_forms, (int)point);
        if (length > 0 && !is_short && !tide_is_terminal_unsafe(point)) {
            at += length;
            continue;
        }
        tide_buffer_add(buffer, bytes + copied, at - copied);
        char escape[6];
        tide_buffer_add(buffer, escape, (size_t)(tide_json_escape(escape, point, is_short) - escape));
        copied = at += length > 0 ? length : 1;
    }
    tide_buffer_add(buffer, bytes + copied, text.size - copied);
}

void tide_buffer_add_json(tide_buffer *buffer, tide_bytes text)
{
    tide_buffer_add(buffer, "\"", 1);
    tide_buffer_add_escaped(buffer, text, "\"\\\n\t");
    tide_buffer_add(buffer, "\"", 1);
}

const char *tide_buffer_text(const tide_buffer *buffer)
{
    return buffer->size > 0 ? buffer->data : "";
}

void tide_buffer_clear(tide_buffer *buffer)
{
    buffer->size = 0;
    buffer->failed = false;
    if (buffer->data)
        buffer->data[0] = '\0';
}

void tide_buffer_free(tide_buffer *buffer)
{
    free(buffer->data);
    *buffer = (tide_buffer){0};
}

/* Returns how many bytes it took. */
static size_t add_visible_character(tide_buffer *buffer, const unsigned char *bytes, size_t size)
{
    size_t length = tide_utf8_sequence(bytes, size);
    if (length == 0) {
        tide_buffer_format(buffer, "\\x%02x", bytes[0]);
        return 1;
    }
    uint32_t code = tide_utf8_point(bytes, length);
    if (code == '\n' || code == '\t')
        tide_buffer_add_text(buffer, code == '\n' ? "\\n" : "\\t");
    else if (tide_is_terminal_unsafe(code))
        tide_buffer_format(buffer, length == 1 ? "\\x%02" PRIx32 : "\\u%04" PRIx32, code);
    else
        tide_buffer_add(buffer, bytes, length);
    return length;
}

void tide_buffer_add_visible(tide_buffer *buffer, tide_bytes bytes, size_t width)
{
    size_t at = 0;
    for (; at < bytes.size && width > 0; width--) {
        const unsigned char *next = (const unsigned char *)bytes.data + at;
        tide_buffer_add_text(buffer, *next == '\\' ? "\\" : "");
        at += add_visible_character(buffer, next, bytes.size - at);
    }
    if (at < bytes.size)
        tide_buffer_add_text(buffer, "...");
}

void tide_buffer_vformat_visible(tide_buffer *buffer, const char *format, va_list arguments)
{
    tide_buffer raw = {0};
    tide_buffer_vformat(&raw, format, arguments);
    bool ends_line = raw.size > 0 && format[strlen(format) - 1] == '\n';
    for (size_t at = 0, size = raw.size - ends_line; at < size;)
        at += add_visible_character(buffer, (const unsigned char *)raw.data + at, size - at);
    tide_buffer_add_text(buffer, ends_line ? "\n" : "");
    buffer->failed |= raw.failed;
    tide_buffer_free(&raw);
}

void tide_buffer_format_visible(tide_buffer *buffer, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    tide_buffer_vformat_visible(buffer, format, arguments);
    va_end(arguments);
}
