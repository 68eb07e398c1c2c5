/* The chores of the pending list: taking entries from it, keeping them fresh, and handing them back. */
#include "redis/consumer/source.h"

#include <stdlib.h>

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

static bool claiming_is_due(tide_redis_stream *stream)
{
    tide_redis_source *source = stream->source;
    tide_redis_scan *scan = &stream->scan;
    if (stream->phase != TIDE_REDIS_ACTIVE || source->stopping)
        return false;
    if (scan->recovery_wanted) {
        /* A recovery cannot tell the entries of a lost reply from those of one that is on its way. */
        tide_redis_reader_interrupt(stream);
        if (stream->reader.in_flight > 0)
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
    call->amount = claim->count = tide_redis_route_fit(&stream->route, room.messages);
    claim->bytes = room.bytes < MAX_CLAIM_BYTES ? room.bytes : MAX_CLAIM_BYTES;
    tide_redis_script_claim(call, &stream->member, claim);
}

static bool admit_claimed(tide_redis_stream *stream, const tide_redis_call *call,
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
        else if (tide_redis_stream_admit(stream, call, index, id, tide_redis_integer_at(reply, end - 2)))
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
        if (!tide_redis_ledger_list(&stream->ledger, scan->claim.after, last, &known) ||
            !admit_claimed(stream, call, &known))
            tide_redis_stream_recover(stream, (tide_position){0});
        free(known.ids);
    }
    scan->claim.after = last;
    scan->inherited |= !scan->active;
    scan->next_ms = source->client.now_ms + tide_redis_period_ms(source, LONGEST_SCAN_PAUSE_MS);
}

const tide_redis_chore tide_redis_claiming = {claiming_is_due, write_claim, finish_claim};

static int64_t renewal_period_ms(const tide_redis_source *source)
{
    return tide_redis_period_ms(source, INT64_MAX);
}

static bool needs_renewal(const tide_redis_stream *stream, uint32_t index)
{
    const tide_redis_slot *slot = &stream->ledger.slots[index];
    return tide_redis_slot_is_held(slot) &&
           slot->fresh_ms + renewal_period_ms(stream->source) <= stream->source->client.now_ms;
}

/* A round renews what is a fifth of `claim_after` old, and starts as often, so nothing gets half that old. */
static bool renewing_is_due(tide_redis_stream *stream)
{
    tide_redis_client *client = &stream->source->client;
    tide_redis_renewal_round *round = &stream->renewal;
    if (!round->active) {
        if (round->stalest_ms == INT64_MAX || !tide_redis_due(client, round->next_ms))
            return false;
        round->next_ms = client->now_ms + renewal_period_ms(stream->source);
        round->next_slot = 0;
    }
    while (round->next_slot < stream->ledger.capacity && !needs_renewal(stream, round->next_slot))
        round->next_slot++;
    round->active = round->next_slot < stream->ledger.capacity;
    if (!round->active)
        round->stalest_ms = tide_redis_ledger_stalest_ms(&stream->ledger);
    return round->active;
}

static void write_renewal(tide_redis_stream *stream, tide_redis_call *call)
{
    tide_redis_renewal_round *round = &stream->renewal;
    size_t most = tide_redis_route_fit(&stream->route, TIDE_REDIS_MAX_RENEWALS);
    for (uint32_t i = round->next_slot; i < stream->ledger.capacity && call->amount < most; i++)
        if (needs_renewal(stream, i))
            round->slots[call->amount++] = i;
    tide_redis_script_renew(call, &stream->member, call->amount);
    for (size_t i = 0; i < call->amount; i++)
        tide_redis_put_id(call->out, stream->ledger.slots[round->slots[i]].id);
}

/* No slot changes hands meanwhile: only another chore frees one that is held. */
static void finish_renewal(tide_redis_stream *stream, const tide_redis_call *call)
{
    tide_redis_renewal_round *round = &stream->renewal;
    tide_bytes results = tide_redis_text_at(call->reply, 0);
    for (size_t i = 0; i < call->amount && i < results.size; i++) {
        tide_redis_slot *slot = &stream->ledger.slots[round->slots[i]];
        char result = ((const char *)results.data)[i];
        round->overtaken |= result == TIDE_REDIS_TAKEN && tide_redis_slot_is_held(slot);
        slot->fresh_ms = call->sent_ms;
        slot->deleted = result == TIDE_REDIS_DELETED;
    }
    round->next_slot = round->slots[call->amount - 1] + 1;
}

const tide_redis_chore tide_redis_renewing = {renewing_is_due, write_renewal, finish_renewal};

static bool handing_back_is_due(tide_redis_stream *stream)
{
    return stream->phase == TIDE_REDIS_DRAINING && stream->ledger.delivered == 0 &&
           stream->ledger.finished.count == 0 && stream->reader.in_flight == 0;
}

static void write_hand_back(tide_redis_stream *stream, tide_redis_call *call)
{
    tide_redis_script_hand_back(call, &stream->member);
}

static void finish_hand_back(tide_redis_stream *stream, const tide_redis_call *call)
{
    stream->lost_entries += (uint64_t)tide_redis_integer_at(call->reply, 2);
    stream->lost_entries += tide_redis_ledger_forget_abandoned(&stream->ledger);
    tide_redis_stream_note_audit(stream, call->reply, 3);
    if (tide_redis_integer_at(call->reply, 1) == 0)
        stream->phase = TIDE_REDIS_HANDED_BACK;
}

const tide_redis_chore tide_redis_handing_back = {handing_back_is_due, write_hand_back, finish_hand_back};
