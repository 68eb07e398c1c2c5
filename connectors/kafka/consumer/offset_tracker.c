/* Keeps a partition's unfinished offsets, and derives its commit from them. */
#include "kafka/consumer/offset_tracker.h"

#include <stdlib.h>

void tide_kafka_ledger_init(tide_kafka_ledger *ledger, int64_t start, tide_kafka_ranges inherited)
{
    *ledger = (tide_kafka_ledger){
        .ring = {.previous = &ledger->ring, .next = &ledger->ring},
        .next = start,
        .inherited = inherited,
    };
}

void tide_kafka_ledger_destroy(tide_kafka_ledger *ledger)
{
    free(ledger->inherited.items);
}

void tide_kafka_ledger_advance(tide_kafka_ledger *ledger, int64_t offset)
{
    if (offset > ledger->next)
        ledger->next = offset;
    while (ledger->passed < ledger->inherited.count && ledger->inherited.items[ledger->passed].end <= offset)
        ledger->passed++;
}

bool tide_kafka_ledger_inherits(const tide_kafka_ledger *ledger, int64_t offset)
{
    for (size_t i = ledger->passed; i < ledger->inherited.count; i++)
        if (offset < ledger->inherited.items[i].end)
            return offset >= ledger->inherited.items[i].first;
    return false;
}

void tide_kafka_ledger_add(tide_kafka_ledger *ledger, tide_kafka_entry *entry, int64_t offset)
{
    *entry = (tide_kafka_entry){.previous = ledger->ring.previous, .next = &ledger->ring, .offset = offset};
    entry->previous->next = entry;
    ledger->ring.previous = entry;
    ledger->unfinished++;
    tide_kafka_ledger_advance(ledger, offset + 1);
}

static void unlink_entry(tide_kafka_entry *entry)
{
    entry->previous->next = entry->next;
    entry->next->previous = entry->previous;
}

void tide_kafka_ledger_finish(tide_kafka_ledger *ledger, tide_kafka_entry *entry)
{
    if (entry->next == entry)
        return;
    unlink_entry(entry);
    ledger->unfinished--;
    ledger->finished++;
}

void tide_kafka_ledger_replace(tide_kafka_entry *entry, tide_kafka_entry *successor)
{
    *successor = *entry;
    entry->previous->next = successor;
    entry->next->previous = successor;
}

void tide_kafka_ledger_rewind(tide_kafka_ledger *ledger, int64_t offset)
{
    while (ledger->unfinished > 0 && ledger->ring.previous->offset >= offset) {
        tide_kafka_entry *entry = ledger->ring.previous;
        unlink_entry(entry);
        entry->previous = entry->next = entry;
        ledger->unfinished--;
    }
    ledger->inherited.count = ledger->passed = 0;
    ledger->next = offset;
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

bool tide_kafka_ledger_summarize(const tide_kafka_ledger *ledger, int64_t *offset,
                                 tide_kafka_ranges *finished)
{
    size_t most = (size_t)ledger->unfinished + ledger->inherited.count + 1;
    *finished = (tide_kafka_ranges){.items = malloc(most * sizeof *finished->items)};
    if (!finished->items)
        return false;

    const tide_kafka_entry *ring = &ledger->ring;
    *offset = ring->next == ring ? ledger->next : ring->next->offset;
    for (const tide_kafka_entry *entry = ring->next; entry != ring; entry = entry->next)
        add_range(offset, finished, entry->offset + 1,
                  entry->next == ring ? ledger->next : entry->next->offset);
    for (size_t i = ledger->passed; i < ledger->inherited.count; i++)
        add_range(offset, finished, ledger->inherited.items[i].first, ledger->inherited.items[i].end);
    return true;
}

int64_t tide_kafka_ledger_lag(const tide_kafka_ledger *ledger, int64_t end)
{
    int64_t unread = end > ledger->next ? end - ledger->next : 0;
    return ledger->unfinished + unread - tide_kafka_ranges_within(ledger->inherited, ledger->next, end);
}
