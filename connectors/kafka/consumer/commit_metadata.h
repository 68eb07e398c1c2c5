/* The text that a commit carries: which offsets above the committed one are finished.
 * docs/kafka.md defines the format. */
#ifndef TIDE_KAFKA_CONSUMER_COMMIT_METADATA_H
#define TIDE_KAFKA_CONSUMER_COMMIT_METADATA_H

#include <tidemill/core.h>

/* A broker's default `offset.metadata.max.bytes`. */
#define TIDE_KAFKA_METADATA_LIMIT 4096

typedef struct tide_kafka_range {
    int64_t first;
    int64_t end; /* one past the last */
} tide_kafka_range;

/* In ascending order; none is empty, and no two touch. The holder frees `items`. */
typedef struct tide_kafka_ranges {
    tide_kafka_range *items;
    size_t count;
} tide_kafka_ranges;

/* Writes at most `limit` characters, with no terminator, and returns how many. The ranges lie above
 * `offset`. `*complete` is false if the highest had to be left out. */
size_t tide_kafka_metadata_write(char *text, size_t limit, int64_t offset, tide_kafka_ranges finished,
                                 bool *complete);

/* Text that is foreign, damaged or written for another offset gives no ranges. False when memory runs out. */
bool tide_kafka_metadata_read(tide_bytes text, int64_t offset, tide_kafka_ranges *finished);

/* How many offsets from `first` up to `end` the ranges hold. */
int64_t tide_kafka_ranges_within(tide_kafka_ranges ranges, int64_t first, int64_t end);

#endif
