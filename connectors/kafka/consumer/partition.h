/* The partitions that a source reads. */
#ifndef TIDE_KAFKA_CONSUMER_PARTITION_H
#define TIDE_KAFKA_CONSUMER_PARTITION_H

#include "kafka/consumer/buffer_pool.h"

/* How far a tracker had come at some moment. */
typedef struct tide_kafka_progress {
    uint64_t finished;
    int64_t next;
} tide_kafka_progress;

/* A jump back to `offset` that is being verified, unless `deadline_ms` is 0. Any seek ends that. */
typedef struct tide_kafka_reset {
    int64_t offset;
    int64_t deadline_ms;
} tide_kafka_reset;

typedef struct tide_kafka_partition {
    tide_partition base;
    struct tide_kafka_partition *next;
    rd_kafka_queue_t *queue;
    tide_kafka_offset_tracker tracker;
    int64_t known_end; /* from the last query */
    int64_t stop_at;   /* where a sweep ends */
    struct {
        int64_t offset; /* 0 also if there is none, since nothing jumps back from there */
        int64_t time_ms;
    } last_read;
    tide_kafka_reset reset;

    tide_room held;       /* by the host */
    tide_message waiting; /* fetched, but beyond the partition's share; `buffer` is NULL if there is none */
    tide_kafka_message_ref *requeued; /* the oldest message that is to be fetched again, or NULL */
    int64_t refetched;                /* how far that fetch has come */
    bool paused;
    bool denied;
    bool revoked;
    bool lost;

    tide_kafka_progress committed;
    tide_kafka_progress committing;
    bool checking;           /* the topic check in flight looks for its commit */
    bool metadata_truncated; /* the last commit had no room for all the finished ranges */

    char topic[];
} tide_kafka_partition;

typedef struct tide_kafka_source tide_kafka_source;

/* Starts a partition from its commit, or from `start` if it has none, and tells the host. `start` may be
 * TIDE_KAFKA_UNKNOWN, for the oldest message. NULL when memory runs out. */
tide_kafka_partition *tide_kafka_partition_add(tide_kafka_source *source,
                                               const rd_kafka_topic_partition_t *commit, int64_t start);

/* Tells the host, which must hold none of its messages, and frees it. */
void tide_kafka_partition_release(tide_kafka_source *source, tide_kafka_partition *partition);

/* NULL if the source does not read it. */
tide_kafka_partition *tide_kafka_partition_find(const tide_kafka_source *source, const char *topic,
                                                int32_t number);

/* Adds it to a list, with the offset that it is to be read from. */
rd_kafka_topic_partition_t *tide_kafka_partition_list(const tide_kafka_partition *partition,
                                                      tide_kafka_list *list);

/* Stops or resumes its fetching. A pause discards what the library has fetched ahead. */
void tide_kafka_partition_pause(tide_kafka_source *source, tide_kafka_partition *partition, bool paused);

/* Fetches from `offset` on, and discards what the library has fetched ahead. False if it has yet to start. */
bool tide_kafka_partition_seek(tide_kafka_source *source, tide_kafka_partition *partition, int64_t offset);

/* Notes that the log holds other messages from `offset` on than those that were read. */
void tide_kafka_partition_rewind(tide_kafka_partition *partition, int64_t offset);

/* Notes that the broker has no commit for it, and that the work done so far needs none. */
void tide_kafka_partition_forget_commit(tide_kafka_partition *partition);

/* By what is known of its log without asking; negative if nothing is. */
int64_t tide_kafka_partition_start(const tide_kafka_source *source, const tide_kafka_partition *partition);
int64_t tide_kafka_partition_end(const tide_kafka_source *source, const tide_kafka_partition *partition);

#endif
