/* Measures, moves and looks up the parts of a message. They are inlined, since every message needs them. */
#ifndef TIDE_BASE_MESSAGE_H
#define TIDE_BASE_MESSAGE_H

#include "base/text.h"

#include <tidemill/sys/message.h>

static inline size_t tide_headers_size(const tide_header *headers, size_t count)
{
    size_t size = 0;
    for (size_t i = 0; i < count; i++)
        size += headers[i].name.size + headers[i].value.size;
    return size;
}

/* Copies `bytes` to `*cursor`, points them there, and moves the cursor past them. Null stays null. */
static inline void tide_bytes_relocate(tide_bytes *bytes, unsigned char **cursor)
{
    if (!bytes->data) {
        bytes->size = 0;
        return;
    }
    bytes->data = memcpy(*cursor, bytes->data, bytes->size);
    *cursor += bytes->size;
}

/* The value of what tide_headers_find would find, or null. Quickest for a name in lower case. */
static inline tide_bytes tide_header_of(const tide_message *message, const char *name)
{
    tide_bytes wanted = tide_text(name);
    for (size_t at = message->header_count; at-- > 0;) {
        const tide_header *header = &message->headers[at];
        if (header->name.size == wanted.size &&
            (memcmp(header->name.data, name, wanted.size) == 0 || tide_text_equal_fold(header->name, wanted)))
            return header->value;
    }
    return (tide_bytes){0};
}

#endif
