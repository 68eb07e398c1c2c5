/* Adds, pauses, seeks and releases partitions, and reads their prefetch queue. */
#include "kafka/consumer/partition.h"

#include <stdio.h>
#include <stdlib.h>

#define SEEK_TIMEOUT_MS 5000

static tide_kafka_partition *find(const tide_kafka_assignment *assignment, const char *topic, int32_t number)
{
    tide_kafka_partition *partition = assignment->first;
    while (partition && (partition->base.number != number || strcmp(partition->topic, topic) != 0))
        partition = partition->next;
    return partition;
}

void tide_kafka_prefetch_open(tide_kafka_assignment *self)
{
    tide_kafka_client *client = self->context->client;
    const rd_kafka_conf_t *conf = rd_kafka_conf(client->handle);
    assert(self->count == 0);
    self->wake_after.messages = tide_kafka_property_number(conf, "queued.min.messages") / 4 + 1;
    self->wake_after.bytes = tide_kafka_property_number(conf, "queued.max.messages.kbytes") * 1000 / 4 + 1;
    self->queue = rd_kafka_queue_new(client->handle);
    tide_kafka_client_watch_queue(client, self->queue);
}

rd_kafka_message_t *tide_kafka_prefetch_take(tide_kafka_assignment *self, tide_kafka_partition **partition)
{
    rd_kafka_message_t *fetched = rd_kafka_consume_queue(self->queue, 0);
    if (!fetched)
        return NULL;
    self->taken.messages++;
    self->taken.bytes += fetched->len;
    if (!self->recent || self->recent_topic != fetched->rkt ||
        self->recent->base.number != fetched->partition) {
        tide_kafka_partition *found =
            fetched->rkt ? find(self, rd_kafka_topic_name(fetched->rkt), fetched->partition) : NULL;
        self->recent = found && found->ownership == TIDE_KAFKA_OWNED ? found : NULL;
        self->recent_topic = fetched->rkt;
    }
    *partition = self->recent;
    return fetched;
}

static void wake_fetchers(tide_kafka_assignment *self)
{
    self->taken = (tide_room){0};
    tide_kafka_compat_wake_fetchers(self->context->client);
}

/* `wake_after` is a quarter of the queue, so emptying a full queue wakes the fetchers several times. */
void tide_kafka_prefetch_refill(tide_kafka_assignment *self, bool drained)
{
    if (self->taken.messages >= self->wake_after.messages || self->taken.bytes >= self->wake_after.bytes ||
        (drained && self->discarding))
        wake_fetchers(self);
    self->discarding &= !drained;
}

void tide_kafka_prefetch_restart(tide_kafka_assignment *self)
{
    self->discarding = true;
    tide_kafka_pool_skip(&self->pool, SIZE_MAX);
    wake_fetchers(self);
}

tide_kafka_partition *tide_kafka_partition_add(tide_kafka_assignment *assignment,
                                               const rd_kafka_topic_partition_t *commit, int64_t start)
{
    size_t topic_size = strlen(commit->topic) + 1;
    tide_kafka_partition *self = calloc(1, sizeof *self + topic_size);
    tide_kafka_ranges finished;
    if (!self || !tide_kafka_finished_ranges(commit, &finished)) {
        free(self);
        tide_kafka_fail_no_memory(assignment->context);
        return NULL;
    }
    self->base.source = memcpy(self->topic, commit->topic, topic_size);
    self->base.number = commit->partition;
    snprintf(self->label, sizeof self->label, "%s [%d]", commit->topic, (int)commit->partition);
    self->context = assignment->context;
    self->assignment = assignment;
    self->known_end = TIDE_KAFKA_UNKNOWN;
    self->stop_at = INT64_MAX;
    self->committed.next = commit->offset >= 0 ? commit->offset : TIDE_KAFKA_UNKNOWN;
    tide_kafka_tracker_init(&self->tracker, commit->offset >= 0 ? commit->offset : start, finished);
    self->committing.next = self->tracker.next;

    /* A revocation ends the forwarding, so each assignment sets it up again. */
    self->queue = rd_kafka_queue_get_partition(self->context->client->handle, self->topic, commit->partition);
    if (self->queue)
        rd_kafka_queue_forward(self->queue, assignment->queue);

    self->next = assignment->first;
    assignment->first = self;
    assignment->count++;
    self->context->host->assigned(self->context->host, &self->base);
    return self;
}

tide_kafka_partition *tide_kafka_partition_find(const tide_kafka_assignment *assignment,
                                                const rd_kafka_topic_partition_t *item)
{
    return find(assignment, item->topic, item->partition);
}

bool tide_kafka_partition_revoke(tide_kafka_partition *self, tide_kafka_ownership ownership)
{
    if (self->ownership >= ownership)
        return false;
    self->ownership = ownership;
    self->assignment->recent = NULL;
    return true;
}

void tide_kafka_partition_release(tide_kafka_partition *self)
{
    tide_kafka_assignment *assignment = self->assignment;
    assert(self->held.messages == 0 && self->held.bytes == 0 && !self->waiting.buffer);
    tide_kafka_partition_pause(self, false); /* or it would still be paused when it is assigned again */
    self->context->host->released(self->context->host, &self->base);

    tide_kafka_partition **link = &assignment->first;
    while (*link != self)
        link = &(*link)->next;
    *link = self->next;
    assignment->count--;
    assert((assignment->count == 0) == (assignment->first == NULL));
    assignment->recent = NULL;

    while (self->tracker.unfinished > 0) {
        tide_kafka_tracker_entry *entry = self->tracker.ring.next;
        tide_kafka_tracker_finish(&self->tracker, entry);
        tide_kafka_pool_release_ref(&assignment->pool, entry);
    }
    tide_kafka_tracker_destroy(&self->tracker);
    if (self->queue)
        rd_kafka_queue_destroy(self->queue);
    free(self);
}

rd_kafka_topic_partition_t *tide_kafka_partition_list(const tide_kafka_partition *self, tide_kafka_list *list)
{
    rd_kafka_topic_partition_t *item =
        rd_kafka_topic_partition_list_add(list, self->topic, self->base.number);
    item->offset = self->tracker.next >= 0 ? self->tracker.next : RD_KAFKA_OFFSET_BEGINNING;
    return item;
}

void tide_kafka_partition_pause(tide_kafka_partition *self, bool paused)
{
    if (self->paused == paused) /* a needless resume can rewind it; see compat.c */
        return;
    self->paused = paused;
    tide_kafka_list *list = rd_kafka_topic_partition_list_new(1);
    tide_kafka_partition_list(self, list);
    (paused ? rd_kafka_pause_partitions : rd_kafka_resume_partitions)(self->context->client->handle, list);
    tide_kafka_list_destroy(list);
    tide_kafka_prefetch_restart(self->assignment);
}

/* The library's own thread answers, so this waits for no broker. */
bool tide_kafka_partition_seek(tide_kafka_partition *self, int64_t offset)
{
    rd_kafka_topic_t *topic = rd_kafka_topic_new(self->context->client->handle, self->topic, NULL);
    if (!topic)
        return false;
    rd_kafka_resp_err_t code = rd_kafka_seek(topic, self->base.number, offset, SEEK_TIMEOUT_MS);
    rd_kafka_topic_destroy(topic);
    self->reset.deadline_ms = 0;
    tide_kafka_prefetch_restart(self->assignment);
    return code == RD_KAFKA_RESP_ERR_NO_ERROR;
}

void tide_kafka_partition_rewind(tide_kafka_partition *self, int64_t offset)
{
    tide_kafka_tracker_rewind(&self->tracker, offset);
    self->known_end = TIDE_KAFKA_UNKNOWN;
    self->last_read_offset = 0;
}

tide_kafka_range tide_kafka_partition_watermarks(const tide_kafka_partition *self)
{
    tide_kafka_range log = {TIDE_KAFKA_UNKNOWN, TIDE_KAFKA_UNKNOWN};
    rd_kafka_get_watermark_offsets(self->context->client->handle, self->topic, self->base.number, &log.first,
                                   &log.end);
    return log;
}

int64_t tide_kafka_partition_end(const tide_kafka_partition *self)
{
    int64_t end = tide_kafka_max(tide_kafka_partition_watermarks(self).end, self->known_end);
    return tide_kafka_min(end, self->stop_at);
}
