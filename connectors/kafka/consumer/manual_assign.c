/* Finds the partitions of an observer or a sweep, which no group hands to them. */
#include "kafka/consumer/source.h"

/* How often an observer looks for new partitions and topics. */
enum {
    WHILE_MISSING_MS = 250,
    REFRESH_MS = 5000,
};

static tide_kafka_partition *add(tide_kafka_source *source, const tide_kafka_offset_query *query, int index)
{
    int64_t start = (source->from_latest ? query->ends : query->starts)->elems[index].offset;
    tide_kafka_partition *partition =
        tide_kafka_partition_add(source, &query->partitions->elems[index], start);
    if (!partition)
        return NULL;
    partition->known_end = query->ends->elems[index].offset;
    if (source->options->mode == TIDE_READ_SWEEP) {
        partition->stop_at = partition->known_end;
        if (partition->tracker.next > partition->stop_at)
            tide_kafka_tracker_rewind(&partition->tracker, start);
    }
    return partition;
}

static void start_found(tide_kafka_source *source, tide_kafka_offset_query *query)
{
    if (query->status != TIDE_OK) {
        tide_kafka_health_set_start_error(source, "%s; trying again", query->error.message);
        return;
    }
    if (*query->missing && source->options->mode == TIDE_READ_OBSERVE)
        tide_kafka_health_on_missing_topic(source, query->missing);

    tide_kafka_list *added = rd_kafka_topic_partition_list_new(0);
    for (int i = 0; i < query->partitions->cnt && source->status == TIDE_OK; i++) {
        const rd_kafka_topic_partition_t *found = &query->partitions->elems[i];
        if (tide_kafka_partition_find(source, found->topic, found->partition))
            continue;
        const tide_kafka_partition *partition = add(source, query, i);
        if (!partition)
            source->status = tide_error_no_memory(&source->error);
        else if (partition->tracker.next < partition->stop_at)
            tide_kafka_partition_list(partition, added);
    }
    rd_kafka_resp_err_t code = tide_kafka_code_of(rd_kafka_incremental_assign(source->client->handle, added));
    tide_kafka_list_destroy(added);
    if (code)
        source->status = tide_error_set(&source->error, TIDE_FAILED, "kafka.fatal",
                                        "cannot start reading: %s", rd_kafka_err2str(code));

    source->from_latest = false;
    source->health.started = true;
    source->health.start_error[0] = '\0';
    source->query_due_ms = source->options->mode == TIDE_READ_SWEEP
                               ? INT64_MAX
                               : tide_monotonic_ms() + (*query->missing ? WHILE_MISSING_MS : REFRESH_MS);
}

void tide_kafka_manual_assign_run(tide_kafka_source *source, int64_t now_ms)
{
    unsigned commits = source->options->mode == TIDE_READ_SWEEP ? TIDE_KAFKA_QUERY_COMMITS : 0;
    if (tide_kafka_may_query(source, now_ms))
        tide_kafka_start_query(source, NULL, true, commits | TIDE_KAFKA_QUERY_STARTS | TIDE_KAFKA_QUERY_ENDS,
                               start_found);
}
