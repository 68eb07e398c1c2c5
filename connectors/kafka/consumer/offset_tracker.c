/* Keeps a partition's unfinished offsets, and derives its commit from them. */
#include "kafka/consumer/offset_tracker.h"

#include <assert.h>
#include <stdlib.h>

void tide_kafka_tracker_init(tide_kafka_offset_tracker *tracker, int64_t start, tide_kafka_ranges inherited)
{
    *tracker = (tide_kafka_offset_tracker){
        .ring = {.previous = &tracker->ring, .next = &tracker->ring},
        .next = start,
        .inherited = inherited,
    };
}

void tide_kafka_tracker_destroy(tide_kafka_offset_tracker *tracker)
{
    free(tracker->inherited.items);
}

void tide_kafka_tracker_advance(tide_kafka_offset_tracker *tracker, int64_t offset)
{
    if (offset > tracker->next)
        tracker->next = offset;
    while (tracker->passed < tracker->inherited.count &&
           tracker->inherited.items[tracker->passed].end <= offset)
        tracker->passed++;
}

bool tide_kafka_tracker_inherits(const tide_kafka_offset_tracker *tracker, int64_t offset)
{
    assert(offset >= tracker->next);
    for (size_t i = tracker->passed; i < tracker->inherited.count; i++)
        if (offset < tracker->inherited.items[i].end)
            return offset >= tracker->inherited.items[i].first;
    return false;
}

void tide_kafka_tracker_add(tide_kafka_offset_tracker *tracker, tide_kafka_tracker_entry *entry,
                            int64_t offset)
{
    assert(offset >= tracker->next);
    assert(tracker->unfinished == 0 || tracker->ring.previous->offset < offset);
    *entry = (tide_kafka_tracker_entry){
        .previous = tracker->ring.previous, .next = &tracker->ring, .offset = offset};
    entry->previous->next = entry;
    tracker->ring.previous = entry;
    tracker->unfinished++;
    tide_kafka_tracker_advance(tracker, offset + 1);
}

static void unlink_entry(tide_kafka_tracker_entry *entry)
{
    assert(entry->previous->next == entry && entry->next->previous == entry);
    entry->previous->next = entry->next;
    entry->next->previous = entry->previous;
}

void tide_kafka_tracker_finish(tide_kafka_offset_tracker *tracker, tide_kafka_tracker_entry *entry)
{
    if (entry->next == entry)
        return;
    unlink_entry(entry);
    assert(tracker->unfinished > 0);
    tracker->unfinished--;
    tracker->finished++;
}

void tide_kafka_tracker_replace(tide_kafka_tracker_entry *entry, tide_kafka_tracker_entry *replacement)
{
    assert(entry->next != entry);
    *replacement = *entry;
    entry->previous->next = replacement;
    entry->next->previous = replacement;
}

void tide_kafka_tracker_rewind(tide_kafka_offset_tracker *tracker, int64_t offset)
{
    while (tracker->unfinished > 0 && tracker->ring.previous->offset >= offset) {
        tide_kafka_tracker_entry *entry = tracker->ring.previous;
        unlink_entry(entry);
        entry->previous = entry->next = entry;
        tracker->unfinished--;
    }
    tracker->inherited.count = tracker->passed = 0;
    tracker->next = offset;
}

/* A range that touches the committed offset moves it up instead. */
static void add_range(int64_t *offset, tide_kafka_ranges *ranges, int64_t first, int64_t end)
{
    if (first >= end)
        return;
    int64_t *last_end = ranges->count ? &ranges->items[ranges->count - 1].end : offset;
    if (first <= *last_end)
        *last_end = end;
    else
        ranges->items[ranges->count++] = (tide_kafka_range){first, end};
}

bool tide_kafka_tracker_summarize(const tide_kafka_offset_tracker *tracker, int64_t *offset,
                                  tide_kafka_ranges *finished)
{
    size_t most = (size_t)tracker->unfinished + tracker->inherited.count + 1;
    *finished = (tide_kafka_ranges){.items = malloc(most * sizeof *finished->items)};
    if (!finished->items)
        return false;

    const tide_kafka_tracker_entry *ring = &tracker->ring;
    assert((ring->next == ring) == (tracker->unfinished == 0));
    *offset = ring->next == ring ? tracker->next : ring->next->offset;
    for (const tide_kafka_tracker_entry *entry = ring->next; entry != ring; entry = entry->next)
        add_range(offset, finished, entry->offset + 1,
                  entry->next == ring ? tracker->next : entry->next->offset);
    for (size_t i = tracker->passed; i < tracker->inherited.count; i++)
        add_range(offset, finished, tracker->inherited.items[i].first, tracker->inherited.items[i].end);
    assert(finished->count <= most);
    return true;
}

int64_t tide_kafka_tracker_lag(const tide_kafka_offset_tracker *tracker, int64_t end)
{
    int64_t unread = end > tracker->next ? end - tracker->next : 0;
    return tracker->unfinished + unread - tide_kafka_ranges_within(tracker->inherited, tracker->next, end);
}
