/* Feed files as people save them. */
#include "cli/feed/file.h"
#include "fixture.h"

#include <stdio.h>
#include <unistd.h>

static void add_item(tide_buffer *items, const tide_feed_item *item)
{
    tide_buffer_format(items, "%zu:", item->line);
    if (item->key.data)
        tide_buffer_format(items, "%.*s=", (int)item->key.size, (const char *)item->key.data);
    tide_buffer_add(items, item->payload.data, item->payload.size);
    tide_buffer_add_text(items, "|");
}

/* "line:key=payload|" for each item, and then the error, if any. */
static const char *read_all(void **state, tide_bytes content, const char *key_field)
{
    tide_buffer *items = &((fixture *)*state)->report;
    tide_buffer_clear(items);
    write_file("feed", content);
    tide_feed_file *file = NULL;
    tide_error error;
    tide_feed_item item;
    tide_status status = tide_feed_file_open("feed", key_field, &file, &error);
    while (status == TIDE_OK && (status = tide_feed_file_next(file, &item, &error)) == TIDE_OK)
        add_item(items, &item);
    tide_feed_file_close(file);
    tide_buffer_add_text(items, status == TIDE_NOT_FOUND ? "" : error.message);
    return tide_buffer_text(items);
}

#define assert_items(text, expected) assert_string_equal(read_all(state, tide_text(text), NULL), expected)

static void line_ends_marks_and_blank_lines_make_no_difference(void **state)
{
    assert_items("{}\n2\n", "1:{}|2:2|");
    assert_items("\uFEFF{}\r\n2", "1:{}|2:2|");
    assert_items("\n \t\r\n{}\n\n\uFEFF2\n \n", "3:{}|5:2|");
    assert_items("{}\r{}\r", "1:{}|1:{}|");
    assert_items(" \n", "");
    assert_string_equal(read_all(state,
                                 (tide_bytes){"\xFF\xFE"
                                              "1\0\r\0\n\0\xE9\0",
                                              10},
                                 NULL),
                        "1:1|2:\u00E9|");
}

static void one_array_gives_its_items(void **state)
{
    assert_items("[{\"a\":\"],\\\"\"},[1], 2,\"x y\"]\n", "1:{\"a\":\"],\\\"\"}|1:[1]|1:2|1:\"x y\"|");
    assert_items("\n[\r\n  {\r\n \"a\": 1},\r\n  3,\r\n]", "3:{\"a\":1}|5:3|");
    assert_items("// saved\n[\n  {}\n]", "1:// saved|3:{}|");
    assert_items("[\n{1\n 2}]", "2:{1\n 2}|");
    assert_items("[]", "");
}

static void arrays_on_lines_of_their_own_are_items(void **state)
{
    assert_items("[1,2]\n[3]\n", "1:[1,2]|2:[3]|");
    assert_items("[INFO] started\n{}", "1:[INFO] started|2:{}|");
}

static void objects_printed_over_several_lines_stay_whole(void **state)
{
    assert_items("{\n  \"a\": {\n  }\n}\n{\n  \"b\": \"\\\" \\\\\" \n}\n",
                 "1:{\"a\":{}}|5:{\"b\":\"\\\" \\\\\"}|");
}

static void a_line_that_is_not_json_keeps_its_bytes(void **state)
{
    assert_items("{\"cut\": \n \xFF\r\x01 \n{\n{}\n", "1:{\"cut\": |2: \xFF\r\x01 |3:{|4:{}|");
    assert_memory_equal(read_all(state, (tide_bytes){"{}\n\0x\0\n", 7}, "id"), "1:{}|2:\0x\0|", 11);
}

static void a_broken_array_is_refused_with_its_line(void **state)
{
    assert_items("[\n1,\n{\"a\"", "2:1|feed:3: the file ends inside its array; it may have been cut short");
    assert_items("[\n{}\n{}]", "2:{}|feed:3: expected one comma between two items of the array");
    assert_items("[\n1]\n2", "2:1|feed:3: text follows the array; write one array, or one item a line");
}

static void the_key_field_gives_each_key(void **state)
{
    assert_string_equal(
        read_all(state, tide_text("{\"k\":\"\\u0041\"}\n{\"k\":9007199254740993}\n{\"k\":null}\n{}\nk"), "k"),
        "1:A={\"k\":\"\\u0041\"}|2:9007199254740993={\"k\":9007199254740993}|3:{\"k\":null}|4:{}|5:k|");
    assert_string_equal(read_all(state, tide_text("{\"a\":{\"b\":1}}\n{\"a.b\":2}"), "a.b"),
                        "1:1={\"a\":{\"b\":1}}|2:2={\"a.b\":2}|");
}

static void a_silent_pipe_lets_the_caller_go_on(void **state)
{
    int ends[2];
    char path[32];
    assert_int_equal(pipe(ends), 0);
    (void)snprintf(path, sizeof path, "/dev/fd/%d", ends[0]);
    tide_feed_file *file = NULL;
    tide_feed_item item;
    assert_int_equal(tide_feed_file_open(path, NULL, &file, NULL), TIDE_OK);
    /* UTF-16, cut in the middle of a character. */
    assert_int_equal(write(ends[1],
                           "\xFF\xFE"
                           "1\0\n\0"
                           "2",
                           7),
                     7);
    assert_int_equal(tide_feed_file_next(file, &item, NULL), TIDE_OK);
    assert_int_equal(tide_feed_file_next(file, &item, NULL), TIDE_NOT_YET);
    assert_int_equal(write(ends[1],
                           "\0"
                           "3\0",
                           3),
                     3);
    close(ends[1]);
    assert_int_equal(tide_feed_file_next(file, &item, NULL), TIDE_OK);
    add_item(&((fixture *)*state)->report, &item);
    assert_string_equal(report_of(state), "2:23|");
    assert_int_equal(tide_feed_file_next(file, &item, NULL), TIDE_NOT_FOUND);
    tide_feed_file_close(file);
    close(ends[0]);
}

static void a_file_that_cannot_be_read_is_named(void **state)
{
    (void)state;
    tide_feed_file *file = NULL;
    tide_error error;
    assert_int_equal(tide_feed_file_open("gone", NULL, &file, &error), TIDE_INVALID);
    assert_string_equal(error.message, "gone: No such file or directory");
    assert_int_equal(tide_feed_file_open(".", NULL, &file, &error), TIDE_INVALID);
    assert_contains(error.message, "is a folder");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FIXTURE_TEST(line_ends_marks_and_blank_lines_make_no_difference),
        FIXTURE_TEST(one_array_gives_its_items),
        FIXTURE_TEST(arrays_on_lines_of_their_own_are_items),
        FIXTURE_TEST(objects_printed_over_several_lines_stay_whole),
        FIXTURE_TEST(a_line_that_is_not_json_keeps_its_bytes),
        FIXTURE_TEST(a_broken_array_is_refused_with_its_line),
        FIXTURE_TEST(the_key_field_gives_each_key),
        FIXTURE_TEST(a_silent_pipe_lets_the_caller_go_on),
        FIXTURE_TEST(a_file_that_cannot_be_read_is_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
