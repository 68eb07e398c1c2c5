/* Decides which streams the host may work on, and tells it what has changed. */
#include "redis/consumer/source.h"

#include <inttypes.h>
#include <tidemill/log.h>

/* How long a renewal may take to show that entries are still ours, once they could have been claimed. */
enum {
    BENEFIT_OF_DOUBT_MS = 1000
};

void tide_redis_stream_note_audit(tide_redis_stream *stream, const tide_redis_reply *reply, size_t index)
{
    int64_t missed = tide_redis_integer_at(reply, index + 1);
    tide_bytes last = tide_redis_text_at(reply, index + 2);
    tide_bytes oldest = tide_redis_text_at(reply, index + 3);
    if (!tide_redis_parse_id(last, &stream->audited) || missed <= 0)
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
    tide_redis_ledger_abandon_ready(&stream->ledger);
}

/* Whether entries have been stale enough to be claimed for too long. Nothing is delivered while any are. */
static bool doubt_has_lasted(tide_redis_stream *stream)
{
    tide_redis_source *source = stream->source;
    tide_redis_renewal_round *round = &stream->renewal;
    if (round->stalest_ms <= source->client.now_ms - source->claim_after_ms)
        round->stalest_ms = tide_redis_ledger_stalest_ms(&stream->ledger);
    if (round->stalest_ms == INT64_MAX ||
        !tide_redis_due(&source->client, round->stalest_ms + source->claim_after_ms)) {
        round->doubt_since_ms = 0;
        return false;
    }
    if (round->doubt_since_ms == 0) {
        round->doubt_since_ms = source->client.now_ms;
        round->next_ms = 0;
    }
    return stream->route.troubled ||
           tide_redis_due(&source->client, round->doubt_since_ms + BENEFIT_OF_DOUBT_MS);
}

/* Why others may be working on the stream's entries; NULL if they may not. */
static const char *find_loss(tide_redis_stream *stream)
{
    if (stream->source->exclusive && !stream->leased)
        return "its lease has run out";
    if (stream->renewal.overtaken)
        return "its entries were claimed by another worker, or reset by a failover";
    return doubt_has_lasted(stream) ? "its entries could not be renewed within claim_after" : NULL;
}

static bool revoke_if_needed(tide_redis_stream *stream)
{
    tide_redis_source *source = stream->source;
    const char *loss = source->in_group && !stream->lost ? find_loss(stream) : NULL;
    if (!loss && !(stream->surplus && stream->phase == TIDE_REDIS_ACTIVE && !source->stopping))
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
    if (!stream->joined || source->stopping || (source->exclusive && (!stream->leased || stream->surplus)))
        return;
    stream->phase = TIDE_REDIS_ACTIVE;
    stream->assigned = true;
    stream->survey_wanted |= source->exclusive; /* a hand-back has removed the consumer that shows it lives */
    stream->lost = stream->renewal.overtaken = false;
    stream->renewal.doubt_since_ms = 0;
    tide_redis_stream_recover(stream, (tide_position){0});
    source->host->assigned(source->host, &stream->partition);
    if (source->exclusive)
        source->host->count(source->host, TIDE_SOURCE_REBALANCED, 1);
}

static bool review_stream(tide_redis_stream *stream)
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

static void review_connectivity(tide_redis_source *source)
{
    const tide_redis_route *troubled = source->leases.route.troubled ? &source->leases.route : NULL;
    bool joined = !source->exclusive || source->leases.answered;
    for (const tide_redis_stream *stream = source->streams; stream < source->streams + source->stream_count;
         stream++) {
        joined &= stream->joined;
        if (!troubled && stream->route.troubled)
            troubled = &stream->route;
        if (!troubled && stream->reader.route.troubled && stream->phase == TIDE_REDIS_ACTIVE &&
            !source->stopping)
            troubled = &stream->reader.route;
    }

    if (troubled && strcmp(troubled->problem.message, source->problem.message) != 0) {
        source->problem = troubled->problem;
        source->connected = false;
        source->host->connectivity(source->host, source->problem.message);
    } else if (!troubled && joined && !source->connected) {
        source->problem.message[0] = '\0';
        source->connected = true;
        source->host->connectivity(source->host, NULL);
    }
}

bool tide_redis_source_review(tide_redis_source *source)
{
    review_connectivity(source);
    bool revoked = false;
    for (size_t i = 0; i < source->stream_count; i++)
        revoked |= review_stream(&source->streams[i]);
    return revoked;
}
