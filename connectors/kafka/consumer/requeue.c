/* Takes back messages that the host has not started, and fetches them again.
 *
 * Their entries stay in the tracker, unfinished. The partition seeks to the oldest, skips everything else
 * that it had read, and after the last one seeks back to where it was. */
#include <inttypes.h>

#include "kafka/consumer/source.h"

/* The first requeued message from `entry` on, or NULL. */
static tide_kafka_message_ref *find_requeued(tide_kafka_partition *partition, tide_kafka_tracker_entry *entry)
{
    while (entry != &partition->tracker.ring && !((tide_kafka_message_ref *)entry)->requeued)
        entry = entry->next;
    return entry == &partition->tracker.ring ? NULL : (tide_kafka_message_ref *)entry;
}

static void seek(tide_kafka_source *source, tide_kafka_partition *partition)
{
    int64_t offset = partition->requeued ? partition->requeued->entry.offset : partition->tracker.next;
    partition->refetched = offset;
    if (!tide_kafka_partition_seek(source, partition, offset) && source->status == TIDE_OK)
        source->status = tide_error_set(&source->error, TIDE_FAILED, "kafka.fatal",
                                        "%s [%" PRId32 "]: cannot seek to %" PRId64, partition->topic,
                                        partition->base.number, offset);
}

void tide_kafka_requeue(void *source, tide_message *const *messages, size_t count)
{
    tide_kafka_partition *partition = (tide_kafka_partition *)messages[0]->partition;
    if (partition->waiting.buffer)
        tide_kafka_ref_of(&partition->waiting)->requeued = true;
    tide_kafka_flow_forget(source, partition);
    for (size_t i = 0; i < count; i++) {
        tide_kafka_ref_of(messages[i])->requeued = true;
        tide_kafka_flow_settle(source, messages[i], false);
    }
    partition->requeued = find_requeued(partition, partition->tracker.ring.next);
    seek(source, partition);
    tide_kafka_partition_pause(source, partition, false);
}

/* Ends the oldest requeued entry: `fetched` takes its place, or it counts as finished if that is NULL. */
static void pop(tide_kafka_source *source, tide_kafka_partition *partition, tide_kafka_tracker_entry *fetched)
{
    tide_kafka_tracker_entry *entry = &partition->requeued->entry;
    partition->requeued = find_requeued(partition, entry->next);
    if (fetched)
        tide_kafka_tracker_replace(entry, fetched);
    else
        tide_kafka_tracker_finish(&partition->tracker, entry);
    tide_kafka_pool_release_ref(&source->pool, entry);
}

void tide_kafka_requeue_cancel(tide_kafka_source *source, tide_kafka_partition *partition)
{
    partition->last_read.offset = 0; /* only a jump back that is followed brings them again */
    while (partition->requeued)
        pop(source, partition, NULL);
}

bool tide_kafka_requeue_wants(tide_kafka_source *source, tide_kafka_partition *partition, int64_t offset)
{
    partition->refetched = offset;
    /* Compaction or retention has removed those that the fetch went past. */
    while (partition->requeued && partition->requeued->entry.offset < offset) {
        int64_t gone = partition->requeued->entry.offset;
        if (gone < tide_kafka_partition_start(source, partition)) {
            source->host->count(source->host, TIDE_SOURCE_LOST, 1);
            tide_kafka_warn(source, "%s [%" PRId32 "]: retention or a deletion removed requeued messages",
                            partition->topic, partition->base.number);
        }
        pop(source, partition, NULL);
    }
    if (!partition->requeued)
        seek(source, partition);
    return partition->requeued && partition->requeued->entry.offset == offset;
}

void tide_kafka_requeue_restore(tide_kafka_source *source, tide_kafka_partition *partition,
                                tide_kafka_tracker_entry *fetched)
{
    pop(source, partition, fetched);
    if (!partition->requeued)
        seek(source, partition);
}
