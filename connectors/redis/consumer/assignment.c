/* Decides whether the host may work on a stream, and tells it of each change. */
#include "redis/consumer/source.h"

#include <assert.h>

void tide_redis_assignment_drain(tide_redis_stream *stream, bool lost)
{
    assert(stream->source->in_group && tide_redis_has_joined(stream));
    assert(stream->phase != TIDE_REDIS_STANDBY || stream->source->state == TIDE_REDIS_CLOSING);
    if (stream->phase == TIDE_REDIS_STANDBY)
        stream->phase = TIDE_REDIS_CLEANING_UP;
    else
        stream->phase = lost ? TIDE_REDIS_LOST : TIDE_REDIS_REVOKING;
    stream->scanning = TIDE_REDIS_NO_SCAN;
    tide_redis_reader_interrupt(stream);
    tide_redis_inflight_abandon_ready(&stream->inflight);
}

/* Why other workers may have the stream's entries; NULL if they may not. */
static const char *find_loss(tide_redis_stream *stream)
{
    if (stream->source->leases && !tide_redis_is_leased(stream))
        return "its lease has run out";
    return tide_redis_renewal_find_loss(stream);
}

static bool revoke_if_needed(tide_redis_stream *stream)
{
    tide_redis_source *source = stream->source;
    const char *loss = source->in_group && stream->phase != TIDE_REDIS_LOST ? find_loss(stream) : NULL;
    if (loss)
        tide_logger_log(source->logger, TIDE_LOG_WARN, "giving up the work on stream \"%s\": %s",
                        stream->name, loss);
    else if (stream->lease != TIDE_REDIS_LEASE_RELEASING || stream->phase != TIDE_REDIS_ACTIVE ||
             source->state != TIDE_REDIS_RUNNING)
        return false;
    tide_redis_assignment_drain(stream, loss != NULL);
    source->host->revoking(source->host, &stream->partition, loss != NULL);
    return true;
}

static void assign_if_allowed(tide_redis_stream *stream)
{
    tide_redis_source *source = stream->source;
    bool exclusive = source->leases != NULL;
    if (!tide_redis_has_joined(stream) || source->state != TIDE_REDIS_RUNNING ||
        (exclusive && stream->lease != TIDE_REDIS_LEASE_HELD))
        return;
    assert(stream->inflight.free.count == stream->inflight.capacity);
    stream->phase = TIDE_REDIS_ACTIVE;
    stream->stats_wanted |= exclusive; /* that creates the consumer again, which a hand-back deleted */
    tide_redis_renewal_reset(stream->renewal);
    tide_redis_stream_recover(stream, (tide_position){0});
    source->host->assigned(source->host, &stream->partition);
    if (exclusive)
        source->host->count(source->host, TIDE_SOURCE_REBALANCED, 1);
}

bool tide_redis_assignment_update(tide_redis_stream *stream)
{
    tide_source_host *host = stream->source->host;
    assert(stream->phase != TIDE_REDIS_CLEANING_UP);
    tide_redis_lease_expire(stream);
    if (stream->phase == TIDE_REDIS_HANDED_BACK) {
        stream->phase = TIDE_REDIS_STANDBY;
        host->released(host, &stream->partition);
    }
    if (stream->phase == TIDE_REDIS_STANDBY)
        assign_if_allowed(stream);
    if (stream->phase == TIDE_REDIS_ACTIVE && stream->lag >= 0)
        host->lag(host, &stream->partition, stream->lag);
    stream->lag = -1;
    tide_redis_stream_report(stream);
    return stream->phase != TIDE_REDIS_STANDBY && revoke_if_needed(stream);
}
