/* The text that commits carry. */
#include "support/test.h"

#include <stdio.h>
#include <stdlib.h>

#include "kafka/consumer/commit_metadata.h"

enum {
    MAX_RANGES = 20000
};

static tide_kafka_range items[MAX_RANGES];
static char text[TIDE_KAFKA_METADATA_LIMIT + 1];

/* `count` ranges of `length` offsets, with `gap` offsets before each. */
static tide_kafka_ranges pattern(size_t count, int64_t gap, int64_t length)
{
    for (size_t i = 0; i < count; i++)
        items[i] = (tide_kafka_range){(int64_t)i * (gap + length) + gap, (int64_t)(i + 1) * (gap + length)};
    return (tide_kafka_ranges){items, count};
}

static bool write_text(size_t limit, int64_t offset, tide_kafka_ranges ranges)
{
    bool complete = false;
    size_t size = tide_kafka_metadata_write(text, limit, offset, ranges, &complete);
    assert_true(size <= limit);
    text[size] = '\0';
    return complete;
}

/* Checks that the text holds the lowest of the ranges, and returns how many. */
static size_t count_read_back(const char *metadata, int64_t offset, tide_kafka_ranges ranges)
{
    tide_kafka_ranges read;
    assert_true(tide_kafka_metadata_read(tide_text(metadata), offset, &read));
    assert_true(read.count <= ranges.count);
    if (read.count > 0)
        assert_memory_equal(read.items, ranges.items, read.count * sizeof *read.items);
    free(read.items);
    return read.count;
}

static void the_samples_of_version_1_are_read_and_written(void **state)
{
    (void)state;
    FILE *file = fopen(TIDEMILL_SOURCE_DIR "/tests/formats/kafka_commit_metadata_1.txt", "r");
    assert_non_null(file);
    size_t samples = 0;
    for (char line[256]; file && fgets(line, sizeof line, file);) {
        if (line[0] == '#')
            continue;
        char *rest = NULL;
        int64_t offset = strtoll(strtok_r(line, " \n", &rest), NULL, 10);
        const char *metadata = strtok_r(NULL, " \n", &rest);
        tide_kafka_ranges ranges = {items, 0};
        for (char *range = NULL; (range = strtok_r(NULL, " \n", &rest)); ranges.count++) {
            items[ranges.count].first = strtoll(range, &range, 10);
            items[ranges.count].end = strtoll(range + 1, NULL, 10) + 1;
        }
        assert_int_equal(count_read_back(metadata, offset, ranges), ranges.count);
        assert_true(write_text(TIDE_KAFKA_METADATA_LIMIT, offset, ranges));
        assert_string_equal(text, metadata);
        samples++;
    }
    assert_true(samples >= 6);
    assert_true(file && fclose(file) == 0);
}

static void nothing_finished_is_no_text(void **state)
{
    (void)state;
    assert_true(write_text(TIDE_KAFKA_METADATA_LIMIT, 5, pattern(0, 1, 1)));
    assert_string_equal(text, "");
}

static void the_shorter_form_is_chosen(void **state)
{
    (void)state;
    assert_true(write_text(TIDE_KAFKA_METADATA_LIMIT, 0, pattern(600, 1, 1)));
    assert_int_equal(strlen(text), strlen("tide1:0:b") + 200);
    assert_int_equal(count_read_back(text, 0, pattern(600, 1, 1)), 600);

    assert_true(write_text(TIDE_KAFKA_METADATA_LIMIT, 0, pattern(600, 1, 30)));
    assert_int_equal(strlen(text), strlen("tide1:0:r") + 1200);
    assert_int_equal(count_read_back(text, 0, pattern(600, 1, 30)), 600);
}

static void the_highest_ranges_are_dropped_when_there_is_no_room(void **state)
{
    (void)state;
    const size_t room = TIDE_KAFKA_METADATA_LIMIT - strlen("tide1:0:b");
    assert_false(write_text(TIDE_KAFKA_METADATA_LIMIT, 0, pattern(MAX_RANGES, 1, 1)));
    assert_int_equal(count_read_back(text, 0, pattern(MAX_RANGES, 1, 1)), room * 3);

    assert_false(write_text(TIDE_KAFKA_METADATA_LIMIT, 0, pattern(MAX_RANGES, 1, 999)));
    assert_int_equal(count_read_back(text, 0, pattern(MAX_RANGES, 1, 999)), room / 3);

    for (size_t limit = 0; limit <= strlen("tide1:0:b"); limit++) {
        assert_false(write_text(limit, 0, pattern(1, 1, 1)));
        assert_string_equal(text, "");
    }
}

static void foreign_and_damaged_text_finishes_nothing(void **state)
{
    (void)state;
    static const char *const texts[] = {
        NULL,
        "",
        "host-17",
        "{\"version\":1}",
        "tide2:5:rBJ",             /* a later version */
        "tide1:6:rBJ",             /* the offset was reset */
        "tide1:5:xBJ",             /* an unknown form */
        "tide1:5:rBJB",            /* half a range */
        "tide1:5:rBg",             /* half a number */
        "tide1:5:rAJ",             /* claims the committed offset */
        "tide1:5:bB",              /* likewise */
        "tide1:5:rBJ B",           /* not a digit */
        "tide1:5:bC\xff",          /* likewise */
        "tide1:5:rB/////////////B" /* too large */
    };
    for (size_t i = 0; i < sizeof texts / sizeof *texts; i++)
        assert_int_equal(count_read_back(texts[i], 5, pattern(0, 1, 1)), 0);
    assert_int_equal(count_read_back("tide1:9223372036854775800:rBf", INT64_MAX - 7, pattern(0, 1, 1)), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_samples_of_version_1_are_read_and_written),
        cmocka_unit_test(nothing_finished_is_no_text),
        cmocka_unit_test(the_shorter_form_is_chosen),
        cmocka_unit_test(the_highest_ranges_are_dropped_when_there_is_no_room),
        cmocka_unit_test(foreign_and_damaged_text_finishes_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
