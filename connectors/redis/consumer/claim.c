/* Scans the pending list and claims entries, as XAUTOCLAIM would; scripts/claim.lua says why it is not used.
 */
#include "redis/consumer/stream_tasks.h"

#include <assert.h>
#include <stdlib.h>

enum {
    LONGEST_SCAN_PAUSE_MS = 500,
    MAX_CLAIM_BYTES = 1 << 20,
};

/* Which of its own pending entries the worker claims. The script knows the numbers. */
typedef enum own_entries {
    OWN_IF_IDLE = 0,   /* like anybody's */
    OWN_UNSEEN = 1,    /* all of them; their reply was lost, so no handler has had them */
    OWN_INHERITED = 2, /* all of them; an earlier process left them */
} own_entries;

struct tide_redis_scan {
    tide_position after;
    own_entries own;
    int64_t min_idle_ms;
    bool ever_finished; /* so the entries that an earlier process left have been claimed */
    int64_t next_ms;
};

tide_redis_scan *tide_redis_scan_create(tide_arena *arena)
{
    return tide_arena_alloc(arena, sizeof(tide_redis_scan));
}

static bool claim_is_due(tide_redis_stream *stream)
{
    tide_redis_source *source = stream->source;
    tide_redis_scan *scan = stream->scan;
    if (stream->phase != TIDE_REDIS_ACTIVE || source->state != TIDE_REDIS_RUNNING)
        return false;
    if (stream->recovery_wanted) {
        /* A recovery cannot tell the entries of a lost reply from those of one that is on its way. */
        if (!tide_redis_reader_interrupt(stream))
            return false;
        stream->recovery_wanted = false;
        stream->scanning = TIDE_REDIS_RECOVERY_SCAN;
        scan->after = stream->recovery_after;
        scan->own = scan->ever_finished ? OWN_UNSEEN : OWN_INHERITED;
        /* Under a lease, whoever else has entries has lost the right to them. */
        scan->min_idle_ms = source->leases ? 0 : source->claim_after_ms;
    } else if (stream->scanning == TIDE_REDIS_NO_SCAN && stream->idle_pause_ms == 0 &&
               tide_redis_due(&source->client, scan->next_ms)) {
        stream->scanning = TIDE_REDIS_IDLE_SCAN;
        scan->after = (tide_position){0};
        scan->own = OWN_IF_IDLE;
        scan->min_idle_ms = source->claim_after_ms;
    }
    return stream->scanning != TIDE_REDIS_NO_SCAN && tide_redis_stream_room(stream).messages > 0;
}

static void write_claim(tide_redis_stream *stream, tide_redis_call *call)
{
    tide_room room = tide_redis_stream_room(stream);
    call->item_count = tide_redis_route_fit(&stream->route, room.messages);
    assert(call->item_count > 0);
    tide_redis_stream_eval(stream, call, TIDE_REDIS_SCRIPT_CLAIM, 5);
    tide_redis_put_after_id(call->out, stream->scan->after);
    tide_redis_put_words(call->out, "%zu %" PRId64 " %zu %zu", (size_t)stream->scan->own,
                         stream->scan->min_idle_ms, call->item_count,
                         room.bytes < MAX_CLAIM_BYTES ? room.bytes : MAX_CLAIM_BYTES);
}

static bool add_claimed(tide_redis_stream *stream, const tide_redis_call *call,
                        const tide_redis_id_set *known)
{
    const tide_redis_reply *reply = call->reply;
    for (size_t index = 3, end; index < reply->count; index = end) {
        end = tide_redis_skip(reply, index);
        tide_position id;
        if (!tide_redis_parse_id(tide_redis_text_at(reply, index + 1), &id) ||
            tide_redis_id_set_has(known, id))
            continue;
        if (tide_redis_length_at(reply, index + 2) == 0)
            stream->lost_entries++;
        else if (tide_redis_stream_add_entry(stream, call, index, id, tide_redis_integer_at(reply, end - 2)))
            stream->claimed_entries += tide_redis_integer_at(reply, end - 1) != 0;
        else
            return false;
    }
    return true;
}

static void finish_claim(tide_redis_stream *stream, const tide_redis_call *call)
{
    tide_redis_source *source = stream->source;
    tide_redis_scan *scan = stream->scan;
    if (stream->phase != TIDE_REDIS_ACTIVE)
        return;
    assert(stream->scanning != TIDE_REDIS_NO_SCAN);
    tide_position last = {UINT64_MAX, UINT64_MAX};
    if (!tide_redis_parse_id(tide_redis_text_at(call->reply, 1), &last)) {
        stream->scanning = TIDE_REDIS_NO_SCAN;
        scan->ever_finished = true;
    }
    if (tide_redis_length_at(call->reply, 2) > 0) {
        tide_redis_id_set known;
        if (!tide_redis_inflight_list(&stream->inflight, scan->after, last, &known) ||
            !add_claimed(stream, call, &known))
            tide_redis_stream_recover(stream, (tide_position){0});
        free(known.ids);
    }
    scan->after = last;
    scan->next_ms = source->client.now_ms + tide_redis_period_ms(source, LONGEST_SCAN_PAUSE_MS);
}

const tide_redis_task tide_redis_claim_task = {claim_is_due, write_claim, finish_claim};
