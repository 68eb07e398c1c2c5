/* What every layer needs to do with a message: name it, copy it and look up its headers. */
#include "base/message.h"

#include <inttypes.h>
#include <stdio.h>
#include <tidemill/sys/support.h>

const char *tide_message_id(const tide_message *message, char id[TIDE_MESSAGE_ID_SIZE])
{
    tide_position position = message->position;
    if (message->flags & TIDE_MESSAGE_TWO_PART_ID)
        (void)snprintf(id, TIDE_MESSAGE_ID_SIZE, "%" PRIu64 "-%" PRIu64, position.major, position.minor);
    else
        (void)snprintf(id, TIDE_MESSAGE_ID_SIZE, "%" PRIu64, position.major);
    return id;
}

size_t tide_message_copy_size(const tide_message *message)
{
    return (message->header_count * sizeof(tide_header)) + tide_message_size(message) + 1;
}

void tide_message_copy_bytes(tide_message *message, void *memory)
{
    tide_header *headers = memory;
    unsigned char *cursor = (unsigned char *)(headers + message->header_count);
    tide_bytes_relocate(&message->key, &cursor);
    tide_bytes_relocate(&message->payload, &cursor);
    for (size_t i = 0; i < message->header_count; i++) {
        headers[i] = message->headers[i];
        tide_bytes_relocate(&headers[i].name, &cursor);
        tide_bytes_relocate(&headers[i].value, &cursor);
    }
    message->headers = headers;
}

const tide_header *tide_headers_find(const tide_header *headers, size_t count, const char *name)
{
    if (count == 0)
        return NULL;
    tide_bytes wanted = tide_text(name);
    while (count-- > 0)
        if (tide_text_equal_fold(headers[count].name, wanted))
            return &headers[count];
    return NULL;
}
