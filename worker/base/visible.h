/* Escapes text for display, so that it cannot control a terminal or start a new line. */
#ifndef TIDE_BASE_VISIBLE_H
#define TIDE_BASE_VISIBLE_H

#include "base/buffer.h"

/* Adds any bytes as one line of plain text: controls, backslashes and what is not UTF-8 are escaped. Beyond
 * `width` characters it ends in "...". */
void tide_buffer_add_visible(tide_buffer *buffer, tide_bytes bytes, size_t width);

/* As tide_buffer_format, escaped as above, for a sentence with names in it. Backslashes stay as they are, and
 * so does a newline that ends `format`. */
void tide_buffer_format_visible(tide_buffer *buffer, const char *format, ...) TIDE_PRINTF(2, 3);
void tide_buffer_vformat_visible(tide_buffer *buffer, const char *format, va_list arguments)
    TIDE_PRINTF(2, 0);

#endif
