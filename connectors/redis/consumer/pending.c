/* This worker's pending entries: renews them so that nobody claims them, and hands them back at the end. */
#include "redis/consumer/stream_tasks.h"

#include <assert.h>

enum {
    MAX_RENEWALS = 500,      /* in one call */
    OVERDUE_GRACE_MS = 1000, /* for a late renewal to show that nobody has claimed the entries */
    CLAIMED_BY_OTHER = 't',  /* in the reply of renew.lua, like the next */
    DELETED = 'd',
};

struct tide_redis_renewal {
    bool in_round;
    uint32_t next_index;
    uint32_t indexes[MAX_RENEWALS]; /* of the entries in the open call */
    int64_t next_ms;
    int64_t overdue_since_ms; /* 0 unless some entries are old enough to be claimed */
    bool claimed_by_other;
};

tide_redis_renewal *tide_redis_renewal_create(tide_arena *arena)
{
    return tide_arena_alloc(arena, sizeof(tide_redis_renewal));
}

void tide_redis_renewal_reset(tide_redis_renewal *renewal)
{
    renewal->claimed_by_other = false;
    renewal->overdue_since_ms = 0;
}

bool tide_redis_renewal_is_overdue(const tide_redis_renewal *renewal)
{
    return renewal->overdue_since_ms != 0;
}

const char *tide_redis_renewal_find_loss(tide_redis_stream *stream)
{
    tide_redis_source *source = stream->source;
    tide_redis_renewal *renewal = stream->renewal;
    tide_redis_inflight *inflight = &stream->inflight;
    if (renewal->claimed_by_other)
        return "its entries were claimed by another worker, or reset by a failover";
    if (inflight->oldest_ms <= source->client.now_ms - source->claim_after_ms)
        tide_redis_inflight_update_oldest(inflight);
    if (inflight->oldest_ms == INT64_MAX ||
        !tide_redis_due(&source->client, inflight->oldest_ms + source->claim_after_ms)) {
        renewal->overdue_since_ms = 0;
        return NULL;
    }
    if (renewal->overdue_since_ms == 0) {
        renewal->overdue_since_ms = source->client.now_ms;
        renewal->next_ms = 0;
    }
    if (stream->route.failing ||
        tide_redis_due(&source->client, renewal->overdue_since_ms + OVERDUE_GRACE_MS))
        return "its entries could not be renewed within claim_after";
    return NULL;
}

static bool needs_renewal(const tide_redis_stream *stream, uint32_t index)
{
    const tide_redis_inflight_entry *entry = &stream->inflight.entries[index];
    return tide_redis_entry_is_held(entry) &&
           entry->renewed_ms + tide_redis_period_ms(stream->source, INT64_MAX) <=
               stream->source->client.now_ms;
}

/* A round renews what is a fifth of `claim_after` old, and starts as often, so nothing gets half that old. */
static bool renewal_is_due(tide_redis_stream *stream)
{
    tide_redis_client *client = &stream->source->client;
    tide_redis_renewal *renewal = stream->renewal;
    if (!renewal->in_round) {
        if (stream->inflight.oldest_ms == INT64_MAX || !tide_redis_due(client, renewal->next_ms))
            return false;
        renewal->next_ms = client->now_ms + tide_redis_period_ms(stream->source, INT64_MAX);
        renewal->next_index = 0;
    }
    while (renewal->next_index < stream->inflight.capacity && !needs_renewal(stream, renewal->next_index))
        renewal->next_index++;
    renewal->in_round = renewal->next_index < stream->inflight.capacity;
    if (!renewal->in_round)
        tide_redis_inflight_update_oldest(&stream->inflight);
    return renewal->in_round;
}

static void write_renewal(tide_redis_stream *stream, tide_redis_call *call)
{
    tide_redis_renewal *renewal = stream->renewal;
    size_t most = tide_redis_route_fit(&stream->route, MAX_RENEWALS);
    for (uint32_t i = renewal->next_index; i < stream->inflight.capacity && call->item_count < most; i++)
        if (needs_renewal(stream, i))
            renewal->indexes[call->item_count++] = i;
    tide_redis_stream_eval(stream, call, TIDE_REDIS_SCRIPT_RENEW, call->item_count);
    for (size_t i = 0; i < call->item_count; i++)
        tide_redis_put_id(call->out, stream->inflight.entries[renewal->indexes[i]].id);
}

/* The indexes are still valid, since only another task frees an entry that is held. */
static void finish_renewal(tide_redis_stream *stream, const tide_redis_call *call)
{
    tide_redis_renewal *renewal = stream->renewal;
    assert(call->item_count > 0 && call->item_count <= MAX_RENEWALS);
    tide_bytes results = tide_redis_text_at(call->reply, 0);
    for (size_t i = 0; i < call->item_count && i < results.size; i++) {
        tide_redis_inflight_entry *entry = &stream->inflight.entries[renewal->indexes[i]];
        char result = ((const char *)results.data)[i];
        renewal->claimed_by_other |= result == CLAIMED_BY_OTHER && tide_redis_entry_is_held(entry);
        entry->renewed_ms = call->sent_ms;
        entry->deleted = result == DELETED;
    }
    renewal->next_index = renewal->indexes[call->item_count - 1] + 1;
}

const tide_redis_task tide_redis_renewal_task = {renewal_is_due, write_renewal, finish_renewal};

static bool hand_back_is_due(tide_redis_stream *stream)
{
    return tide_redis_is_draining(stream) && stream->inflight.delivered == 0 &&
           stream->inflight.finished.count == 0 && tide_redis_reader_interrupt(stream);
}

static void write_hand_back(tide_redis_stream *stream, tide_redis_call *call)
{
    tide_redis_stream_eval(stream, call, TIDE_REDIS_SCRIPT_HAND_BACK, 0);
}

static void finish_hand_back(tide_redis_stream *stream, const tide_redis_call *call)
{
    stream->lost_entries += (uint64_t)tide_redis_integer_at(call->reply, 2);
    stream->lost_entries += tide_redis_inflight_remove_abandoned(&stream->inflight);
    assert(tide_redis_is_draining(stream) && stream->inflight.free.count == stream->inflight.capacity);
    tide_redis_stream_note_trim_check(stream, call->reply, 3);
    if (tide_redis_integer_at(call->reply, 1) == 0)
        stream->phase = stream->phase == TIDE_REDIS_CLEANING_UP ? TIDE_REDIS_STANDBY : TIDE_REDIS_HANDED_BACK;
}

const tide_redis_task tide_redis_hand_back_task = {hand_back_is_due, write_hand_back, finish_hand_back};
