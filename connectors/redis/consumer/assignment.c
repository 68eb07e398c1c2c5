/* Decides which streams the host may work on, and tells it what has changed. */
#include "redis/consumer/source.h"

#include <inttypes.h>
#include <tidemill/log.h>

/* How long a renewal may take to show that entries are still ours, once they could have been claimed. */
enum {
    OVERDUE_GRACE_MS = 1000
};

void tide_redis_stream_note_trim_check(tide_redis_stream *stream, const tide_redis_reply *reply, size_t index)
{
    int64_t missed = tide_redis_integer_at(reply, index + 1);
    tide_bytes last = tide_redis_text_at(reply, index + 2);
    tide_bytes oldest = tide_redis_text_at(reply, index + 3);
    if (!tide_redis_parse_id(last, &stream->trim_checked_id) || missed <= 0)
        return;
    stream->missed_entries += (uint64_t)missed;
    if (!oldest.data)
        oldest = tide_text("its end");
    tide_logger_log(tide_redis_logger(stream->source), TIDE_LOG_WARN,
                    "lost %" PRId64
                    " entries of stream \"%s\", between %.*s and %.*s: they were trimmed before "
                    "group \"%s\" had read them; going on from the oldest that is left",
                    missed, stream->member.stream, (int)last.size, (const char *)last.data, (int)oldest.size,
                    (const char *)oldest.data, stream->member.group);
}

void tide_redis_stream_report(tide_redis_stream *stream)
{
    tide_source_host *host = stream->source->host;
    if (stream->claimed_entries > 0) {
        tide_logger_log(tide_redis_logger(stream->source), TIDE_LOG_INFO,
                        "claimed %" PRIu64 " entries of stream \"%s\" from a worker that went silent",
                        stream->claimed_entries, stream->member.stream);
        host->count(host, TIDE_SOURCE_CLAIMED, stream->claimed_entries);
    }
    if (stream->lost_entries > 0) {
        tide_logger_log(tide_redis_logger(stream->source), TIDE_LOG_WARN,
                        "lost %" PRIu64
                        " entries of stream \"%s\": they were trimmed or deleted while pending",
                        stream->lost_entries, stream->member.stream);
        host->count(host, TIDE_SOURCE_LOST, stream->lost_entries);
    }
    if (stream->missed_entries > 0)
        host->count(host, TIDE_SOURCE_LOST, stream->missed_entries);
    stream->claimed_entries = stream->lost_entries = stream->missed_entries = 0;
}

void tide_redis_stream_drain(tide_redis_stream *stream)
{
    stream->phase = TIDE_REDIS_DRAINING;
    stream->scan.active = false;
    tide_redis_reader_interrupt(stream);
    tide_redis_inflight_abandon_ready(&stream->inflight);
}

/* Whether entries have been stale enough to be claimed for too long. Nothing is delivered while any are. */
static bool renewal_has_failed(tide_redis_stream *stream)
{
    tide_redis_source *source = stream->source;
    tide_redis_renewal_round *round = &stream->renewal;
    if (round->oldest_ms <= source->client.now_ms - source->claim_after_ms)
        round->oldest_ms = tide_redis_inflight_oldest_renewal_ms(&stream->inflight);
    if (round->oldest_ms == INT64_MAX ||
        !tide_redis_due(&source->client, round->oldest_ms + source->claim_after_ms)) {
        round->overdue_since_ms = 0;
        return false;
    }
    if (round->overdue_since_ms == 0) {
        round->overdue_since_ms = source->client.now_ms;
        round->next_ms = 0;
    }
    return stream->route.failing ||
           tide_redis_due(&source->client, round->overdue_since_ms + OVERDUE_GRACE_MS);
}

/* Why others may be working on the stream's entries; NULL if they may not. */
static const char *find_loss(tide_redis_stream *stream)
{
    if (stream->source->exclusive && !stream->leased)
        return "its lease has run out";
    if (stream->renewal.claimed_by_other)
        return "its entries were claimed by another worker, or reset by a failover";
    return renewal_has_failed(stream) ? "its entries could not be renewed within claim_after" : NULL;
}

static bool revoke_if_needed(tide_redis_stream *stream)
{
    tide_redis_source *source = stream->source;
    const char *loss = source->in_group && !stream->lost ? find_loss(stream) : NULL;
    if (!loss && !(stream->should_release && stream->phase == TIDE_REDIS_ACTIVE && !source->stopping))
        return false;
    if (loss)
        tide_logger_log(tide_redis_logger(source), TIDE_LOG_WARN, "giving up the work on stream \"%s\": %s",
                        stream->member.stream, loss);
    stream->lost = loss != NULL;
    tide_redis_stream_drain(stream);
    source->host->revoking(source->host, &stream->partition, stream->lost);
    return true;
}

static void assign_if_allowed(tide_redis_stream *stream)
{
    tide_redis_source *source = stream->source;
    if (!stream->joined || source->stopping ||
        (source->exclusive && (!stream->leased || stream->should_release)))
        return;
    stream->phase = TIDE_REDIS_ACTIVE;
    stream->assigned = true;
    stream->stats_wanted |= source->exclusive; /* a hand-back has removed the consumer that shows it lives */
    stream->lost = stream->renewal.claimed_by_other = false;
    stream->renewal.overdue_since_ms = 0;
    tide_redis_stream_recover(stream, (tide_position){0});
    source->host->assigned(source->host, &stream->partition);
    if (source->exclusive)
        source->host->count(source->host, TIDE_SOURCE_REBALANCED, 1);
}

static bool update_stream(tide_redis_stream *stream)
{
    tide_redis_source *source = stream->source;
    if (stream->leased && tide_redis_due(&source->client, source->leases.valid_until_ms))
        stream->leased = false;
    if (stream->phase == TIDE_REDIS_HANDED_BACK) {
        stream->phase = TIDE_REDIS_STANDING_BY;
        stream->assigned = false;
        source->host->released(source->host, &stream->partition);
    }
    if (stream->phase == TIDE_REDIS_STANDING_BY)
        assign_if_allowed(stream);
    if (stream->phase == TIDE_REDIS_ACTIVE && stream->lag >= 0)
        source->host->lag(source->host, &stream->partition, stream->lag);
    stream->lag = -1;
    tide_redis_stream_report(stream);
    return stream->phase != TIDE_REDIS_STANDING_BY && revoke_if_needed(stream);
}

static void update_connectivity(tide_redis_source *source)
{
    const tide_redis_route *failing = source->leases.route.failing ? &source->leases.route : NULL;
    bool joined = !source->exclusive || source->leases.answered;
    for (const tide_redis_stream *stream = source->streams; stream < source->streams + source->stream_count;
         stream++) {
        joined &= stream->joined;
        if (!failing && stream->route.failing)
            failing = &stream->route;
        if (!failing && stream->reader.route.failing && stream->phase == TIDE_REDIS_ACTIVE &&
            !source->stopping)
            failing = &stream->reader.route;
    }

    if (failing && strcmp(failing->last_error.message, source->last_error.message) != 0) {
        source->last_error = failing->last_error;
        source->connected = false;
        source->host->connectivity(source->host, source->last_error.message);
    } else if (!failing && joined && !source->connected) {
        source->last_error.message[0] = '\0';
        source->connected = true;
        source->host->connectivity(source->host, NULL);
    }
}

bool tide_redis_source_update(tide_redis_source *source)
{
    update_connectivity(source);
    bool revoked = false;
    for (size_t i = 0; i < source->stream_count; i++)
        revoked |= update_stream(&source->streams[i]);
    return revoked;
}
