/* What is committed for a partition, whatever order its messages finish in. */
#include "support/test.h"

#include <stdlib.h>
#include <tidemill/sys/support.h>

#include "kafka/consumer/offset_tracker.h"

enum {
    LOG_END = 600
};

static tide_kafka_tracker_entry entries[LOG_END];

static void assert_commit(const tide_kafka_offset_tracker *tracker, int64_t offset, const char *metadata)
{
    int64_t actual = 0;
    tide_kafka_ranges finished;
    char text[64] = "";
    bool complete = false;
    assert_true(tide_kafka_tracker_summarize(tracker, &actual, &finished));
    tide_kafka_metadata_write(text, sizeof text - 1, actual, finished, &complete);
    free(finished.items);
    assert_int_equal(actual, offset);
    assert_string_equal(text, metadata);
}

static void offset_is_not_committed_past_an_unfinished_message(void **state)
{
    (void)state;
    tide_kafka_offset_tracker tracker;
    tide_kafka_tracker_init(&tracker, TIDE_KAFKA_UNKNOWN, (tide_kafka_ranges){0});
    for (int64_t offset = 0; offset < 10; offset++)
        tide_kafka_tracker_add(&tracker, &entries[offset], offset);
    for (int64_t offset = 9; offset > 0; offset--)
        tide_kafka_tracker_finish(&tracker, &entries[offset]);
    assert_commit(&tracker, 0, "tide1:0:rBJ");
    assert_int_equal(tide_kafka_tracker_lag(&tracker, 12), 3);

    tide_kafka_tracker_finish(&tracker, &entries[0]);
    assert_commit(&tracker, 10, "");
}

static void gaps_stall_nothing(void **state)
{
    (void)state;
    tide_kafka_offset_tracker tracker;
    tide_kafka_tracker_init(&tracker, 0, (tide_kafka_ranges){0});
    for (int64_t offset = 0; offset <= 4; offset += 2) {
        tide_kafka_tracker_add(&tracker, &entries[offset], offset);
        tide_kafka_tracker_finish(&tracker, &entries[offset]);
    }
    tide_kafka_tracker_advance(&tracker, 6);
    assert_commit(&tracker, 6, "");
    assert_int_equal(tide_kafka_tracker_lag(&tracker, 6), 0);
}

static void work_from_before_a_truncation_does_not_finish_what_replaced_it(void **state)
{
    (void)state;
    tide_kafka_offset_tracker tracker;
    tide_kafka_ranges inherited;
    assert_true(tide_kafka_metadata_read(tide_text("tide1:5:rBJ"), 5, &inherited));
    tide_kafka_tracker_init(&tracker, 5, inherited);
    tide_kafka_tracker_add(&tracker, &entries[0], 5);

    tide_kafka_tracker_rewind(&tracker, 5);
    tide_kafka_tracker_add(&tracker, &entries[1], 5);
    tide_kafka_tracker_finish(&tracker, &entries[0]);
    assert_false(tide_kafka_tracker_inherits(&tracker, 6));
    assert_commit(&tracker, 5, "");
    tide_kafka_tracker_destroy(&tracker);
}

typedef enum fate {
    UNFINISHED,
    FINISHED,
    GAP
} fate;

/* One owner reads some of the log and finishes some of that. Returns the offset that it commits. */
static int64_t own(fate *log, int64_t start, tide_kafka_ranges *finished, uint64_t *random)
{
    tide_kafka_offset_tracker tracker;
    tide_kafka_tracker_init(&tracker, start, *finished);
    int64_t end = start + 1 + (int64_t)(tide_random_next(random) % (uint64_t)(LOG_END - start));
    for (int64_t offset = start; offset < end; offset++) {
        if (log[offset] == GAP)
            continue;
        assert_int_equal(tide_kafka_tracker_inherits(&tracker, offset), log[offset] == FINISHED);
        if (log[offset] == UNFINISHED)
            tide_kafka_tracker_add(&tracker, &entries[offset], offset);
    }
    tide_kafka_tracker_advance(&tracker, end);
    for (int tries = 0; tries < LOG_END; tries++) {
        int64_t offset = (int64_t)(tide_random_next(random) % LOG_END);
        if (offset < end && log[offset] == UNFINISHED) {
            tide_kafka_tracker_finish(&tracker, &entries[offset]);
            log[offset] = FINISHED;
        }
    }

    char text[TIDE_KAFKA_METADATA_LIMIT];
    bool complete = false;
    tide_kafka_ranges summary;
    assert_true(tide_kafka_tracker_summarize(&tracker, &start, &summary));
    size_t size = tide_kafka_metadata_write(text, sizeof text, start, summary, &complete);
    assert_true(tide_kafka_metadata_read((tide_bytes){text, size}, start, finished));
    free(summary.items);
    tide_kafka_tracker_destroy(&tracker);
    return start;
}

static void a_chain_of_owners_handles_each_message_exactly_once(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 100; seed++) {
        uint64_t random = seed;
        fate log[LOG_END];
        for (size_t i = 0; i < LOG_END; i++)
            log[i] = tide_random_next(&random) % 4 == 0 ? GAP : UNFINISHED;

        tide_kafka_ranges finished = {0};
        for (int64_t start = 0; start < LOG_END;) {
            start = own(log, start, &finished, &random);
            for (int64_t offset = 0; offset < start; offset++)
                assert_int_not_equal(log[offset], UNFINISHED);
        }
        assert_int_equal(finished.count, 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(offset_is_not_committed_past_an_unfinished_message),
        cmocka_unit_test(gaps_stall_nothing),
        cmocka_unit_test(work_from_before_a_truncation_does_not_finish_what_replaced_it),
        cmocka_unit_test(a_chain_of_owners_handles_each_message_exactly_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
