/* Writes messages in the format of `tail`. */
#include "cli/message_line.h"

#include "base/base64.h"
#include "base/text.h"

#include <stdio.h>
#include <stdlib.h>

static void add_text(tide_buffer *line, tide_bytes bytes)
{
    if (bytes.data)
        tide_buffer_add_json(line, bytes);
    else
        tide_buffer_add_text(line, "null");
}

static void add_base64(tide_buffer *line, tide_bytes bytes)
{
    if (!bytes.data) {
        tide_buffer_add_text(line, "null");
        return;
    }
    tide_buffer_add_text(line, "\"");
    tide_buffer_add_base64(line, bytes);
    tide_buffer_add_text(line, "\"");
}

static bool is_readable(tide_bytes bytes)
{
    return !bytes.data || tide_utf8_valid(bytes);
}

static void add_field(tide_buffer *line, const char *name, tide_bytes bytes)
{
    bool readable = is_readable(bytes);
    tide_buffer_format(line, ",\"%s%s\":", name, readable ? "" : "_base64");
    (readable ? add_text : add_base64)(line, bytes);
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

/* For each header, whether a later one has its name. The caller frees it; NULL when memory runs out. */
static bool *find_repeats(const tide_message *message)
{
    size_t count = message->header_count;
    bool *repeats = calloc(count + 1, sizeof *repeats);
    const tide_header **sorted = (const tide_header **)calloc(count + 1, sizeof(tide_header *));
    if (!repeats || !sorted) {
        free(repeats);
        free((void *)sorted);
        return NULL;
    }
    for (size_t i = 0; i < count; i++)
        sorted[i] = &message->headers[i];
    qsort((void *)sorted, count, sizeof(tide_header *), compare_headers);
    for (size_t i = 1; i < count; i++)
        repeats[sorted[i - 1] - message->headers] = tide_bytes_equal(sorted[i - 1]->name, sorted[i]->name);
    free((void *)sorted);
    return repeats;
}

/* Returns whether the object holds them all. */
static bool add_header_object(tide_buffer *line, const tide_message *message)
{
    size_t shown = 0;
    bool *repeats = find_repeats(message);
    line->failed |= !repeats;
    tide_buffer_add_text(line, ",\"headers\":{");
    for (size_t i = 0; repeats && i < message->header_count; i++) {
        const tide_header *header = &message->headers[i];
        if (!is_readable(header->name) || !is_readable(header->value) || repeats[i])
            continue;
        tide_buffer_add_text(line, shown++ ? "," : "");
        tide_buffer_add_json(line, header->name);
        tide_buffer_add_text(line, ":");
        add_text(line, header->value);
    }
    tide_buffer_add_text(line, "}");
    free(repeats);
    return shown == message->header_count;
}

static void add_header_list(tide_buffer *line, const tide_message *message)
{
    tide_buffer_add_text(line, ",\"headers_base64\":[");
    for (size_t i = 0; i < message->header_count; i++) {
        tide_buffer_add_text(line, i ? ",[" : "[");
        add_base64(line, message->headers[i].name);
        tide_buffer_add_text(line, ",");
        add_base64(line, message->headers[i].value);
        tide_buffer_add_text(line, "]");
    }
    tide_buffer_add_text(line, "]");
}

void tide_message_line(tide_buffer *line, const tide_message *message)
{
    char id[TIDE_MESSAGE_ID_SIZE];
    tide_buffer_add_text(line, "{\"destination\":");
    tide_buffer_add_json(line, tide_text(message->partition->source));
    tide_buffer_format(line, ",\"id\":\"%s\"", tide_message_id(message, id));
    add_field(line, "key", message->key);
    if (!add_header_object(line, message))
        add_header_list(line, message);
    add_field(line, "payload", message->payload);
    tide_buffer_add_text(line, message->flags & TIDE_MESSAGE_FLAT ? ",\"flat\":true}\n" : "}\n");
}

bool tide_message_print(const tide_message *message)
{
    tide_buffer line = {0};
    tide_message_line(&line, message);
    bool written =
        !line.failed && fwrite(line.data, 1, line.size, stdout) == line.size && fflush(stdout) == 0;
    tide_buffer_free(&line);
    return written;
}
