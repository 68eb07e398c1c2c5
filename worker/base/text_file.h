/* Reads a text file as editors and shells save it, and gives UTF-8 without a byte-order mark.
 * UTF-16 and UTF-32 are converted. Any other bytes pass through untouched, well-formed or not. */
#ifndef TIDE_BASE_TEXT_FILE_H
#define TIDE_BASE_TEXT_FILE_H

#include "base/buffer.h"

/* Set `descriptor` and zero the rest. The reader owns no resource. */
typedef struct tide_text_reader {
    int descriptor;
    size_t unit_size; /* 1, 2 or 4 bytes; 0 until the encoding is detected */
    bool big_endian;
    unsigned char partial[4]; /* the start of a character whose end has yet to be read */
    size_t partial_size;
} tide_text_reader;

/* Calls read() once and appends the text, which may be empty. TIDE_NOT_FOUND at the end. An error does not
 * name the file, and `text` then ends where the fault is. */
tide_status tide_text_reader_read(tide_text_reader *reader, tide_buffer *text, tide_error *error);

/* Appends a whole file. TIDE_NOT_FOUND if it does not exist, TIDE_INVALID if it exceeds `limit` bytes. */
tide_status tide_text_file_read(const char *path, size_t limit, tide_buffer *text, tide_error *error);

#endif
