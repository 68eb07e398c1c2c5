/* The life of a partition within a source. */
#include <stdlib.h>

#include "kafka/consumer/source.h"

#define SEEK_TIMEOUT_MS 5000

tide_kafka_partition *tide_kafka_partition_add(tide_kafka_source *source,
                                               const rd_kafka_topic_partition_t *commit, int64_t start)
{
    size_t topic_size = strlen(commit->topic) + 1;
    tide_kafka_partition *partition = calloc(1, sizeof *partition + topic_size);
    tide_kafka_ranges finished;
    if (!partition || !tide_kafka_finished_ranges(commit, &finished)) {
        free(partition);
        return NULL;
    }
    partition->base.source = memcpy(partition->topic, commit->topic, topic_size);
    partition->base.number = commit->partition;
    partition->known_end = TIDE_KAFKA_UNKNOWN;
    partition->stop_at = INT64_MAX;
    partition->committed.next = commit->offset >= 0 ? commit->offset : TIDE_KAFKA_UNKNOWN;
    tide_kafka_tracker_init(&partition->tracker, commit->offset >= 0 ? commit->offset : start, finished);
    partition->committing.next = partition->tracker.next;

    /* A revocation ends the forwarding, so each assignment sets it up anew. */
    partition->queue = rd_kafka_queue_get_partition(source->client->handle, commit->topic, commit->partition);
    if (partition->queue)
        rd_kafka_queue_forward(partition->queue, source->flow.queue);

    partition->next = source->partitions;
    source->partitions = partition;
    source->partition_count++;
    tide_kafka_flow_divide(source);
    source->host->assigned(source->host, &partition->base);
    return partition;
}

void tide_kafka_partition_release(tide_kafka_source *source, tide_kafka_partition *partition)
{
    tide_kafka_flow_forget(source, partition);
    tide_kafka_partition_pause(source, partition, false); /* or it would still be paused when it comes back */
    source->host->released(source->host, &partition->base);

    tide_kafka_partition **link = &source->partitions;
    while (*link != partition)
        link = &(*link)->next;
    *link = partition->next;
    source->partition_count--;
    tide_kafka_flow_divide(source);

    tide_kafka_offset_tracker *tracker = &partition->tracker;
    while (tracker->unfinished > 0) {
        tide_kafka_tracker_entry *entry = tracker->ring.next;
        tide_kafka_tracker_finish(tracker, entry);
        tide_kafka_pool_release_ref(&source->pool, entry);
    }
    tide_kafka_tracker_destroy(tracker);
    if (partition->queue)
        rd_kafka_queue_destroy(partition->queue);
    free(partition);
}

tide_kafka_partition *tide_kafka_partition_find(const tide_kafka_source *source, const char *topic,
                                                int32_t number)
{
    tide_kafka_partition *partition = source->partitions;
    while (partition && (partition->base.number != number || strcmp(partition->topic, topic) != 0))
        partition = partition->next;
    return partition;
}

rd_kafka_topic_partition_t *tide_kafka_partition_list(const tide_kafka_partition *partition,
                                                      tide_kafka_list *list)
{
    rd_kafka_topic_partition_t *item =
        rd_kafka_topic_partition_list_add(list, partition->topic, partition->base.number);
    item->offset = partition->tracker.next >= 0 ? partition->tracker.next : RD_KAFKA_OFFSET_BEGINNING;
    return item;
}

void tide_kafka_partition_pause(tide_kafka_source *source, tide_kafka_partition *partition, bool paused)
{
    if (partition->paused == paused) /* a needless resume can rewind it; see compat.c */
        return;
    partition->paused = paused;
    tide_kafka_list *list = rd_kafka_topic_partition_list_new(1);
    tide_kafka_partition_list(partition, list);
    (paused ? rd_kafka_pause_partitions : rd_kafka_resume_partitions)(source->client->handle, list);
    tide_kafka_list_destroy(list);
    tide_kafka_flow_restart(source);
}

/* The library's own thread answers, so this waits for no broker. */
bool tide_kafka_partition_seek(tide_kafka_source *source, tide_kafka_partition *partition, int64_t offset)
{
    rd_kafka_topic_t *topic = rd_kafka_topic_new(source->client->handle, partition->topic, NULL);
    if (!topic)
        return false;
    rd_kafka_resp_err_t code = rd_kafka_seek(topic, partition->base.number, offset, SEEK_TIMEOUT_MS);
    rd_kafka_topic_destroy(topic);
    partition->reset.deadline_ms = 0;
    tide_kafka_flow_restart(source);
    return code == RD_KAFKA_RESP_ERR_NO_ERROR;
}

void tide_kafka_partition_rewind(tide_kafka_partition *partition, int64_t offset)
{
    tide_kafka_tracker_rewind(&partition->tracker, offset);
    partition->known_end = TIDE_KAFKA_UNKNOWN;
    partition->last_read.offset = 0;
}

void tide_kafka_partition_forget_commit(tide_kafka_partition *partition)
{
    partition->committed = (tide_kafka_progress){partition->tracker.finished, TIDE_KAFKA_UNKNOWN};
    partition->committing = partition->committed;
}

int64_t tide_kafka_partition_start(const tide_kafka_source *source, const tide_kafka_partition *partition)
{
    int64_t start = TIDE_KAFKA_UNKNOWN;
    int64_t end = TIDE_KAFKA_UNKNOWN;
    rd_kafka_get_watermark_offsets(source->client->handle, partition->topic, partition->base.number, &start,
                                   &end);
    return start;
}

int64_t tide_kafka_partition_end(const tide_kafka_source *source, const tide_kafka_partition *partition)
{
    int64_t start = TIDE_KAFKA_UNKNOWN;
    int64_t end = TIDE_KAFKA_UNKNOWN;
    rd_kafka_get_watermark_offsets(source->client->handle, partition->topic, partition->base.number, &start,
                                   &end);
    return tide_kafka_min(tide_kafka_max(end, partition->known_end), partition->stop_at);
}
