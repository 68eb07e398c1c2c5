/* A source's last calls: its acknowledgements, the hand-back and its leases. */
#include "redis/consumer/source.h"

enum {
    CLEANUP_TIMEOUT_MS = 2000
};

/* No finished work depends on the hand-back or the leases, so they must not make a shutdown late. */
static int64_t cleanup_deadline_ms(int64_t now_ms, int64_t deadline_ms)
{
    int64_t half_ms = (deadline_ms - now_ms) / 2;
    return now_ms + (half_ms < CLEANUP_TIMEOUT_MS ? half_ms : CLEANUP_TIMEOUT_MS);
}

/* The first stream with finished entries that are not yet acknowledged. */
static const tide_redis_stream *find_unacknowledged(const tide_redis_source *source)
{
    for (const tide_redis_stream *stream = source->streams; stream < source->streams + source->stream_count;
         stream++)
        if (stream->inflight.finished.count > 0 && !tide_redis_lacks_group(stream))
            return stream;
    return NULL;
}

/* Whether entries or leases are left to release, and the server answers. Both would expire anyway. */
static bool has_cleanup(const tide_redis_source *source)
{
    for (const tide_redis_stream *stream = source->streams; stream < source->streams + source->stream_count;
         stream++)
        if (tide_redis_is_draining(stream) && !tide_redis_lacks_group(stream) && stream->route.failures < 2)
            return true;
    return source->leases && tide_redis_leases_are_registered(source->leases) &&
           tide_redis_leases_route(source->leases)->failures < 2;
}

tide_status tide_redis_source_close(tide_redis_source *source, int64_t deadline_ms, tide_error *error)
{
    tide_redis_client *client = &source->client;
    source->state = TIDE_REDIS_CLOSING;
    for (size_t i = 0; i < source->stream_count; i++)
        if (source->in_group && tide_redis_has_joined(&source->streams[i]))
            tide_redis_assignment_drain(&source->streams[i], false);

    int64_t give_up_ms = cleanup_deadline_ms(tide_redis_client_tick(client), deadline_ms);
    while (client->now_ms < deadline_ms) {
        tide_redis_source_advance(source);
        bool has_acks = find_unacknowledged(source) != NULL;
        if (has_acks)
            give_up_ms = INT64_MAX;
        else if (give_up_ms == INT64_MAX)
            give_up_ms = cleanup_deadline_ms(client->now_ms, deadline_ms);
        if (!has_acks && (!has_cleanup(source) || client->now_ms >= give_up_ms))
            break;
        tide_redis_client_wait(client, give_up_ms < deadline_ms ? give_up_ms : deadline_ms);
    }
    tide_redis_client_flush(client);

    tide_status status = TIDE_OK;
    const tide_redis_stream *unacknowledged = find_unacknowledged(source);
    if (unacknowledged)
        status = tide_error_set(error, TIDE_TIMED_OUT, "broker.unreachable",
                                "%zu finished entries of stream \"%s\" were not acknowledged, and will be "
                                "handled again: %s",
                                unacknowledged->inflight.finished.count, unacknowledged->name,
                                unacknowledged->route.failing ? unacknowledged->route.last_error.message
                                                              : "Redis did not answer in time");
    for (size_t i = 0; i < source->stream_count; i++) {
        tide_redis_stream *stream = &source->streams[i];
        tide_redis_stream_report(stream);
        if (stream->phase != TIDE_REDIS_STANDBY && stream->phase != TIDE_REDIS_CLEANING_UP)
            source->host->released(source->host, &stream->partition);
    }
    return status;
}
