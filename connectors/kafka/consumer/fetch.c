/* Sorts what comes out of the prefetch queue: messages, the end of a log, errors, gaps and offset resets. */
#include "kafka/consumer/fetch.h"

#include <inttypes.h>

#include "kafka/consumer/requeue.h"

enum {
    MAX_PER_POLL = 1024,             /* so that handlers can start while the rest is read */
    VERIFY_RESET_TIMEOUT_MS = 15000, /* longer than the default interval at which leaders are looked up */
};

/* A gap is usually a transaction's marker or compaction. Only one below the log's start was a loss. */
static void report_gap(tide_kafka_partition *partition, int64_t log_start, int64_t offset)
{
    int64_t first = partition->tracker.next;
    int64_t end = tide_kafka_min(log_start, offset);
    int64_t lost = end - first - tide_kafka_ranges_within(partition->tracker.inherited, first, end);
    if (lost <= 0)
        return;
    tide_kafka_warn(partition->context,
                    "%s: offsets %" PRId64 " to %" PRId64 " are out of range: retention or a "
                    "deletion removed them before they were handled; going on from the oldest that is left",
                    partition->label, first, end - 1);
    partition->context->host->count(partition->context->host, TIDE_SOURCE_LOST, (uint64_t)lost);
}

static void accept_reset(tide_kafka_partition *partition, int64_t log_start, int64_t offset)
{
    tide_kafka_warn(partition->context,
                    "%s: offset %" PRId64 " is out of range: the log was cut back or the topic "
                    "created anew; reading again from offset %" PRId64,
                    partition->label, partition->tracker.next, offset);
    tide_kafka_partition_rewind(partition, offset);
    if (offset <= log_start) /* or the topic check would start over once more */
        partition->committed.next = TIDE_KAFKA_UNKNOWN;
}

/* A leader that was replaced while it was frozen or cut off lacks the newest offsets, and may still answer.
 * A client without leader epochs believes it, and resets to the start of the log. A reset is therefore
 * accepted only once the last message that was read has proved to be gone. */
static void verify_reset(tide_kafka_partition *partition, const rd_kafka_message_t *fetched)
{
    int64_t now_ms = tide_monotonic_ms();
    int64_t last = partition->last_read_offset;
    tide_kafka_reset reset = partition->reset;
    if (!reset.deadline_ms)
        reset = (tide_kafka_reset){fetched->offset, now_ms + VERIFY_RESET_TIMEOUT_MS};

    if (fetched->offset < last && now_ms < reset.deadline_ms) {
        tide_kafka_partition_seek(partition, last);
    } else if (fetched->offset == last && fetched->err) {
        /* The log ends just before it, so its next message decides. */
    } else if (fetched->offset == last &&
               tide_kafka_max(rd_kafka_message_timestamp(fetched, NULL), 0) == partition->last_read_time_ms) {
        if (tide_kafka_partition_seek(partition, partition->tracker.next))
            return;
    } else if (tide_kafka_partition_seek(partition, reset.offset)) {
        accept_reset(partition, tide_kafka_partition_watermarks(partition).first, reset.offset);
        return;
    }
    partition->reset = reset;
}

/* For an offset other than the one expected. Returns false for a message that has been seen. */
static bool check_offset_jump(tide_kafka_partition *partition, int64_t offset)
{
    int64_t expected = partition->tracker.next;
    if (expected == TIDE_KAFKA_UNKNOWN)
        return true;
    tide_kafka_range log = tide_kafka_partition_watermarks(partition);
    if (tide_kafka_compat_is_refetched(offset, expected, log.end))
        return false;
    if (offset < expected)
        accept_reset(partition, log.first, offset);
    else
        report_gap(partition, log.first, offset);
    return true;
}

static void on_error(tide_kafka_health *health, tide_kafka_partition *partition,
                     const rd_kafka_message_t *failure)
{
    switch (failure->err) {
    case RD_KAFKA_RESP_ERR__BAD_MSG:
    case RD_KAFKA_RESP_ERR__BAD_COMPRESSION:
    case RD_KAFKA_RESP_ERR__NOT_IMPLEMENTED:
    case RD_KAFKA_RESP_ERR_INVALID_MSG:
    case RD_KAFKA_RESP_ERR_MSG_SIZE_TOO_LARGE:
    case RD_KAFKA_RESP_ERR_UNSUPPORTED_COMPRESSION_TYPE:
        /* The library either fetches an unreadable batch for ever, or skips it, which would pass for a gap.
         */
        tide_kafka_fail(partition->context, TIDE_FAILED, "kafka.fatal",
                        "%s cannot be read at offset %" PRId64
                        ": %s; to give those messages up, move the group's offset past them",
                        partition->label, failure->offset, rd_kafka_message_errstr(failure));
        break;
    default:
        partition->denied |= failure->err == RD_KAFKA_RESP_ERR_TOPIC_AUTHORIZATION_FAILED;
        tide_kafka_health_on_error(health, failure, true);
    }
}

/* Moves the tracker past whatever is not for the host. */
static bool is_for_host(tide_kafka_health *health, tide_kafka_partition *partition,
                        const rd_kafka_message_t *fetched)
{
    tide_kafka_offset_tracker *tracker = &partition->tracker;
    if (fetched->err && fetched->err != RD_KAFKA_RESP_ERR__PARTITION_EOF) {
        on_error(health, partition, fetched);
        return false;
    }
    partition->denied = false;
    if (partition->requeued && fetched->offset < partition->refetched) /* the log was cut back */
        tide_kafka_requeue_cancel(partition);
    if (partition->requeued)
        return tide_kafka_requeue_wants(partition, fetched->offset) && !fetched->err;
    if (tracker->next >= partition->stop_at)
        return false;
    if (partition->reset.deadline_ms || fetched->offset < partition->last_read_offset) {
        verify_reset(partition, fetched);
        return false;
    }
    if (fetched->offset != tracker->next && !check_offset_jump(partition, fetched->offset))
        return false;

    if (fetched->err || fetched->offset >= partition->stop_at)
        tide_kafka_tracker_advance(tracker, tide_kafka_min(fetched->offset, partition->stop_at));
    else if (tide_kafka_tracker_inherits(tracker, fetched->offset))
        tide_kafka_tracker_advance(tracker, fetched->offset + 1);
    else
        return true;
    return false;
}

static void track(tide_kafka_partition *partition, tide_message *message)
{
    tide_kafka_tracker_entry *entry = &tide_kafka_ref_of(message)->entry;
    message->partition = &partition->base;
    if (partition->requeued) {
        tide_kafka_requeue_restore(partition, entry);
    } else {
        partition->last_read_offset = (int64_t)message->position.major;
        partition->last_read_time_ms = message->time_ms;
        tide_kafka_tracker_add(&partition->tracker, entry, partition->last_read_offset);
    }
}

bool tide_kafka_fetch_run(tide_kafka_flow_control *flow, tide_kafka_health *health, tide_room room)
{
    tide_kafka_assignment *assignment = flow->assignment;
    tide_kafka_context *context = assignment->context;
    size_t count = 0;
    bool drained = false;
    for (; count < MAX_PER_POLL && room.messages && room.bytes && context->status == TIDE_OK; count++) {
        tide_kafka_partition *partition;
        tide_message message;
        rd_kafka_message_t *fetched = tide_kafka_prefetch_take(assignment, &partition);
        if (!fetched) {
            drained = true;
            tide_kafka_flow_on_drained(flow);
            break;
        }
        if (!partition || !is_for_host(health, partition, fetched)) {
            tide_kafka_pool_skip(&assignment->pool, fetched->key_len + fetched->len);
            rd_kafka_message_destroy(fetched);
        } else if (!tide_kafka_pool_wrap(&assignment->pool, fetched, &message)) {
            tide_kafka_fail_no_memory(context);
        } else {
            track(partition, &message);
            if (!tide_kafka_flow_offer(flow, &message, &room))
                break;
        }
    }
    tide_kafka_prefetch_refill(assignment, drained);
    return count == MAX_PER_POLL;
}
