/* The state of a Kafka sink. All of it belongs to the thread that polls.
 *
 * librdkafka retries temporary failures in order, but after any other it would let later records overtake.
 * The main producer is therefore set to stop at such a failure. The sink replaces it, and sends every
 * unconfirmed record again in order. Any other fatal error of a producer is handled in the same way.
 *
 * Records that are likely to fail go one at a time through the isolation producer, so that one topic cannot
 * stop the main producer again and again. A third producer compresses dead letters that are too large. */
#ifndef TIDE_KAFKA_PRODUCER_SINK_H
#define TIDE_KAFKA_PRODUCER_SINK_H

#include <sys/queue.h>

#include "kafka/client/client.h"
#include "kafka/producer/first_batch.h"

/* A record that the sink has accepted. */
typedef struct tide_kafka_pending_record {
    TAILQ_ENTRY(tide_kafka_pending_record) link;
    struct tide_kafka_topic_queue *queue;
    tide_record *record;
    struct tide_kafka_producer *producer; /* the last one that got it */
    size_t size;
    int32_t partition; /* the one that the main producer is expected to pick, or negative */
    bool sent;         /* the library has it, or has failed it */
    bool alone;        /* no other was in flight with it, so that a failure is its own */
    bool compressed;   /* it was too large, so it goes through the compressing producer */
} tide_kafka_pending_record;

TAILQ_HEAD(tide_kafka_pending_records, tide_kafka_pending_record);

typedef struct tide_kafka_topic_queue {
    LIST_ENTRY(tide_kafka_topic_queue) link;
    rd_kafka_topic_t *topic; /* of the main producer; NULL until it is used */
    struct tide_kafka_pending_records records;
    tide_kafka_pending_record *unsent; /* the next to hand to the library */
    /* The oldest record before `unsent` that waits for its partition's first batch, or NULL. */
    tide_kafka_pending_record *skipped;
    tide_room accepted;
    tide_room in_flight;
    tide_kafka_first_batches first_batches; /* of the main producer */

    bool topic_ready;     /* its topic need not be created for dead letters, or no longer */
    bool halted;          /* one failed: start again from the first once none is in flight */
    size_t isolate_count; /* how many more go through the isolation producer */
    uint32_t failures;
    int64_t retry_at_ms;
    int64_t batch_sent_ms; /* when the library was last handed records */
    int64_t active_ms;     /* when it last finished a record, got its first, or was reported as stalled */
    char name[];
} tide_kafka_topic_queue;

typedef struct tide_kafka_producer {
    tide_kafka_role role;
    tide_kafka_client *client;      /* NULL until it is needed */
    tide_kafka_client *replacement; /* takes over once no record is in flight */
    size_t in_flight;               /* records whose report is yet to come */
    rd_kafka_resp_err_t fatal;      /* of `client` */
    int64_t stopped_ms;             /* since when `client` gets no more records; 0 while it works */
    uint32_t failures;              /* since it last delivered a record */
    int64_t retry_at_ms;            /* no replacement is made sooner */
} tide_kafka_producer;

typedef struct tide_kafka_sink {
    const tide_kafka_connection *connection;
    tide_sink_host *host;
    tide_wakeup *wakeup;
    tide_kafka_producer main;
    tide_kafka_producer isolation;
    tide_kafka_producer compressing;
    tide_kafka_partitioner *partitioner; /* may be NULL */
    tide_kafka_topic_queue *looking_up;  /* whose lookup runs; may be NULL */

    LIST_HEAD(, tide_kafka_topic_queue) queues; /* the most recently used first */
    struct tide_kafka_pending_records unused;
    int64_t check_due_ms;
    uint64_t random;
    bool finished_any;
} tide_kafka_sink;

/* producer.c */

/* Makes the producer's first client, or the replacement for its current one. */
tide_status tide_kafka_producer_open(tide_kafka_sink *sink, tide_kafka_producer *producer, tide_error *error);

/* Serves its reports, and replaces its client when that is due. Fails only if no new client could work. */
tide_status tide_kafka_producer_serve(tide_kafka_sink *sink, tide_kafka_producer *producer, int64_t now_ms,
                                      tide_error *error);

/* topic_lookup.c */

/* Whether the queue, which has unsent records, must wait: for its topic to be created, or for the
 * number of its partitions. Starts that lookup if no other runs. */
bool tide_kafka_lookup_is_needed(tide_kafka_sink *sink, tide_kafka_topic_queue *queue);

/* Passes the result of a lookup that has ended to its queue. */
void tide_kafka_lookup_collect(tide_kafka_sink *sink, int64_t now_ms);

/* topic_queue.c */

/* The sink's `send`: adds the record to its topic's queue, which it creates if there is none. */
tide_status tide_kafka_queue_send(void *data, tide_record *record, tide_error *error);
void tide_kafka_queue_destroy(tide_kafka_sink *sink, tide_kafka_topic_queue *queue);
/* Drops its topic handle and partition states, which belong to the main producer's client. */
void tide_kafka_queue_forget_producer(tide_kafka_sink *sink, tide_kafka_topic_queue *queue);

/* The producer that its next record goes to. It must have a record. */
tide_kafka_producer *tide_kafka_queue_producer(tide_kafka_sink *sink, const tide_kafka_topic_queue *queue);

/* Hands the library as many records as may go now. */
void tide_kafka_queue_flush(tide_kafka_sink *sink, tide_kafka_topic_queue *queue, int64_t now_ms);

/* The delivery report callback of every producer. */
void tide_kafka_on_delivery_report(rd_kafka_t *handle, const rd_kafka_message_t *report, void *client);

#endif
