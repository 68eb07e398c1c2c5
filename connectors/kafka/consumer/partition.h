/* The partitions that a source reads. They share one prefetch queue and one buffer pool, so that memory does
 * not grow with their number. */
#ifndef TIDE_KAFKA_CONSUMER_PARTITION_H
#define TIDE_KAFKA_CONSUMER_PARTITION_H

#include "kafka/consumer/buffer_pool.h"
#include "kafka/consumer/context.h"
#include "kafka/topics.h"

/* A partition moves only down this list. */
typedef enum tide_kafka_ownership {
    TIDE_KAFKA_OWNED = 0,
    TIDE_KAFKA_REVOKING, /* the host finishes what runs, and a last commit follows */
    TIDE_KAFKA_LOST,     /* another member may own it already, so nothing is committed */
} tide_kafka_ownership;

/* How far a tracker had come at some moment. */
typedef struct tide_kafka_progress {
    uint64_t finished;
    int64_t next;
} tide_kafka_progress;

/* An offset reset to `offset` that is being verified, unless `deadline_ms` is 0. Any seek ends that. */
typedef struct tide_kafka_reset {
    int64_t offset;
    int64_t deadline_ms;
} tide_kafka_reset;

typedef struct tide_kafka_partition {
    tide_partition base;
    struct tide_kafka_partition *next;
    tide_kafka_context *context;
    struct tide_kafka_assignment *assignment;
    rd_kafka_queue_t *queue;
    tide_kafka_ownership ownership;
    bool paused;
    tide_kafka_offset_tracker tracker;
    int64_t known_end; /* from the last query */
    int64_t stop_at;   /* where a sweep ends */

    int64_t last_read_offset; /* 0 also if there is none, since no reset goes below that */
    int64_t last_read_time_ms;
    tide_kafka_reset reset;
    bool denied; /* the broker has denied the last fetch */

    tide_room held;       /* by the host */
    tide_message waiting; /* fetched, but beyond the partition's share; `buffer` is NULL if there is none */
    tide_kafka_message_ref *requeued; /* the oldest message that is to be fetched again, or NULL */
    int64_t refetched;                /* how far that fetch has come */

    tide_kafka_progress committed;
    tide_kafka_progress committing;
    bool metadata_truncated; /* the last commit had no room for all the finished ranges */
    bool checking;           /* the running topic check looks for its commit */

    char label[TIDE_KAFKA_LONGEST_TOPIC + 16]; /* "topic [number]", for the log */
    char topic[];
} tide_kafka_partition;

typedef struct tide_kafka_assignment {
    tide_kafka_context *context;
    tide_kafka_partition *first;
    size_t count;
    tide_kafka_buffer_pool pool;

    rd_kafka_queue_t *queue;
    tide_kafka_partition *recent; /* with `recent_topic`, it saves most messages a search */
    const rd_kafka_topic_t *recent_topic;
    tide_room taken; /* from the queue since the fetchers were last woken */
    tide_room wake_after;
    bool discarding; /* the queue may be full of messages that will never come out of it */
} tide_kafka_assignment;

/* Creates the prefetch queue of the current client. Destroy it before that client. */
void tide_kafka_prefetch_open(tide_kafka_assignment *self);

/* Returns the next item, or NULL. `*partition` is NULL if the source no longer reads the item's partition.
 * Call tide_kafka_prefetch_refill after a run of these; `drained` says that the last one returned NULL. */
rd_kafka_message_t *tide_kafka_prefetch_take(tide_kafka_assignment *self, tide_kafka_partition **partition);
void tide_kafka_prefetch_refill(tide_kafka_assignment *self, bool drained);

/* Gets fetching going again after a pause, a resumption, a seek or a rebalance. */
void tide_kafka_prefetch_restart(tide_kafka_assignment *self);

/* Starts a partition from its commit, or from `start` if it has none, and tells the host. `start` may be
 * TIDE_KAFKA_UNKNOWN, for the oldest message. Fails the source and returns NULL when memory runs out. */
tide_kafka_partition *tide_kafka_partition_add(tide_kafka_assignment *assignment,
                                               const rd_kafka_topic_partition_t *commit, int64_t start);

/* NULL if the source does not read it. */
tide_kafka_partition *tide_kafka_partition_find(const tide_kafka_assignment *assignment,
                                                const rd_kafka_topic_partition_t *item);

/* Drops its items from the prefetch queue from now on. Returns whether its ownership has changed. */
bool tide_kafka_partition_revoke(tide_kafka_partition *self, tide_kafka_ownership ownership);

/* Tells the host and frees the partition. None of its messages may be held or waiting. */
void tide_kafka_partition_release(tide_kafka_partition *self);

/* Adds it to a list, with the offset that it is to be read from. */
rd_kafka_topic_partition_t *tide_kafka_partition_list(const tide_kafka_partition *self,
                                                      tide_kafka_list *list);

/* A pause and a seek discard what the library has prefetched. A seek fails if fetching has yet to start. */
void tide_kafka_partition_pause(tide_kafka_partition *self, bool paused);
bool tide_kafka_partition_seek(tide_kafka_partition *self, int64_t offset);

/* Notes that the log holds other messages from `offset` on than those that were read. */
void tide_kafka_partition_rewind(tide_kafka_partition *self, int64_t offset);

/* The log's watermarks as of the last fetch, and the best known end of what is to be read. Neither asks the
 * broker, and an unknown offset is negative. */
tide_kafka_range tide_kafka_partition_watermarks(const tide_kafka_partition *self);
int64_t tide_kafka_partition_end(const tide_kafka_partition *self);

#endif
