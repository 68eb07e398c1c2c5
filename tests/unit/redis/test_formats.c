/* The checked-in samples of entries are read as they say, and ours are written so. */
#include "redis/formats/entry.h"
#include "support/test.h"
#include "wire.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    MOST_FIELDS = 16
};

typedef struct sample {
    const char *name;
    bool read_only;
    tide_header fields[MOST_FIELDS];
    size_t field_count;
    tide_header headers[MOST_FIELDS];
    tide_record message;
} sample;

#define EXPECT(condition)                                                  \
    do {                                                                   \
        if (!(condition))                                                  \
            fail_msg("sample %s: not so: %s", expected->name, #condition); \
    } while (0)

static bool same_headers(const tide_header *left, const tide_header *right, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (!tide_bytes_equal(left[i].name, right[i].name) ||
            !tide_bytes_equal(left[i].value, right[i].value))
            return false;
    return true;
}

static void check_reading(const sample *expected)
{
    tide_header fields[MOST_FIELDS];
    memcpy(fields, expected->fields, sizeof fields);
    tide_arena *arena = tide_arena_create();
    EXPECT(arena != NULL);
    tide_message message = {0};
    EXPECT(tide_redis_entry_read(fields, expected->field_count, arena, &message));
    EXPECT(tide_bytes_equal(message.payload, expected->message.payload));
    EXPECT(tide_bytes_equal(message.key, expected->message.key));
    EXPECT(message.flags == expected->message.flags);
    EXPECT(message.time_ms == expected->message.time_ms);
    EXPECT(message.header_count == expected->message.header_count);
    EXPECT(same_headers(message.headers, expected->headers, message.header_count));
    tide_arena_destroy(arena);
}

static void check_writing(const sample *expected)
{
    tide_record record = expected->message;
    record.destination = "orders";
    record.headers = expected->headers;
    tide_redis_output out = {0};
    tide_redis_entry_write(&out, &record, 0);

    tide_redis_pool pool = {0};
    tide_redis_reply *command = parse_wire(&pool, (tide_bytes){out.data, out.size}, SIZE_MAX, SIZE_MAX);
    EXPECT(tide_redis_length_at(command, 0) == 3 + 2 * expected->field_count);
    for (size_t i = 0; i < expected->field_count; i++) {
        tide_header field = {tide_redis_text_at(command, 4 + 2 * i), tide_redis_text_at(command, 5 + 2 * i)};
        EXPECT(same_headers(&field, &expected->fields[i], 1));
    }
    tide_redis_reply_release(command);
    tide_redis_pool_free(&pool);
    free(out.data);
}

/* Decodes the line's next text in place; null if there is none. */
static tide_bytes next_text(char **line)
{
    char *quoted = strsep(line, " ");
    if (!quoted)
        return (tide_bytes){0};
    size_t size = 0;
    for (const char *next = quoted + 1; *next != '\''; next += *next == '%' ? 3 : 1)
        quoted[size++] = (char)(*next == '%' ? strtol((char[]){next[1], next[2], 0}, NULL, 16) : *next);
    quoted[size] = '\0';
    return (tide_bytes){quoted, size};
}

static void read_line(sample *current, const char *word, char *rest)
{
    tide_header pair;
    pair.name = next_text(&rest);
    pair.value = next_text(&rest);
    assert_true(current->field_count < MOST_FIELDS && current->message.header_count < MOST_FIELDS);
    if (strcmp(word, "field") == 0)
        current->fields[current->field_count++] = pair;
    else if (strcmp(word, "header") == 0)
        current->headers[current->message.header_count++] = pair;
    else if (strcmp(word, "payload") == 0)
        current->message.payload = pair.name;
    else if (strcmp(word, "key") == 0)
        current->message.key = pair.name;
    else if (strcmp(word, "time") == 0 && pair.name.data)
        current->message.time_ms = strtoll(pair.name.data, NULL, 10);
    else if (strcmp(word, "flat") == 0)
        current->message.flags = TIDE_MESSAGE_FLAT;
    else if (strcmp(word, "read-only") == 0)
        current->read_only = true;
    else
        fail_msg("sample %s: unknown line \"%s\"", current->name, word);
}

/* Returns how many samples the file has. An empty line, or the file's end, ends each. */
static size_t check_samples(const char *path)
{
    static char text[1 << 16];
    FILE *file = fopen(path, "re");
    assert_non_null(file);
    text[fread(text, 1, sizeof text - 1, file)] = '\0';
    assert_true(feof(file));
    (void)fclose(file);

    size_t count = 0;
    sample current = {0};
    for (char *rest = text, *line; (line = strsep(&rest, "\n"));) {
        const char *word = strsep(&line, " ");
        if (strcmp(word, "sample") == 0) {
            current = (sample){.name = line};
        } else if (*word && *word != '#') {
            read_line(&current, word, line);
        } else if (current.name) {
            check_reading(&current);
            if (!current.read_only)
                check_writing(&current);
            current.name = NULL;
            count++;
        }
    }
    return count;
}

static void entries_of_version_1_are_read_and_written(void **state)
{
    (void)state;
    assert_true(check_samples(TIDEMILL_SOURCE_DIR "/tests/formats/redis-entries-1.txt") >= 11);
}

static void entries_of_other_frameworks_are_read(void **state)
{
    (void)state;
    assert_true(check_samples(TIDEMILL_SOURCE_DIR "/tests/formats/redis-entries-foreign.txt") >= 13);
}

static void odd_faststream_envelopes_are_unwrapped_or_passed_on_whole(void **state)
{
    (void)state;
    assert_true(check_samples(TIDEMILL_SOURCE_DIR "/tests/formats/redis-entries-faststream-json.txt") >= 22);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(entries_of_version_1_are_read_and_written),
        cmocka_unit_test(entries_of_other_frameworks_are_read),
        cmocka_unit_test(odd_faststream_envelopes_are_unwrapped_or_passed_on_whole),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
