/* Writes messages in the format of `tail`. */
#include "cli/message_line.h"

#include "base/base64.h"
#include "base/json_writer.h"
#include "base/text.h"

#include <stdlib.h>

/* `name` is as in tide_json_add_key. */
static void add_bytes(tide_buffer *line, tide_bytes name, tide_bytes bytes, bool as_base64)
{
    tide_json_add_key(line, name);
    if (!bytes.data) {
        tide_buffer_add_text(line, "null");
    } else if (as_base64) {
        tide_buffer_add_text(line, "\"");
        tide_buffer_add_base64(line, bytes);
        tide_buffer_add_text(line, "\"");
    } else {
        tide_buffer_add_json(line, bytes);
    }
}

static bool is_readable(tide_bytes bytes)
{
    return !bytes.data || tide_utf8_valid(bytes);
}

static void add_field(tide_buffer *line, const char *name, const char *base64_name, tide_bytes bytes)
{
    bool readable = is_readable(bytes);
    add_bytes(line, tide_text(readable ? name : base64_name), bytes, !readable);
}

/* By name, and then by position. */
static int compare_headers(const void *left_address, const void *right_address)
{
    const tide_header *left = *(const tide_header *const *)left_address;
    const tide_header *right = *(const tide_header *const *)right_address;
    if (left->name.size != right->name.size)
        return left->name.size < right->name.size ? -1 : 1;
    int order = left->name.size ? memcmp(left->name.data, right->name.data, left->name.size) : 0;
    return order ? order : (left > right) - (left < right);
}

/* Leaves out a header if a later one has its name. Returns whether the object holds them all. */
static bool add_header_object(tide_buffer *line, const tide_message *message)
{
    size_t count = message->header_count;
    const tide_header **sorted = calloc(count + 1, sizeof(tide_header *));
    line->failed |= !sorted;
    if (!sorted)
        return true;
    for (size_t i = 0; i < count; i++)
        sorted[i] = &message->headers[i];
    qsort(sorted, count, sizeof(tide_header *), compare_headers);

    size_t shown = 0;
    tide_json_begin_object(line, "headers");
    for (size_t i = 0; i < count; i++) {
        const tide_header *header = &message->headers[i];
        const tide_header **place = bsearch(&header, sorted, count, sizeof(tide_header *), compare_headers);
        bool repeats = place[1] && tide_bytes_equal(place[1]->name, header->name);
        if (repeats || !is_readable(header->name) || !is_readable(header->value))
            continue;
        add_bytes(line, header->name.data ? header->name : tide_text(""), header->value, false);
        shown++;
    }
    tide_json_end_object(line);
    free(sorted);
    return shown == count;
}

static void add_header_list(tide_buffer *line, const tide_message *message)
{
    tide_json_begin_array(line, "headers_base64");
    for (size_t i = 0; i < message->header_count; i++) {
        tide_json_begin_array(line, NULL);
        add_bytes(line, tide_text(NULL), message->headers[i].name, true);
        add_bytes(line, tide_text(NULL), message->headers[i].value, true);
        tide_json_end_array(line);
    }
    tide_json_end_array(line);
}

void tide_message_line(tide_buffer *line, const tide_message *message)
{
    char id[TIDE_MESSAGE_ID_SIZE];
    tide_buffer_add_text(line, "{");
    tide_json_add_string(line, "destination", message->partition->source);
    tide_json_add_string(line, "id", tide_message_id(message, id));
    add_field(line, "key", "key_base64", message->key);
    if (!add_header_object(line, message))
        add_header_list(line, message);
    add_field(line, "payload", "payload_base64", message->payload);
    tide_buffer_add_text(line, message->flags & TIDE_MESSAGE_FLAT ? ",\"flat\":true}\n" : "}\n");
}
