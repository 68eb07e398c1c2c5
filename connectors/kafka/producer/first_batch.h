/* Keeps a producer's first batch to each partition apart from its second.
 *
 * A broker accepts any sequence number from a producer that it has not seen in that partition. If it refuses
 * the first batch while the second is in flight, the second overtakes it, and librdkafka can even report the
 * first as delivered. Every new producer starts in that state. */
#ifndef TIDE_KAFKA_PRODUCER_FIRST_BATCH_H
#define TIDE_KAFKA_PRODUCER_FIRST_BATCH_H

#include "kafka/library.h"

typedef int32_t tide_kafka_partitioner(const rd_kafka_topic_t *topic, const void *key, size_t key_size,
                                       int32_t partition_count, void *topic_data, void *record_data);

/* For one producer and one topic. Zeroed, it knows nothing. */
typedef struct tide_kafka_first_batches {
    int32_t partition_count; /* 0 until it is looked up */
    bool any_stored;
    int32_t capacity;
    unsigned char *states; /* by partition */
} tide_kafka_first_batches;

/* The function that the library applies to keys; NULL if keys do not decide the partition. */
tide_kafka_partitioner *tide_kafka_partitioner_of(const rd_kafka_conf_t *conf);

/* Whether a record may be sent to the partition now. If so, `tide_kafka_first_batches_end` must follow, once
 * its report has come or the library has refused it. A negative partition stands for an unknown one.
 * That function returns true if records that were told to wait may now be sent. */
bool tide_kafka_first_batches_begin(tide_kafka_first_batches *batches, int32_t partition);
bool tide_kafka_first_batches_end(tide_kafka_first_batches *batches, int32_t partition);

/* Takes a report of success, for a record that was or was not `alone` in flight to its topic. False if the
 * broker may not have the record, which must then be sent again. */
bool tide_kafka_first_batches_confirm(tide_kafka_first_batches *batches, const rd_kafka_message_t *report,
                                      bool alone);

/* Frees its memory, and leaves it zeroed. */
void tide_kafka_first_batches_clear(tide_kafka_first_batches *batches);

#endif
