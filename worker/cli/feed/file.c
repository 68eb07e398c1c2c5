/* Cuts a feed file into items. It only finds where each item ends; the consumer validates it. */
#include "cli/feed/file.h"

#include "base/arena.h"
#include "base/error.h"
#include "base/text_file.h"
#include "serializers/formats.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    IDLE_MS = 100,
    MAX_FIRST_LINE = 16 << 20, /* an array on a longer first line counts as the whole file */
    MAX_ITEM_SIZE = 256 << 20,
    KEPT_ARENA_SIZE = 1 << 16,
};

typedef enum feed_state {
    AT_START,
    AT_LINE,
    AT_ARRAY_ITEM,
    AFTER_ARRAY_ITEM,
    AFTER_ARRAY,
} feed_state;

/* How far the current item has been searched, so that a long one is not searched again after each read. */
typedef struct item_scan {
    size_t size;
    size_t depth;
    bool in_string;
    bool escaped;
    bool complete;
} item_scan;

struct tide_feed_file {
    const char *name;
    const char *key_field;
    tide_text_reader reader;
    bool owns_descriptor;
    bool ended;
    tide_buffer text;
    size_t start; /* of what has not been taken */
    size_t line;
    feed_state state;
    item_scan scan;
    tide_arena arena;
};

static const char *unread(const tide_feed_file *file)
{
    return tide_buffer_text(&file->text) + file->start;
}

static size_t unread_size(const tide_feed_file *file)
{
    return file->text.size - file->start;
}

static tide_status refuse(const tide_feed_file *file, tide_error *error, const char *reason)
{
    return tide_error_set(error, TIDE_INVALID, "feed.invalid", "%s:%zu: %s", file->name, file->line, reason);
}

static void advance(tide_feed_file *file, size_t size)
{
    assert(size <= unread_size(file));
    const char *text = unread(file);
    for (size_t at = 0; at < size; at++)
        file->line += text[at] == '\n';
    file->start += size;
    if (size > 0)
        file->scan = (item_scan){0};
}

static tide_status take(tide_feed_file *file, size_t size, tide_feed_item *item)
{
    *item = (tide_feed_item){.payload = {unread(file), size}, .line = file->line};
    advance(file, size);
    return TIDE_OK;
}

static size_t count_blanks(const char *text)
{
    return strspn(text, " \t\r\n");
}

/* Moves past one byte. The quotes count as part of their string. */
static bool is_in_string(item_scan *scan, char byte)
{
    bool was_in_string = scan->in_string;
    scan->in_string ^= byte == '"' && !scan->escaped;
    scan->escaped = was_in_string && !scan->escaped && byte == '\\';
    return was_in_string || scan->in_string;
}

/* Searches for the end of the value that starts the unread text, up to `limit` bytes. */
static bool find_end_of_value(tide_feed_file *file, size_t limit)
{
    assert(limit <= unread_size(file));
    item_scan *scan = &file->scan;
    for (const char *text = unread(file); !scan->complete && scan->size < limit; scan->size++) {
        char byte = text[scan->size];
        if (is_in_string(scan, byte))
            continue;
        if (byte == '{' || byte == '[') {
            scan->depth++;
        } else if (scan->depth > 0 && (byte == '}' || byte == ']')) {
            scan->complete = --scan->depth == 0;
        } else if (scan->depth == 0 && byte && strchr(",] \t\r\n", byte)) {
            scan->complete = true;
            break;
        }
    }
    return scan->complete;
}

/* Takes the value that was found. JSON that spans lines loses its layout, so that it gives the same message
 * as it would on one line. */
static tide_status take_value(tide_feed_file *file, tide_feed_item *item, tide_error *error)
{
    char *text = file->text.data + file->start;
    size_t size = file->scan.size;
    take(file, size, item);
    if (!memchr(text, '\n', size) && !memchr(text, '\r', size))
        return TIDE_OK;
    tide_value tree;
    tide_status status = tide_json_parse(item->payload, &file->arena, &tree, NULL);
    if (status != TIDE_OK)
        return status == TIDE_NO_MEMORY ? tide_error_no_memory(error) : TIDE_OK;
    item_scan scan = {0};
    item->payload.size = 0;
    for (size_t at = 0; at < size; at++)
        if (is_in_string(&scan, text[at]) || !strchr(" \t\r\n", text[at]))
            text[item->payload.size++] = text[at];
    return TIDE_OK;
}

/* Each step below returns TIDE_NOT_YET if it needs more text. After TIDE_OK with no item, another runs. */

/* A file that starts with [ is one array, unless that closes on the first line and more follows. */
static tide_status choose_layout(tide_feed_file *file)
{
    const char *text = unread(file);
    size_t blanks = count_blanks(text);
    if (blanks == unread_size(file))
        return file->ended ? TIDE_NOT_FOUND : TIDE_NOT_YET;
    bool is_array = text[blanks] == '[';
    if (is_array) {
        advance(file, blanks);
        text = unread(file);
        size_t searched = file->scan.size;
        const char *newline = memchr(text + searched, '\n', unread_size(file) - searched);
        bool is_closed = find_end_of_value(file, newline ? (size_t)(newline - text) : unread_size(file));
        is_array = !is_closed || file->scan.size + count_blanks(text + file->scan.size) == unread_size(file);
        if (is_array && !file->ended && (is_closed || (!newline && file->scan.size < MAX_FIRST_LINE)))
            return TIDE_NOT_YET;
    }
    file->state = is_array ? AT_ARRAY_ITEM : AT_LINE;
    file->scan = (item_scan){0};
    advance(file, is_array);
    return TIDE_OK;
}

static tide_status step_in_array(tide_feed_file *file, tide_feed_item *item, tide_error *error)
{
    advance(file, count_blanks(unread(file)));
    if (unread_size(file) == 0 && !file->ended)
        return TIDE_NOT_YET;
    if (file->state == AFTER_ARRAY)
        return unread_size(file) == 0
                   ? TIDE_NOT_FOUND
                   : refuse(file, error, "text follows the array; write one array, or one item a line");
    char byte = *unread(file);
    if (byte == ']' || (byte == ',' && file->state == AFTER_ARRAY_ITEM)) {
        file->state = byte == ']' ? AFTER_ARRAY : AT_ARRAY_ITEM;
        advance(file, 1);
        return TIDE_OK;
    }
    if (unread_size(file) > 0 && (file->state == AFTER_ARRAY_ITEM || byte == ','))
        return refuse(file, error, "expected one comma between two items of the array");
    if (!find_end_of_value(file, unread_size(file)))
        return file->ended ? refuse(file, error, "the file ends inside its array; it may have been cut short")
                           : TIDE_NOT_YET;
    file->state = AFTER_ARRAY_ITEM;
    return take_value(file, item, error);
}

/* A lone CR ends a line only between two objects: elsewhere it may belong to the payload. */
static bool ends_line(const char *text, size_t at)
{
    return text[at] == '\n' ||
           (text[at] == '\r' && at > 0 && text[at - 1] == '}' && text[at + count_blanks(text + at)] == '{');
}

/* JSON printed over several lines, as jq does: a { or a [ alone, and then an indented name or object. */
static tide_status step_at_bracket(tide_feed_file *file, tide_feed_item *item, tide_error *error)
{
    const char *text = unread(file);
    size_t next = 1 + count_blanks(text + 1);
    if (next == unread_size(file) && !file->ended)
        return TIDE_NOT_YET;
    if (text[next] != (*text == '{' ? '"' : '{') || text[next - 1] == '\n')
        return take(file, 1, item);
    if (*text == '[') {
        file->state = AT_ARRAY_ITEM;
        advance(file, 1);
        return TIDE_OK;
    }
    if (find_end_of_value(file, unread_size(file)))
        return take_value(file, item, error);
    return file->ended ? refuse(file, error, "the object that starts here is never closed") : TIDE_NOT_YET;
}

static tide_status step_in_lines(tide_feed_file *file, tide_feed_item *item, tide_error *error)
{
    static const char bom[] = "\xEF\xBB\xBF"; /* files joined with cat have one each */
    if (strncmp(unread(file), bom, strlen(bom)) == 0)
        advance(file, strlen(bom));
    const char *text = unread(file);
    if ((*text == '{' || *text == '[') && (text[1] == '\n' || strncmp(text + 1, "\r\n", 2) == 0))
        return step_at_bracket(file, item, error);

    size_t size = file->scan.size;
    while (size < unread_size(file) && !ends_line(text, size))
        size++;
    size_t end = size;
    while (size > 0 && text[size - 1] == '\r')
        size--;
    if (end == unread_size(file) && !file->ended) {
        file->scan.size = size > 1 ? size : 0;
        return TIDE_NOT_YET;
    }
    if (unread_size(file) == 0)
        return TIDE_NOT_FOUND;
    if (strspn(text, " \t\r") < size)
        take(file, size, item);
    else
        advance(file, size);
    advance(file, end - size + (end - size < unread_size(file)));
    return TIDE_OK;
}

static tide_status read_more(tide_feed_file *file, tide_error *error)
{
    if (unread_size(file) > MAX_ITEM_SIZE)
        return refuse(file, error, "this item is larger than 256 MiB; is the file JSON Lines?");
    struct pollfd input = {.fd = file->reader.descriptor, .events = POLLIN};
    if (poll(&input, 1, IDLE_MS) <= 0)
        return TIDE_NOT_YET;
    if (file->start > 0) {
        memmove(file->text.data, unread(file), unread_size(file) + 1);
        file->text.size -= file->start;
        file->start = 0;
    }
    tide_error cause;
    tide_status status = tide_text_reader_read(&file->reader, &file->text, &cause);
    file->ended = status == TIDE_NOT_FOUND;
    if (status == TIDE_OK || file->ended)
        return TIDE_OK;
    advance(file, unread_size(file));
    return tide_error_set(error, status, cause.kind, "%s:%zu: %s", file->name, file->line, cause.message);
}

tide_status tide_feed_file_next(tide_feed_file *file, tide_feed_item *item, tide_error *error)
{
    *item = (tide_feed_item){0};
    tide_arena_reset(&file->arena, KEPT_ARENA_SIZE);
    tide_status status = TIDE_OK;
    while (status == TIDE_OK && !item->payload.data) {
        if (file->state == AT_START)
            status = choose_layout(file);
        else
            status = (file->state == AT_LINE ? step_in_lines : step_in_array)(file, item, error);
        if (status == TIDE_NOT_YET)
            status = read_more(file, error);
    }
    if (status != TIDE_OK || !file->key_field)
        return status;
    return tide_feed_key_find(item->payload, file->key_field, &file->arena, &item->key, error);
}

tide_status tide_feed_file_open(const char *path, const char *key_field, tide_feed_file **file,
                                tide_error *error)
{
    *file = NULL;
    bool is_stdin = strcmp(path, "-") == 0;
    /* Without O_NONBLOCK, opening a named pipe would wait for its writer and ignore a request to stop. */
    int descriptor = is_stdin ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (descriptor < 0) {
        tide_error_from_errno(error, errno, path);
        return TIDE_INVALID;
    }
    struct stat kind;
    bool is_folder = fstat(descriptor, &kind) == 0 && S_ISDIR(kind.st_mode);
    *file = is_folder ? NULL : malloc(sizeof **file);
    if (*file) {
        **file = (tide_feed_file){.name = is_stdin ? "standard input" : path,
                                  .key_field = key_field,
                                  .reader.descriptor = descriptor,
                                  .owns_descriptor = !is_stdin,
                                  .line = 1};
        return TIDE_OK;
    }
    if (!is_stdin)
        close(descriptor);
    return is_folder
               ? tide_error_set(error, TIDE_INVALID, "feed.invalid", "%s is a folder; name a file", path)
               : tide_error_no_memory(error);
}

void tide_feed_file_close(tide_feed_file *file)
{
    if (!file)
        return;
    if (file->owns_descriptor)
        close(file->reader.descriptor);
    tide_buffer_free(&file->text);
    tide_arena_free(&file->arena);
    free(file);
}
