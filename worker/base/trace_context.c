/* The grammars of the three headers. A traceparent is "00-<trace id>-<span id>-<flags>". */
#include "base/trace_context.h"

#include "base/text.h"

#include <assert.h>

#define BLANKS " \t"

enum {
    FLAGS_AT = 53,
    MAX_TRACESTATE_MEMBERS = 32,
    MAX_TRACESTATE_PART_SIZE = 256, /* a key or a value */
    MAX_BAGGAGE_MEMBERS = 180,
};

static bool is_named(const tide_header *header, const char *name)
{
    return header->name.size == strlen(name) && tide_text_equal_fold(header->name, tide_text(name));
}

bool tide_trace_headers_present(const tide_header *headers, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (is_named(&headers[i], "traceparent") || is_named(&headers[i], "baggage"))
            return true;
    return false;
}

/* Takes what precedes the separator off `*rest`, which becomes null if there is no separator. */
static tide_bytes split(tide_bytes *rest, char separator)
{
    const char *found = rest->size > 0 ? memchr(rest->data, separator, rest->size) : NULL;
    tide_bytes first = {rest->data, found ? (size_t)(found - (const char *)rest->data) : rest->size};
    *rest = found ? (tide_bytes){found + 1, rest->size - first.size - 1} : (tide_bytes){0};
    return first;
}

static const char digits[] = "0123456789abcdef";

static bool read_hex(const char *text, unsigned char *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        const char *high = memchr(digits, text[2 * i], sizeof digits - 1);
        const char *low = memchr(digits, text[2 * i + 1], sizeof digits - 1);
        if (!high || !low)
            return false;
        bytes[i] = (unsigned char)((high - digits) * 16 + (low - digits));
    }
    return true;
}

static bool read_id(const char *text, unsigned char *id, size_t size)
{
    static const unsigned char invalid[16];
    return text[-1] == '-' && text[2 * size] == '-' && read_hex(text, id, size) &&
           memcmp(id, invalid, size) != 0;
}

static bool parse_traceparent(tide_bytes header, tide_trace_context *context)
{
    const char *text = header.data;
    unsigned char version;
    if (header.size < TIDE_TRACEPARENT_SIZE || !read_hex(text, &version, 1) || version == 0xFF)
        return false;
    /* Only a later version may have more fields. */
    if (header.size > TIDE_TRACEPARENT_SIZE && (version == 0 || text[TIDE_TRACEPARENT_SIZE] != '-'))
        return false;
    return read_id(text + TIDE_TRACEPARENT_TRACE_ID_AT, context->trace_id, sizeof context->trace_id) &&
           read_id(text + TIDE_TRACEPARENT_SPAN_ID_AT, context->span_id, sizeof context->span_id) &&
           read_hex(text + FLAGS_AT, &context->flags, 1);
}

bool tide_traceparent_read(const tide_header *headers, size_t count, tide_trace_context *context)
{
    bool found = false;
    for (size_t i = 0; i < count; i++) {
        if (!is_named(&headers[i], "traceparent"))
            continue;
        tide_trace_context next;
        if (!parse_traceparent(tide_text_trim(headers[i].value, BLANKS), &next))
            return false;
        next.flags &= TIDE_TRACE_SAMPLED | TIDE_TRACE_RANDOM; /* unknown flags must not be propagated */
        if (found && memcmp(&next, context, sizeof next) != 0)
            return false;
        *context = next;
        found = true;
    }
    return found;
}

static void write_field(char *text, const unsigned char *bytes, size_t size)
{
    text[-1] = '-';
    for (size_t i = 0; i < size; i++) {
        text[2 * i] = digits[bytes[i] / 16];
        text[2 * i + 1] = digits[bytes[i] % 16];
    }
}

tide_bytes tide_traceparent_write(const tide_trace_context *context, char header[TIDE_TRACEPARENT_SIZE])
{
    header[0] = header[1] = '0';
    write_field(header + TIDE_TRACEPARENT_TRACE_ID_AT, context->trace_id, sizeof context->trace_id);
    write_field(header + TIDE_TRACEPARENT_SPAN_ID_AT, context->span_id, sizeof context->span_id);
    write_field(header + FLAGS_AT, &context->flags, 1);
    return (tide_bytes){header, TIDE_TRACEPARENT_SIZE};
}

/* Iterates over the comma-separated members of all headers of one name. */
typedef struct list_reader {
    const tide_header *headers;
    size_t count;
    const char *name;
    size_t next_header;
    tide_bytes rest;
} list_reader;

/* Skips empty members. */
static bool next_member(list_reader *list, tide_bytes *member)
{
    while (list->rest.size > 0 || list->next_header < list->count) {
        if (list->rest.size > 0) {
            *member = tide_text_trim(split(&list->rest, ','), BLANKS);
            if (member->size > 0)
                return true;
        } else if (is_named(&list->headers[list->next_header++], list->name)) {
            list->rest = list->headers[list->next_header - 1].value;
        }
    }
    return false;
}

/* False if the member does not fit. */
static bool append_member(char *buffer, size_t capacity, size_t *size, tide_bytes member)
{
    assert(*size <= capacity);
    if (member.size + (*size > 0) > capacity - *size)
        return false;
    if (*size > 0)
        buffer[(*size)++] = ',';
    memcpy(buffer + *size, member.data, member.size);
    *size += member.size;
    return true;
}

/* Whether the text has only printable ASCII, the space included, and none of `excluded`. */
static bool is_printable_except(tide_bytes text, const char *excluded)
{
    const char *letters = text.data;
    for (size_t i = 0; i < text.size; i++)
        if (letters[i] < ' ' || letters[i] > '~' || strchr(excluded, letters[i]))
            return false;
    return true;
}

static bool is_tracestate_member(tide_bytes member)
{
    tide_bytes value = member;
    tide_bytes key = split(&value, '=');
    const char *letters = key.data;
    for (size_t i = 0; i < key.size; i++)
        if (!(letters[i] >= 'a' && letters[i] <= 'z') && !tide_is_digit(letters[i]) &&
            !(i > 0 && letters[i] && strchr("_-*/@", letters[i])))
            return false;
    return key.size > 0 && key.size <= MAX_TRACESTATE_PART_SIZE && value.size > 0 &&
           value.size <= MAX_TRACESTATE_PART_SIZE && is_printable_except(value, "=");
}

tide_bytes tide_tracestate_read(const tide_header *headers, size_t count, char *buffer, size_t capacity)
{
    list_reader list = {.headers = headers, .count = count, .name = "tracestate"};
    size_t size = 0;
    size_t members = 0;
    for (tide_bytes member; next_member(&list, &member);) {
        if (++members > MAX_TRACESTATE_MEMBERS || !is_tracestate_member(member))
            return (tide_bytes){0};
        append_member(buffer, capacity, &size, member);
    }
    return (tide_bytes){buffer, size};
}

/* "key=value", and then any number of ";key=value" or ";key". A key is an HTTP token. */
static bool is_baggage_member(tide_bytes member)
{
    for (bool is_property = false; member.data; is_property = true) {
        tide_bytes value = split(&member, ';');
        tide_bytes key = tide_text_trim(split(&value, '='), BLANKS);
        if (key.size == 0 || !is_printable_except(key, " \"()/:<>?@[\\]{}") ||
            (!value.data && !is_property) || !is_printable_except(tide_text_trim(value, BLANKS), " \"\\"))
            return false;
    }
    return true;
}

tide_bytes tide_baggage_read(const tide_header *headers, size_t count, char *buffer, size_t capacity)
{
    list_reader list = {.headers = headers, .count = count, .name = "baggage"};
    size_t size = 0;
    size_t members = 0;
    for (tide_bytes member; members < MAX_BAGGAGE_MEMBERS && next_member(&list, &member);)
        members += is_baggage_member(member) && append_member(buffer, capacity, &size, member);
    return (tide_bytes){buffer, size};
}
