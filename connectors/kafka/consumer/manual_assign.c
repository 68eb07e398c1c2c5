/* Looks up the source's partitions, and starts reading those that are new. */
#include "kafka/consumer/manual_assign.h"

/* How often an observer looks for new partitions and topics. */
enum {
    WHILE_MISSING_MS = 250,
    REFRESH_MS = 5000,
};

/* A partition that appears after the first look-up has only new messages, so it is read from its start. */
static void add(tide_kafka_manual_assign *self, const tide_kafka_offset_query *query, int index,
                tide_kafka_list *added)
{
    const tide_source_options *options = self->assignment->context->options;
    bool at_end = options->start_at_latest && options->mode == TIDE_READ_OBSERVE && !self->due_ms;
    int64_t start = (at_end ? query->ends : query->starts)->elems[index].offset;
    tide_kafka_partition *partition =
        tide_kafka_partition_add(self->assignment, &query->partitions->elems[index], start);
    if (!partition)
        return;
    partition->known_end = query->ends->elems[index].offset;
    if (options->mode == TIDE_READ_SWEEP) {
        partition->stop_at = partition->known_end;
        if (partition->tracker.next > partition->stop_at)
            tide_kafka_tracker_rewind(&partition->tracker, start);
    }
    if (partition->tracker.next < partition->stop_at)
        tide_kafka_partition_list(partition, added);
}

static void start_found(void *data, tide_kafka_offset_query *query)
{
    tide_kafka_manual_assign *self = data;
    tide_kafka_context *context = self->assignment->context;
    if (query->status != TIDE_OK) {
        tide_kafka_health_set_start_error(self->health, "%s; trying again", query->error.message);
        return;
    }
    if (*query->missing && context->options->mode == TIDE_READ_OBSERVE)
        tide_kafka_health_on_missing_topic(self->health, query->missing);

    tide_kafka_list *added = rd_kafka_topic_partition_list_new(0);
    for (int i = 0; i < query->partitions->cnt && context->status == TIDE_OK; i++)
        if (!tide_kafka_partition_find(self->assignment, &query->partitions->elems[i]))
            add(self, query, i, added);
    rd_kafka_resp_err_t code =
        tide_kafka_code_of(rd_kafka_incremental_assign(context->client->handle, added));
    tide_kafka_list_destroy(added);
    if (code)
        tide_kafka_fail(context, TIDE_FAILED, "kafka.fatal", "cannot start reading: %s",
                        rd_kafka_err2str(code));

    tide_kafka_health_on_started(self->health);
    int64_t wait_ms = *query->missing ? WHILE_MISSING_MS : REFRESH_MS;
    self->due_ms = context->options->mode == TIDE_READ_SWEEP ? INT64_MAX : tide_monotonic_ms() + wait_ms;
}

void tide_kafka_manual_assign_run(tide_kafka_manual_assign *self, int64_t now_ms)
{
    tide_kafka_context *context = self->assignment->context;
    unsigned flags = TIDE_KAFKA_QUERY_STARTS | TIDE_KAFKA_QUERY_ENDS |
                     (context->options->mode == TIDE_READ_SWEEP ? TIDE_KAFKA_QUERY_COMMITS : 0);
    if (now_ms >= self->due_ms && tide_kafka_may_query(context, now_ms))
        tide_kafka_start_query(context, NULL, true, flags, start_found, self);
}
