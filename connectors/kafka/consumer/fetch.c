/* Sorts what comes out of the prefetch queue: messages, the end of a log, errors, and jumps in the offsets.
 */
#include <inttypes.h>

#include "kafka/consumer/source.h"

enum {
    RESET_PATIENCE_MS = 15000 /* longer than the default interval at which leaders are looked up */
};

/* NULL if the partition is no longer read. */
static tide_kafka_partition *partition_of(tide_kafka_source *source, const rd_kafka_message_t *fetched)
{
    tide_kafka_intake *intake = &source->intake;
    if (intake->recent && intake->recent_topic == fetched->rkt &&
        intake->recent->base.number == fetched->partition)
        return intake->recent;
    if (!fetched->rkt)
        return NULL;
    tide_kafka_partition *partition =
        tide_kafka_partition_find(source, rd_kafka_topic_name(fetched->rkt), fetched->partition);
    intake->recent = partition && !partition->revoked ? partition : NULL;
    intake->recent_topic = fetched->rkt;
    return intake->recent;
}

/* A gap is usually a transaction's marker or compaction. Only one below the log's start was a loss. */
static void jump_forward(tide_kafka_source *source, tide_kafka_partition *partition, int64_t start,
                         int64_t offset)
{
    int64_t first = partition->ledger.next;
    int64_t end = tide_kafka_min(start, offset);
    int64_t lost = end - first - tide_kafka_ranges_within(partition->ledger.inherited, first, end);
    if (lost <= 0)
        return;
    tide_kafka_warn(source,
                    "%s [%" PRId32 "]: offsets %" PRId64 " to %" PRId64 " are out of range: retention or a "
                    "deletion removed them before they were handled; going on from the oldest that is left",
                    partition->topic, partition->base.number, first, end - 1);
    source->host->count(source->host, TIDE_SOURCE_LOST, (uint64_t)lost);
}

static void jump_back(tide_kafka_source *source, tide_kafka_partition *partition, int64_t start,
                      int64_t offset)
{
    tide_kafka_warn(source,
                    "%s [%" PRId32 "]: offset %" PRId64 " is out of range: the log was cut back or the topic "
                    "created anew; reading again from offset %" PRId64,
                    partition->topic, partition->base.number, partition->ledger.next, offset);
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
        reset = (tide_kafka_reset){.offset = fetched->offset, .deadline_ms = now_ms + RESET_PATIENCE_MS};

    if (fetched->offset < last && now_ms < reset.deadline_ms) {
        tide_kafka_partition_seek(source, partition, last);
    } else if (fetched->offset == last && fetched->err) {
        /* The log ends just before it, so its next message decides. */
    } else if (fetched->offset == last &&
               tide_kafka_max(rd_kafka_message_timestamp(fetched, NULL), 0) == partition->last_read.time_ms) {
        if (tide_kafka_partition_seek(source, partition, partition->ledger.next))
            return;
    } else if (tide_kafka_partition_seek(source, partition, reset.offset)) {
        jump_back(source, partition, tide_kafka_partition_start(source, partition), reset.offset);
        return;
    }
    partition->reset = reset;
}

/* For an offset other than the one expected. Returns false for a message that has been seen. */
static bool follow_jump(tide_kafka_source *source, tide_kafka_partition *partition, int64_t offset)
{
    int64_t expected = partition->ledger.next;
    int64_t start = TIDE_KAFKA_UNKNOWN;
    int64_t end = TIDE_KAFKA_UNKNOWN;
    if (expected == TIDE_KAFKA_UNKNOWN)
        return true;
    rd_kafka_get_watermark_offsets(source->client->handle, partition->topic, partition->base.number, &start,
                                   &end);

    if (tide_kafka_compat_is_refetched(offset, expected, end))
        return false;
    if (offset < expected)
        jump_back(source, partition, start, offset);
    else
        jump_forward(source, partition, start, offset);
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
        tide_kafka_health_note(source, failure, partition);
}

/* Moves the ledger past whatever is not for the host. */
static bool is_for_host(tide_kafka_source *source, tide_kafka_partition *partition,
                        const rd_kafka_message_t *fetched)
{
    tide_kafka_ledger *ledger = &partition->ledger;
    if (fetched->err && fetched->err != RD_KAFKA_RESP_ERR__PARTITION_EOF) {
        note_error(source, partition, fetched);
        return false;
    }
    partition->denied = false;
    if (partition->requeued && fetched->offset < partition->refetched) /* the log was cut back */
        tide_kafka_requeue_cancel(source, partition);
    if (partition->requeued)
        return tide_kafka_requeue_wants(source, partition, fetched->offset) && !fetched->err;
    if (ledger->next >= partition->stop_at)
        return false;
    if (partition->reset.deadline_ms || fetched->offset < partition->last_read.offset) {
        verify_reset(source, partition, fetched);
        return false;
    }
    if (fetched->offset != ledger->next && !follow_jump(source, partition, fetched->offset))
        return false;

    if (fetched->err || fetched->offset >= partition->stop_at)
        tide_kafka_ledger_advance(ledger, tide_kafka_min(fetched->offset, partition->stop_at));
    else if (tide_kafka_ledger_inherits(ledger, fetched->offset))
        tide_kafka_ledger_advance(ledger, fetched->offset + 1);
    else
        return true;
    return false;
}

bool tide_kafka_admit(tide_kafka_source *source, rd_kafka_message_t *fetched, tide_message *message)
{
    tide_kafka_partition *partition = partition_of(source, fetched);
    if (!partition || !is_for_host(source, partition, fetched)) {
        tide_kafka_lender_skip(&source->lender, fetched->key_len + fetched->len);
        rd_kafka_message_destroy(fetched);
        return false;
    }

    int64_t offset = fetched->offset;
    source->status = tide_kafka_lend(&source->lender, fetched, message, &source->error);
    if (source->status != TIDE_OK)
        return false;
    message->partition = &partition->base;
    tide_kafka_entry *entry = &tide_kafka_loan_of(message)->entry;
    if (partition->requeued) {
        tide_kafka_requeue_restore(source, partition, entry);
    } else {
        tide_kafka_ledger_add(&partition->ledger, entry, offset);
        partition->last_read.offset = offset;
        partition->last_read.time_ms = message->time_ms;
    }
    return true;
}
