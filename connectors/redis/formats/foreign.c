/* What the readers of other frameworks' entries share. */
#include "redis/formats/foreign.h"

char *tide_redis_write_utf8(char *next, uint32_t code)
{
    static const uint8_t lead[] = {0x00, 0xC0, 0xE0, 0xF0};
    int following = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    *next++ = (char)(lead[following] | code >> (6 * following));
    while (following-- > 0)
        *next++ = (char)(0x80 | (code >> (6 * following) & 0x3F));
    return next;
}

tide_header *tide_redis_extend_headers(tide_message *message, size_t more, tide_arena *arena)
{
    tide_header *headers = tide_arena_alloc(arena, (message->header_count + more) * sizeof *headers);
    if (!headers)
        return NULL;
    memcpy(headers, message->headers, message->header_count * sizeof *headers);
    message->headers = headers;
    return headers;
}
