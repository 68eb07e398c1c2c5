/* Escapes text for a terminal. */
#include "base/visible.h"

#include "base/text.h"

#include <inttypes.h>

/* Returns how many bytes it took. */
static size_t add_character(tide_buffer *buffer, const unsigned char *bytes, size_t size)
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
        at += add_character(buffer, next, bytes.size - at);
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
        at += add_character(buffer, (const unsigned char *)raw.data + at, size - at);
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
