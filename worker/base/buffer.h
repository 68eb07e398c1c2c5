/* A growable buffer. `failed` stays set after an allocation fails, so a writer checks it once, at the end. */
#ifndef TIDE_BASE_BUFFER_H
#define TIDE_BASE_BUFFER_H

#include <stdarg.h>
#include <tidemill/core.h>

/* A zeroed struct is valid and empty. `data` is NULL until something is added, and then ends in a NUL. */
typedef struct tide_buffer {
    char *data;
    size_t size;
    size_t capacity;
    bool failed;
} tide_buffer;

void tide_buffer_add(tide_buffer *buffer, const void *data, size_t size);
void tide_buffer_add_text(tide_buffer *buffer, const char *text);
void tide_buffer_format(tide_buffer *buffer, const char *format, ...) TIDE_PRINTF(2, 3);
void tide_buffer_vformat(tide_buffer *buffer, const char *format, va_list arguments) TIDE_PRINTF(2, 0);

/* Writes as \uXXXX what could control a terminal, and as \ufffd each byte that is not UTF-8. `short_forms`
 * lists those of the quote, the backslash, the newline and the tab that are written as in C instead. */
void tide_buffer_add_escaped(tide_buffer *buffer, tide_bytes text, const char *short_forms);

/* Adds a JSON string, quotes included, and escaped as above. */
void tide_buffer_add_json(tide_buffer *buffer, tide_bytes text);

/* Adds any bytes as one line that cannot control a terminal: controls, backslashes and what is not UTF-8 are
 * escaped. Beyond `width` characters it ends in "...". */
void tide_buffer_add_visible(tide_buffer *buffer, tide_bytes bytes, size_t width);

/* As tide_buffer_format, escaped as above, for a sentence with names in it. Backslashes stay as they are, and
 * so does a newline that ends `format`. */
void tide_buffer_format_visible(tide_buffer *buffer, const char *format, ...) TIDE_PRINTF(2, 3);
void tide_buffer_vformat_visible(tide_buffer *buffer, const char *format, va_list arguments)
    TIDE_PRINTF(2, 0);

/* Returns the contents, and never NULL. */
const char *tide_buffer_text(const tide_buffer *buffer);

/* Both leave the buffer valid and empty. `clear` keeps its memory. */
void tide_buffer_clear(tide_buffer *buffer);
void tide_buffer_free(tide_buffer *buffer);

#endif
