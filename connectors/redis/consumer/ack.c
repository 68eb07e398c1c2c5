/* Acknowledges finished entries in batches: with XACK in a group, and with XDEL in a sweep. */
#include "redis/consumer/stream_tasks.h"

#include <assert.h>

enum {
    MAX_IDS = TIDE_REDIS_MAX_ARGUMENTS - 3
};

static bool ack_is_due(tide_redis_stream *stream)
{
    return stream->inflight.finished.count > 0;
}

static void write_ack(tide_redis_stream *stream, tide_redis_call *call)
{
    const tide_redis_inflight *inflight = &stream->inflight;
    tide_redis_queue queue = inflight->finished;
    assert(queue.count > 0 && inflight->entries[queue.first].state == TIDE_REDIS_ENTRY_FINISHED);
    call->item_count = tide_redis_route_fit(&stream->route, queue.count < MAX_IDS ? queue.count : MAX_IDS);
    if (stream->source->in_group)
        tide_redis_command(call->out, call->item_count, "XACK %s %s", stream->name, stream->group);
    else
        tide_redis_command(call->out, call->item_count, "XDEL %s", stream->name);
    tide_redis_id_cache cache = {0};
    for (size_t i = 0; i < call->item_count; i++)
        tide_redis_put_cached_id(call->out, &cache,
                                 inflight->entries[tide_redis_queue_pop(inflight, &queue)].id);
}

static void finish_ack(tide_redis_stream *stream, const tide_redis_call *call)
{
    tide_redis_inflight *inflight = &stream->inflight;
    assert(call->item_count <= inflight->finished.count);
    for (size_t i = 0; i < call->item_count; i++)
        tide_redis_inflight_remove(inflight, tide_redis_queue_pop(inflight, &inflight->finished));
}

const tide_redis_task tide_redis_ack_task = {ack_is_due, write_ack, finish_ack};
