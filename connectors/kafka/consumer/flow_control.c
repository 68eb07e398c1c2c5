/* Passes messages from the prefetch queue to the host, and keeps any partition from starving the others.
 *
 * A partition that has used up its share of the window stops the queue. That is the usual back-pressure and
 * costs nothing. If it goes on while others have messages, the partition is paused, at the price of fetching
 * some of its messages again. */
#include "kafka/consumer/source.h"

enum {
    MAX_PER_POLL = 1024, /* so that handlers can start while the rest is read */
    PAUSE_AFTER_MS = 200,
    PAUSE_FAST_AFTER_MS = 1000,
    FAST_PROGRESS = 100, /* messages finished that earn a partition the long patience */
};

/* Half of the window is reserved in equal parts. Any partition may use what no other has a right to. */
static void divide(size_t window, size_t partitions, size_t *reserved, size_t *common)
{
    *reserved = window / (2 * partitions) ? window / (2 * partitions) : 1;
    size_t of_others = *reserved * (partitions - 1);
    *common = window - (of_others < window / 2 ? of_others : window / 2);
}

void tide_kafka_flow_divide(tide_kafka_source *source)
{
    tide_kafka_flow_control *self = &source->flow;
    /* Only unstarted messages can be requeued, so a lone partition leaves room for one more. */
    size_t partitions = source->partition_count > 2 ? source->partition_count : 2;
    divide(source->options->max_in_flight, partitions, &self->reserved.messages, &self->common.messages);
    divide(source->options->max_in_flight_bytes, partitions, &self->reserved.bytes, &self->common.bytes);
}

/* Whether the partition would be within its share if everything held counted `weight` times. */
static bool is_within_share(const tide_kafka_flow_control *self, const tide_kafka_partition *partition,
                            size_t weight)
{
    return (self->held.messages * weight < self->common.messages ||
            partition->held.messages * weight < self->reserved.messages) &&
           (self->held.bytes * weight < self->common.bytes ||
            partition->held.bytes * weight < self->reserved.bytes);
}

static bool deliver(tide_kafka_source *source, const tide_message *message, tide_room *room)
{
    tide_kafka_flow_control *self = &source->flow;
    tide_kafka_partition *partition = (tide_kafka_partition *)message->partition;
    /* A paused partition waits for enough room to be worth a fetch. */
    if (!room->messages || !room->bytes || !is_within_share(self, partition, partition->paused ? 2 : 1))
        return false;
    tide_message *delivered = source->host->deliver(source->host);
    if (!delivered)
        return false;

    size_t size = tide_kafka_ref_of(message)->size;
    *delivered = *message;
    room->messages--;
    room->bytes -= size < room->bytes ? size : room->bytes;
    partition->held.messages++;
    partition->held.bytes += size;
    self->held.messages++;
    self->held.bytes += size;
    source->has_events = true;
    return true;
}

void tide_kafka_flow_settle(tide_kafka_source *source, tide_message *message, bool finished)
{
    tide_kafka_partition *partition = (tide_kafka_partition *)message->partition;
    tide_kafka_message_ref *ref = tide_kafka_ref_of(message);
    partition->held.messages--;
    partition->held.bytes -= ref->size;
    source->flow.held.messages--;
    source->flow.held.bytes -= ref->size;
    tide_kafka_pool_release_buffer(&source->pool, message);
    if (finished) {
        tide_kafka_tracker_finish(&partition->tracker, &ref->entry);
        tide_kafka_pool_release_ref(&source->pool, &ref->entry);
    }
}

static void wake_fetchers(tide_kafka_source *source)
{
    source->flow.taken = (tide_room){0};
    tide_kafka_compat_wake_fetchers(source->client);
}

void tide_kafka_flow_restart(tide_kafka_source *source)
{
    source->flow.discarding = true;
    tide_kafka_pool_skip(&source->pool, SIZE_MAX);
    wake_fetchers(source);
}

void tide_kafka_flow_forget(tide_kafka_source *source, tide_kafka_partition *partition)
{
    tide_kafka_flow_control *self = &source->flow;
    if (partition->waiting.buffer) {
        tide_kafka_pool_release_buffer(&source->pool, &partition->waiting);
        self->waiting--;
    }
    self->recent = NULL;
    self->blocking = NULL;
}

static bool others_have_unread(const tide_kafka_source *source, const tide_kafka_partition *blocking)
{
    for (const tide_kafka_partition *other = source->partitions; other; other = other->next)
        if (other != blocking && !other->paused &&
            (other->requeued || tide_kafka_partition_end(source, other) > other->tracker.next))
            return true;
    return false;
}

/* Pauses the partition that stops the queue, once it has done so for too long. Returns whether it did. */
static bool pause_if_blocking(tide_kafka_source *source, tide_kafka_partition *partition, int64_t now_ms)
{
    tide_kafka_flow_control *self = &source->flow;
    uint64_t progress = partition->tracker.finished - self->blocking_finished;
    if (self->blocking == partition) {
        if (now_ms - self->blocking_since_ms <
            (progress < FAST_PROGRESS ? PAUSE_AFTER_MS : PAUSE_FAST_AFTER_MS))
            return false;
        if (progress == 0 || others_have_unread(source, partition)) {
            tide_kafka_pool_copy(&source->pool, &partition->waiting);
            tide_kafka_partition_pause(source, partition, true);
            self->blocking = NULL;
            return true;
        }
    }
    self->blocking = partition;
    self->blocking_since_ms = now_ms;
    self->blocking_finished = partition->tracker.finished;
    return false;
}

/* Returns whether the queue may be read on. */
static bool deliver_waiting(tide_kafka_source *source, tide_room *room, int64_t now_ms)
{
    bool clear = true;
    for (tide_kafka_partition *partition = source->partitions; partition; partition = partition->next) {
        if (!partition->waiting.buffer)
            continue;
        if (deliver(source, &partition->waiting, room)) {
            partition->waiting.buffer = NULL;
            source->flow.waiting--;
            tide_kafka_partition_pause(source, partition, false);
        } else if (!partition->paused && !pause_if_blocking(source, partition, now_ms)) {
            clear = false;
        }
    }
    return clear;
}

bool tide_kafka_flow_run(tide_kafka_source *source, tide_room room, int64_t now_ms)
{
    tide_kafka_flow_control *self = &source->flow;
    if (!room.messages || !room.bytes || (self->waiting && !deliver_waiting(source, &room, now_ms)) ||
        !tide_kafka_topic_check_allows_reading(source, now_ms))
        return false;

    size_t count = 0;
    bool drained = false;
    for (; count < MAX_PER_POLL && room.messages && room.bytes && source->status == TIDE_OK; count++) {
        rd_kafka_message_t *fetched = rd_kafka_consume_queue(self->queue, 0);
        if ((drained = !fetched))
            break;
        self->taken.messages++;
        self->taken.bytes += fetched->len;

        tide_message message;
        if (tide_kafka_admit(source, fetched, &message) && !deliver(source, &message, &room)) {
            ((tide_kafka_partition *)message.partition)->waiting = message;
            self->waiting++;
            break;
        }
    }

    /* A full queue cannot be emptied without passing several of these marks. */
    if (self->taken.messages >= self->wake_after.messages || self->taken.bytes >= self->wake_after.bytes ||
        (drained && self->discarding))
        wake_fetchers(source);
    if (drained) {
        self->discarding = false;
        self->blocking = NULL;
    }
    return count == MAX_PER_POLL;
}
