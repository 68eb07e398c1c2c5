/* Any text reads as well-formed ranges, and writing those again never claims an unfinished offset. */
#include "fuzz/fuzz.h"
#include "kafka/consumer/commit_metadata.h"

#define OFFSET 40

static void require_well_formed(tide_kafka_ranges ranges)
{
    int64_t end = OFFSET;
    for (size_t i = 0; i < ranges.count; i++) {
        REQUIRE(end < ranges.items[i].first && ranges.items[i].first < ranges.items[i].end);
        end = ranges.items[i].end;
    }
}

static void require_prefix_survives(tide_kafka_ranges ranges, size_t limit)
{
    char *text = malloc(limit + 1);
    REQUIRE(text != NULL);
    bool complete = false;
    size_t size = tide_kafka_metadata_write(text, limit, OFFSET, ranges, &complete);
    tide_kafka_ranges again;
    REQUIRE(size <= limit && tide_kafka_metadata_read((tide_bytes){text, size}, OFFSET, &again));

    REQUIRE(again.count <= ranges.count);
    for (size_t i = 0; i < again.count; i++) {
        REQUIRE(again.items[i].first == ranges.items[i].first && again.items[i].end <= ranges.items[i].end);
        REQUIRE(again.items[i].end == ranges.items[i].end || i + 1 == again.count);
    }
    REQUIRE(complete == (tide_kafka_ranges_within(again, 0, INT64_MAX) ==
                         tide_kafka_ranges_within(ranges, 0, INT64_MAX)));
    free(again.items);
    free(text);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    tide_kafka_ranges ranges;
    REQUIRE(tide_kafka_metadata_read((tide_bytes){data, size}, OFFSET, &ranges));
    require_well_formed(ranges);
    require_prefix_survives(ranges, size);
    require_prefix_survives(ranges, size / 2);
    free(ranges.items);
    return 0;
}
