/* Asks the cluster which partitions there are, where they start and end, and what the group has committed.
 * A query borrows only its handle, so it can run as a background call. */
#ifndef TIDE_KAFKA_CONSUMER_OFFSET_QUERY_H
#define TIDE_KAFKA_CONSUMER_OFFSET_QUERY_H

#include "kafka/client/client.h"
#include "kafka/consumer/commit_metadata.h"

enum tide_kafka_query_flag {
    TIDE_KAFKA_QUERY_COMMITS = 1,
    TIDE_KAFKA_QUERY_STARTS = 2,
    TIDE_KAFKA_QUERY_ENDS = 4,
    /* Leaves out the last two, which need every leader, if each partition has a commit. */
    TIDE_KAFKA_QUERY_UNLESS_COMMITTED = 8,
};

typedef struct tide_kafka_offset_query {
    rd_kafka_t *handle;
    unsigned flags;
    int64_t deadline_ms;
    tide_kafka_list *subscription; /* whose partitions are added to those given; may be NULL */
    char *exclusion;

    tide_status status;
    tide_error error;
    int64_t ended_ms;
    bool has_commits;            /* they were read, even if a later request failed */
    tide_kafka_list *partitions; /* with their commits; an offset below 0 is none */
    tide_kafka_list *starts;     /* in the same order; NULL unless asked */
    tide_kafka_list *ends;
    char missing[256]; /* a source that has no partitions, or "" */
} tide_kafka_offset_query;

/* Queries the sources in `options`, and blocks up to the timeout. NULL when memory runs out. */
tide_kafka_offset_query *tide_kafka_query_run(tide_kafka_client *client, const tide_source_options *options,
                                              unsigned flags, int timeout_ms);

/* Queries the sources in `options` and the `partitions`, either of which may be NULL, as the client's `call`.
 * That stays idle if the query cannot be started. */
void tide_kafka_query_start(tide_kafka_client *client, tide_kafka_background_call *call,
                            const tide_source_options *options, const tide_kafka_list *partitions,
                            unsigned flags, int timeout_ms);

/* Takes a tide_kafka_offset_query, or NULL. */
void tide_kafka_query_destroy(void *query);

/* The ranges in a commit's metadata. False when memory runs out. */
bool tide_kafka_finished_ranges(const rd_kafka_topic_partition_t *commit, tide_kafka_ranges *finished);

/* What the group has yet to finish in the partition at `index`, from the commits, starts and ends. */
int64_t tide_kafka_query_lag(const tide_kafka_offset_query *query, int index);

/* Whether the group has committed to none of the partitions. */
bool tide_kafka_query_finds_new_group(const tide_kafka_offset_query *query);

#endif
