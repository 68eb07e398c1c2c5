/* Seeks a partition to its requeued messages, and back again. */
#include "kafka/consumer/requeue.h"

#include <inttypes.h>

/* The first requeued message from `entry` on, or NULL. */
static tide_kafka_message_ref *find_requeued(tide_kafka_partition *partition, tide_kafka_tracker_entry *entry)
{
    while (entry != &partition->tracker.ring && !((tide_kafka_message_ref *)entry)->requeued)
        entry = entry->next;
    return entry == &partition->tracker.ring ? NULL : (tide_kafka_message_ref *)entry;
}

static void seek(tide_kafka_partition *partition)
{
    int64_t offset = partition->requeued ? partition->requeued->entry.offset : partition->tracker.next;
    partition->refetched = offset;
    if (!tide_kafka_partition_seek(partition, offset))
        tide_kafka_fail(partition->context, TIDE_FAILED, "kafka.fatal", "%s: cannot seek to %" PRId64,
                        partition->label, offset);
}

void tide_kafka_requeue(tide_kafka_flow_control *flow, tide_message *const *messages, size_t count)
{
    assert(count > 0);
    tide_kafka_partition *partition = (tide_kafka_partition *)messages[0]->partition;
    if (partition->waiting.buffer)
        tide_kafka_ref_of(&partition->waiting)->requeued = true;
    for (size_t i = 0; i < count; i++)
        tide_kafka_ref_of(messages[i])->requeued = true;
    tide_kafka_flow_forget(flow, partition);
    tide_kafka_flow_settle(flow, messages, count, false);
    partition->requeued = find_requeued(partition, partition->tracker.ring.next);
    seek(partition);
    tide_kafka_partition_pause(partition, false);
}

/* Ends the oldest requeued entry: `fetched` takes its place, or it counts as finished if that is NULL. */
static void pop(tide_kafka_partition *partition, tide_kafka_tracker_entry *fetched)
{
    tide_kafka_tracker_entry *entry = &partition->requeued->entry;
    partition->requeued = find_requeued(partition, entry->next);
    if (fetched)
        tide_kafka_tracker_replace(entry, fetched);
    else
        tide_kafka_tracker_finish(&partition->tracker, entry);
    tide_kafka_pool_release_ref(&partition->assignment->pool, entry);
}

void tide_kafka_requeue_cancel(tide_kafka_partition *partition)
{
    partition->last_read_offset =
        0; /* accept the next reset unverified, as nothing else fetches them again */
    while (partition->requeued)
        pop(partition, NULL);
}

bool tide_kafka_requeue_wants(tide_kafka_partition *partition, int64_t offset)
{
    tide_kafka_context *context = partition->context;
    partition->refetched = offset;
    /* Compaction or retention has removed those that the fetch went past. */
    while (partition->requeued && partition->requeued->entry.offset < offset) {
        if (partition->requeued->entry.offset < tide_kafka_partition_watermarks(partition).first) {
            context->host->count(context->host, TIDE_SOURCE_LOST, 1);
            tide_kafka_warn(context, "%s: retention or a deletion removed requeued messages",
                            partition->label);
        }
        pop(partition, NULL);
    }
    if (!partition->requeued)
        seek(partition);
    return partition->requeued && partition->requeued->entry.offset == offset;
}

void tide_kafka_requeue_restore(tide_kafka_partition *partition, tide_kafka_tracker_entry *fetched)
{
    assert(partition->requeued && partition->requeued->entry.offset == partition->refetched);
    pop(partition, fetched);
    if (!partition->requeued)
        seek(partition);
}
