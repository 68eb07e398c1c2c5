/* What is finished in one partition.
 *
 * It lists only the unfinished offsets. Every other offset that was read past is finished or holds no
 * message, so neither gaps in the log nor any amount of work behind a stuck message take up room. */
#ifndef TIDE_KAFKA_CONSUMER_OFFSET_TRACKER_H
#define TIDE_KAFKA_CONSUMER_OFFSET_TRACKER_H

#include "kafka/consumer/commit_metadata.h"

#define TIDE_KAFKA_UNKNOWN (-1)

/* The caller's memory, which stays in place until the entry is finished. */
typedef struct tide_kafka_tracker_entry {
    struct tide_kafka_tracker_entry *previous;
    struct tide_kafka_tracker_entry *next;
    int64_t offset;
} tide_kafka_tracker_entry;

typedef struct tide_kafka_offset_tracker {
    tide_kafka_tracker_entry ring; /* heads the unfinished entries, in order of offset */
    int64_t unfinished;
    uint64_t finished;           /* entries, since the tracker began */
    int64_t next;                /* all below it has been read; TIDE_KAFKA_UNKNOWN until a start is known */
    tide_kafka_ranges inherited; /* what earlier owners finished */
    size_t passed;               /* how many of those lie wholly below `next` */
} tide_kafka_offset_tracker;

/* Takes over `inherited`. */
void tide_kafka_tracker_init(tide_kafka_offset_tracker *tracker, int64_t start, tide_kafka_ranges inherited);
void tide_kafka_tracker_destroy(tide_kafka_offset_tracker *tracker);

/* Notes that nothing below `offset` is left to read. */
void tide_kafka_tracker_advance(tide_kafka_offset_tracker *tracker, int64_t offset);

/* Whether an earlier owner finished the offset, which is not below `next`. */
bool tide_kafka_tracker_inherits(const tide_kafka_offset_tracker *tracker, int64_t offset);

/* Lists an offset, which is not below `next`, as unfinished. */
void tide_kafka_tracker_add(tide_kafka_offset_tracker *tracker, tide_kafka_tracker_entry *entry,
                            int64_t offset);
void tide_kafka_tracker_finish(tide_kafka_offset_tracker *tracker, tide_kafka_tracker_entry *entry);

/* Puts `replacement` in the place of an unfinished entry. */
void tide_kafka_tracker_replace(tide_kafka_tracker_entry *entry, tide_kafka_tracker_entry *replacement);

/* The log was cut back, and what comes from `offset` on is new. Entries from there on no longer count, though
 * they may still be finished. */
void tide_kafka_tracker_rewind(tide_kafka_offset_tracker *tracker, int64_t offset);

/* What to commit: the lowest unfinished offset, and the ranges above it, which the caller frees. False when
 * memory runs out. */
bool tide_kafka_tracker_summarize(const tide_kafka_offset_tracker *tracker, int64_t *offset,
                                  tide_kafka_ranges *finished);

/* How much is unfinished or unread in a log that ends at `end`. */
int64_t tide_kafka_tracker_lag(const tide_kafka_offset_tracker *tracker, int64_t end);

#endif
