/* Asks the cluster which partitions there are, where they start and end, and what the group has committed.
 * A survey borrows only its handle, so it can run as an errand. */
#ifndef TIDE_KAFKA_CONSUMER_OFFSET_QUERY_H
#define TIDE_KAFKA_CONSUMER_OFFSET_QUERY_H

#include <tidemill/sys/source.h>

#include "kafka/consumer/commit_metadata.h"
#include "kafka/library.h"

enum tide_kafka_question {
    TIDE_KAFKA_ASK_COMMITS = 1,
    TIDE_KAFKA_ASK_STARTS = 2,
    TIDE_KAFKA_ASK_ENDS = 4,
    /* Leaves out the last two, which need every leader, if each partition has a commit. */
    TIDE_KAFKA_ASK_UNLESS_COMMITTED = 8,
};

typedef struct tide_kafka_survey {
    rd_kafka_t *handle;
    unsigned questions;
    int64_t deadline_ms;
    tide_kafka_list *subscription; /* whose partitions are added to those given; may be NULL */
    char *exclusion;

    tide_status status;
    tide_error error;
    int64_t ended_ms;
    bool has_commits;            /* they were read, even if a later question failed */
    tide_kafka_list *partitions; /* with their commits; an offset below 0 is none */
    tide_kafka_list *starts;     /* in the same order; NULL unless asked */
    tide_kafka_list *ends;
    char missing[256]; /* a source that has no partitions, or "" */
} tide_kafka_survey;

/* About the sources in `options` and the `partitions`; either may be NULL. NULL when memory runs out. */
tide_kafka_survey *tide_kafka_survey_create(rd_kafka_t *handle, const tide_source_options *options,
                                            const tide_kafka_list *partitions, unsigned questions,
                                            int timeout_ms);

/* Blocks, up to the timeout. These two take a tide_kafka_survey, in the form that an errand wants. */
void tide_kafka_survey_run(void *survey);
void tide_kafka_survey_destroy(void *survey);

/* The ranges in a commit's metadata. False when memory runs out. */
bool tide_kafka_finished_in(const rd_kafka_topic_partition_t *commit, tide_kafka_ranges *finished);

/* What the group has yet to finish in the partition at `index`, from the answers to all three questions. */
int64_t tide_kafka_survey_lag(const tide_kafka_survey *survey, int index);

/* Whether the group has committed to none of the partitions. */
bool tide_kafka_survey_finds_new_group(const tide_kafka_survey *survey);

#endif
