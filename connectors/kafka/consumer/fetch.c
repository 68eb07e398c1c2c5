/* Sorts what comes out of the prefetch queue: messages, the end of a log, errors, and jumps in the offsets.
 */
#include <inttypes.h>

#include "kafka/consumer/source.h"

enum {
    VERIFY_RESET_TIMEOUT_MS = 15000 /* longer than the default interval at which leaders are looked up */
};

/* NULL if the partition is no longer read. */
static tide_kafka_partition *partition_of(tide_kafka_source *source, const rd_kafka_message_t *fetched)
{
    tide_kafka_flow_control *flow = &source->flow;
    if (flow->recent && flow->recent_topic == fetched->rkt && flow->recent->base.number == fetched->partition)
        return flow->recent;
    if (!fetched->rkt)
        return NULL;
    tide_kafka_partition *partition =
        tide_kafka_partition_find(source, rd_kafka_topic_name(fetched->rkt), fetched->partition);
    flow->recent = partition && !partition->revoked ? partition : NULL;
    flow->recent_topic = fetched->rkt;
    return flow->recent;
}

/* A gap is usually a transaction's marker or compaction. Only one below the log's start was a loss. */
static void report_gap(tide_kafka_source *source, tide_kafka_partition *partition, int64_t start,
                       int64_t offset)
{
    int64_t first = partition->tracker.next;
    int64_t end = tide_kafka_min(start, offset);
    int64_t lost = end - first - tide_kafka_ranges_within(partition->tracker.inherited, first, end);
    if (lost <= 0)
        return;
    tide_kafka_warn(source,
                    "%s [%" PRId32 "]: offsets %" PRId64 " to %" PRId64 " are out of range: retention or a "
                    "deletion removed them before they were handled; going on from the oldest that is left",
                    partition->topic, partition->base.number, first, end - 1);
    source->host->count(source->host, TIDE_SOURCE_LOST, (uint64_t)lost);
}

static void accept_reset(tide_kafka_source *source, tide_kafka_partition *partition, int64_t start,
                         int64_t offset)
{
    tide_kafka_warn(source,
                    "%s [%" PRId32 "]: offset %" PRId64 " is out of range: the log was cut back or the topic "
                    "created anew; reading again from offset %" PRId64,
                    partition->topic, partition->base.number, partition->tracker.next, offset);
    tide_kafka_partition_rewind(partition, offset);
    if (offset <= start) /* or the topic check would start over once more */
        partition->committed.next = TIDE_KAFKA_UNKNOWN;
}

/* A leader that was replaced while it was frozen or cut off lacks the newest offsets, and may still answer.
 * A client without leader epochs believes it, and resets to the start of the log. So a jump back is followed
 * only once the last message that was read has proved to be gone. */
static void verify_reset(tide_kafka_source *source, tide_kafka_partition *partition,
                         const rd_kafka_message_t *fetched)
{
    int64_t now_ms = tide_monotonic_ms();
    int64_t last = partition->last_read.offset;
    tide_kafka_reset reset = partition->reset;
    if (!reset.deadline_ms)
        reset =
            (tide_kafka_reset){.offset = fetched->offset, .deadline_ms = now_ms + VERIFY_RESET_TIMEOUT_MS};

    if (fetched->offset < last && now_ms < reset.deadline_ms) {
        tide_kafka_partition_seek(source, partition, last);
    } else if (fetched->offset == last && fetched->err) {
        /* The log ends just before it, so its next message decides. */
    } else if (fetched->offset == last &&
               tide_kafka_max(rd_kafka_message_timestamp(fetched, NULL), 0) == partition->last_read.time_ms) {
        if (tide_kafka_partition_seek(source, partition, partition->tracker.next))
            return;
    } else if (tide_kafka_partition_seek(source, partition, reset.offset)) {
        accept_reset(source, partition, tide_kafka_partition_start(source, partition), reset.offset);
        return;
    }
    partition->reset = reset;
}

/* For an offset other than the one expected. Returns false for a message that has been seen. */
static bool check_offset_jump(tide_kafka_source *source, tide_kafka_partition *partition, int64_t offset)
{
    int64_t expected = partition->tracker.next;
    int64_t start = TIDE_KAFKA_UNKNOWN;
    int64_t end = TIDE_KAFKA_UNKNOWN;
    if (expected == TIDE_KAFKA_UNKNOWN)
        return true;
    rd_kafka_get_watermark_offsets(source->client->handle, partition->topic, partition->base.number, &start,
                                   &end);

    if (tide_kafka_compat_is_refetched(offset, expected, end))
        return false;
    if (offset < expected)
        accept_reset(source, partition, start, offset);
    else
        report_gap(source, partition, start, offset);
    return true;
}

static bool is_unreadable_batch(rd_kafka_resp_err_t code)
{
    switch (code) {
    case RD_KAFKA_RESP_ERR__BAD_MSG:
    case RD_KAFKA_RESP_ERR__BAD_COMPRESSION:
    case RD_KAFKA_RESP_ERR__NOT_IMPLEMENTED:
    case RD_KAFKA_RESP_ERR_INVALID_MSG:
    case RD_KAFKA_RESP_ERR_MSG_SIZE_TOO_LARGE:
    case RD_KAFKA_RESP_ERR_UNSUPPORTED_COMPRESSION_TYPE:
        return true;
    default:
        return false;
    }
}

/* The library either fetches a batch that it cannot read for ever, or goes on behind it, which would pass for
 * a gap. */
static void note_error(tide_kafka_source *source, tide_kafka_partition *partition,
                       const rd_kafka_message_t *failure)
{
    if (is_unreadable_batch(failure->err))
        source->status = tide_error_set(&source->error, TIDE_FAILED, "kafka.fatal",
                                        "%s [%" PRId32 "] cannot be read at offset %" PRId64
                                        ": %s; to give those messages up, move the group's offset past them",
                                        partition->topic, partition->base.number, failure->offset,
                                        rd_kafka_message_errstr(failure));
    else
        tide_kafka_health_on_error(source, failure, partition);
}

/* Moves the tracker past whatever is not for the host. */
static bool is_for_host(tide_kafka_source *source, tide_kafka_partition *partition,
                        const rd_kafka_message_t *fetched)
{
    tide_kafka_offset_tracker *tracker = &partition->tracker;
    if (fetched->err && fetched->err != RD_KAFKA_RESP_ERR__PARTITION_EOF) {
        note_error(source, partition, fetched);
        return false;
    }
    partition->denied = false;
    if (partition->requeued && fetched->offset < partition->refetched) /* the log was cut back */
        tide_kafka_requeue_cancel(source, partition);
    if (partition->requeued)
        return tide_kafka_requeue_wants(source, partition, fetched->offset) && !fetched->err;
    if (tracker->next >= partition->stop_at)
        return false;
    if (partition->reset.deadline_ms || fetched->offset < partition->last_read.offset) {
        verify_reset(source, partition, fetched);
        return false;
    }
    if (fetched->offset != tracker->next && !check_offset_jump(source, partition, fetched->offset))
        return false;

    if (fetched->err || fetched->offset >= partition->stop_at)
        tide_kafka_tracker_advance(tracker, tide_kafka_min(fetched->offset, partition->stop_at));
    else if (tide_kafka_tracker_inherits(tracker, fetched->offset))
        tide_kafka_tracker_advance(tracker, fetched->offset + 1);
    else
        return true;
    return false;
}

bool tide_kafka_admit(tide_kafka_source *source, rd_kafka_message_t *fetched, tide_message *message)
{
    tide_kafka_partition *partition = partition_of(source, fetched);
    if (!partition || !is_for_host(source, partition, fetched)) {
        tide_kafka_pool_skip(&source->pool, fetched->key_len + fetched->len);
        rd_kafka_message_destroy(fetched);
        return false;
    }

    int64_t offset = fetched->offset;
    source->status = tide_kafka_pool_wrap(&source->pool, fetched, message, &source->error);
    if (source->status != TIDE_OK)
        return false;
    message->partition = &partition->base;
    tide_kafka_tracker_entry *entry = &tide_kafka_ref_of(message)->entry;
    if (partition->requeued) {
        tide_kafka_requeue_restore(source, partition, entry);
    } else {
        tide_kafka_tracker_add(&partition->tracker, entry, offset);
        partition->last_read.offset = offset;
        partition->last_read.time_ms = message->time_ms;
    }
    return true;
}
