/* The tasks of the pending list: taking entries from it, keeping them fresh, and handing them back. */
#include "redis/consumer/source.h"

#include <stdlib.h>

/* The characters of renew.lua's reply that need action. */
enum {
    TIDE_REDIS_CLAIMED_BY_OTHER = 't',
    TIDE_REDIS_DELETED = 'd',
};

enum {
    LONGEST_SCAN_PAUSE_MS = 500,
    MAX_CLAIM_BYTES = 1 << 20,
};

void tide_redis_stream_recover(tide_redis_stream *stream, tide_position after)
{
    tide_redis_scan *scan = &stream->scan;
    if (!scan->recovery_wanted || tide_redis_id_compare(after, scan->recovery_after) < 0)
        scan->recovery_after = after;
    scan->recovery_wanted = stream->source->in_group;
}

static void start_recovery(tide_redis_stream *stream)
{
    tide_redis_scan *scan = &stream->scan;
    scan->active = true;
    scan->recovery_wanted = false;
    scan->claim = (tide_redis_claim){
        .after = scan->recovery_after,
        .own = scan->inherited ? TIDE_REDIS_OWN_UNSEEN : TIDE_REDIS_OWN_INHERITED,
        /* Under a lease, whoever else has entries has lost the right to them. */
        .min_idle_ms = stream->source->exclusive ? 0 : stream->source->claim_after_ms,
    };
}

static bool claim_is_due(tide_redis_stream *stream)
{
    tide_redis_source *source = stream->source;
    tide_redis_scan *scan = &stream->scan;
    if (stream->phase != TIDE_REDIS_ACTIVE || source->stopping)
        return false;
    if (scan->recovery_wanted) {
        /* A recovery cannot tell the entries of a lost reply from those of one that is on its way. */
        tide_redis_reader_interrupt(stream);
        if (stream->reader.open_reads > 0)
            return false;
        start_recovery(stream);
    } else if (!scan->active && stream->idle_pause_ms == 0 &&
               tide_redis_due(&source->client, scan->next_ms)) {
        scan->active = true;
        scan->claim = (tide_redis_claim){.min_idle_ms = source->claim_after_ms};
    }
    return scan->active && tide_redis_stream_room(stream).messages > 0;
}

static void write_claim(tide_redis_stream *stream, tide_redis_call *call)
{
    tide_redis_claim *claim = &stream->scan.claim;
    tide_room room = tide_redis_stream_room(stream);
    call->item_count = tide_redis_route_fit(&stream->route, room.messages);
    tide_redis_stream_eval(stream, call, TIDE_REDIS_SCRIPT_CLAIM, 5);
    tide_redis_put_after_id(call->out, claim->after);
    tide_redis_put_number(call->out, claim->own);
    tide_redis_put_number(call->out, (uint64_t)claim->min_idle_ms);
    tide_redis_put_number(call->out, call->item_count);
    tide_redis_put_number(call->out, room.bytes < MAX_CLAIM_BYTES ? room.bytes : MAX_CLAIM_BYTES);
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
    tide_redis_scan *scan = &stream->scan;
    if (stream->phase != TIDE_REDIS_ACTIVE)
        return;
    tide_position last = {UINT64_MAX, UINT64_MAX};
    scan->active = tide_redis_parse_id(tide_redis_text_at(call->reply, 1), &last);
    if (tide_redis_length_at(call->reply, 2) > 0) {
        tide_redis_id_set known;
        if (!tide_redis_inflight_list(&stream->inflight, scan->claim.after, last, &known) ||
            !add_claimed(stream, call, &known))
            tide_redis_stream_recover(stream, (tide_position){0});
        free(known.ids);
    }
    scan->claim.after = last;
    scan->inherited |= !scan->active;
    scan->next_ms = source->client.now_ms + tide_redis_period_ms(source, LONGEST_SCAN_PAUSE_MS);
}

const tide_redis_task tide_redis_claim_task = {claim_is_due, write_claim, finish_claim};

static int64_t renewal_period_ms(const tide_redis_source *source)
{
    return tide_redis_period_ms(source, INT64_MAX);
}

static bool needs_renewal(const tide_redis_stream *stream, uint32_t index)
{
    const tide_redis_inflight_entry *entry = &stream->inflight.entries[index];
    return tide_redis_entry_is_held(entry) &&
           entry->renewed_ms + renewal_period_ms(stream->source) <= stream->source->client.now_ms;
}

/* A round renews what is a fifth of `claim_after` old, and starts as often, so nothing gets half that old. */
static bool renewal_is_due(tide_redis_stream *stream)
{
    tide_redis_client *client = &stream->source->client;
    tide_redis_renewal_round *round = &stream->renewal;
    if (!round->active) {
        if (round->oldest_ms == INT64_MAX || !tide_redis_due(client, round->next_ms))
            return false;
        round->next_ms = client->now_ms + renewal_period_ms(stream->source);
        round->next_index = 0;
    }
    while (round->next_index < stream->inflight.capacity && !needs_renewal(stream, round->next_index))
        round->next_index++;
    round->active = round->next_index < stream->inflight.capacity;
    if (!round->active)
        round->oldest_ms = tide_redis_inflight_oldest_renewal_ms(&stream->inflight);
    return round->active;
}

static void write_renewal(tide_redis_stream *stream, tide_redis_call *call)
{
    tide_redis_renewal_round *round = &stream->renewal;
    size_t most = tide_redis_route_fit(&stream->route, TIDE_REDIS_MAX_RENEWALS);
    for (uint32_t i = round->next_index; i < stream->inflight.capacity && call->item_count < most; i++)
        if (needs_renewal(stream, i))
            round->indexes[call->item_count++] = i;
    tide_redis_stream_eval(stream, call, TIDE_REDIS_SCRIPT_RENEW, call->item_count);
    for (size_t i = 0; i < call->item_count; i++)
        tide_redis_put_id(call->out, stream->inflight.entries[round->indexes[i]].id);
}

/* No entry changes hands meanwhile: only another task frees one that is held. */
static void finish_renewal(tide_redis_stream *stream, const tide_redis_call *call)
{
    tide_redis_renewal_round *round = &stream->renewal;
    tide_bytes results = tide_redis_text_at(call->reply, 0);
    for (size_t i = 0; i < call->item_count && i < results.size; i++) {
        tide_redis_inflight_entry *entry = &stream->inflight.entries[round->indexes[i]];
        char result = ((const char *)results.data)[i];
        round->claimed_by_other |= result == TIDE_REDIS_CLAIMED_BY_OTHER && tide_redis_entry_is_held(entry);
        entry->renewed_ms = call->sent_ms;
        entry->deleted = result == TIDE_REDIS_DELETED;
    }
    round->next_index = round->indexes[call->item_count - 1] + 1;
}

const tide_redis_task tide_redis_renewal_task = {renewal_is_due, write_renewal, finish_renewal};

static bool hand_back_is_due(tide_redis_stream *stream)
{
    return stream->phase == TIDE_REDIS_DRAINING && stream->inflight.delivered == 0 &&
           stream->inflight.finished.count == 0 && stream->reader.open_reads == 0;
}

static void write_hand_back(tide_redis_stream *stream, tide_redis_call *call)
{
    tide_redis_stream_eval(stream, call, TIDE_REDIS_SCRIPT_HAND_BACK, 0);
}

static void finish_hand_back(tide_redis_stream *stream, const tide_redis_call *call)
{
    stream->lost_entries += (uint64_t)tide_redis_integer_at(call->reply, 2);
    stream->lost_entries += tide_redis_inflight_remove_abandoned(&stream->inflight);
    tide_redis_stream_note_trim_check(stream, call->reply, 3);
    if (tide_redis_integer_at(call->reply, 1) == 0)
        stream->phase = TIDE_REDIS_HANDED_BACK;
}

const tide_redis_task tide_redis_hand_back_task = {hand_back_is_due, write_hand_back, finish_hand_back};
