/* Shares the host's window among the partitions, and pauses one that blocks the rest. */
#include "kafka/consumer/flow_control.h"

enum {
    PAUSE_AFTER_MS = 200,
    PAUSE_FAST_AFTER_MS = 1000,
    FAST_PROGRESS = 100, /* a partition is fast if it finishes this many messages while it blocks */
};

/* Half of the window is reserved in equal parts. Any partition may use what no other has a right to. */
static void divide(size_t window, size_t partitions, size_t *reserved, size_t *common)
{
    *reserved = window / (2 * partitions) ? window / (2 * partitions) : 1;
    size_t of_others = *reserved * (partitions - 1);
    *common = window - (of_others < window / 2 ? of_others : window / 2);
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

static inline bool deliver(tide_kafka_flow_control *self, const tide_message *message, tide_room *room)
{
    tide_kafka_partition *partition = (tide_kafka_partition *)message->partition;
    /* A paused partition waits for enough room to be worth a fetch. */
    if (!room->messages || !room->bytes || !is_within_share(self, partition, partition->paused ? 2 : 1))
        return false;
    assert(partition->ownership == TIDE_KAFKA_OWNED);
    tide_message *delivered = partition->context->host->deliver(partition->context->host);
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
    return true;
}

bool tide_kafka_flow_offer(tide_kafka_flow_control *self, const tide_message *message, tide_room *room)
{
    tide_kafka_partition *partition = (tide_kafka_partition *)message->partition;
    if (deliver(self, message, room))
        return true;
    assert(!partition->waiting.buffer || partition->paused);
    partition->waiting = *message;
    self->waiting++;
    return false;
}

void tide_kafka_flow_on_drained(tide_kafka_flow_control *self)
{
    self->blocking = NULL;
}

void tide_kafka_flow_settle(tide_kafka_flow_control *self, tide_message *const *messages, size_t count,
                            bool finished)
{
    tide_kafka_buffer_pool *pool = &self->assignment->pool;
    for (size_t i = 0; i < count; i++) {
        tide_kafka_partition *partition = (tide_kafka_partition *)messages[i]->partition;
        tide_kafka_message_ref *ref = tide_kafka_ref_of(messages[i]);
        assert(partition->held.messages > 0 && partition->held.bytes >= ref->size);
        assert(self->held.messages >= partition->held.messages && self->held.bytes >= partition->held.bytes);
        partition->held.messages--;
        partition->held.bytes -= ref->size;
        self->held.messages--;
        self->held.bytes -= ref->size;
        tide_kafka_pool_release_buffer(pool, messages[i]);
        if (finished) {
            tide_kafka_tracker_finish(&partition->tracker, &ref->entry);
            tide_kafka_pool_release_ref(pool, &ref->entry);
        }
    }
}

void tide_kafka_flow_forget(tide_kafka_flow_control *self, tide_kafka_partition *partition)
{
    if (partition->waiting.buffer) {
        assert(self->waiting > 0);
        tide_kafka_pool_release_buffer(&self->assignment->pool, &partition->waiting);
        self->waiting--;
    }
    self->blocking = NULL;
}

static bool others_have_unread(const tide_kafka_partition *blocking)
{
    for (const tide_kafka_partition *other = blocking->assignment->first; other; other = other->next)
        if (other != blocking && !other->paused &&
            (other->requeued || tide_kafka_partition_end(other) > other->tracker.next))
            return true;
    return false;
}

/* Pauses the partition that blocks the queue, once it has done so for too long. Returns whether it did. */
static bool pause_if_blocking(tide_kafka_flow_control *self, tide_kafka_partition *partition, int64_t now_ms)
{
    uint64_t progress = partition->tracker.finished - self->blocking_finished;
    int64_t pause_after_ms = progress < FAST_PROGRESS ? PAUSE_AFTER_MS : PAUSE_FAST_AFTER_MS;
    if (self->blocking == partition) {
        if (now_ms - self->blocking_since_ms < pause_after_ms)
            return false;
        if (progress == 0 || others_have_unread(partition)) {
            tide_kafka_pool_copy(&self->assignment->pool, &partition->waiting);
            tide_kafka_partition_pause(partition, true);
            self->blocking = NULL;
            return true;
        }
    }
    self->blocking = partition;
    self->blocking_since_ms = now_ms;
    self->blocking_finished = partition->tracker.finished;
    return false;
}

bool tide_kafka_flow_begin(tide_kafka_flow_control *self, tide_room *room, int64_t now_ms)
{
    if (!room->messages || !room->bytes)
        return false;
    /* Only unstarted messages can be requeued, so a lone partition leaves room for one more. */
    size_t partitions = self->assignment->count > 2 ? self->assignment->count : 2;
    const tide_source_options *options = self->assignment->context->options;
    divide(options->max_in_flight, partitions, &self->reserved.messages, &self->common.messages);
    divide(options->max_in_flight_bytes, partitions, &self->reserved.bytes, &self->common.bytes);

    bool blocked = false;
    for (tide_kafka_partition *each = self->assignment->first; each && self->waiting; each = each->next) {
        if (!each->waiting.buffer)
            continue;
        if (deliver(self, &each->waiting, room)) {
            each->waiting.buffer = NULL;
            self->waiting--;
            tide_kafka_partition_pause(each, false);
        } else if (!each->paused && !pause_if_blocking(self, each, now_ms)) {
            blocked = true;
        }
    }
    return !blocked;
}
