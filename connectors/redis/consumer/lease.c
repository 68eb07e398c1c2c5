/* Bids for the leases on a source's streams, which last as long as the bids keep coming. */
#include "redis/consumer/source.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

/* The characters of lease.lua's request and reply. */
enum {
    TIDE_REDIS_LEASE_NONE = '-',
    TIDE_REDIS_LEASE_WANTED = 'w',
    TIDE_REDIS_LEASE_ALONE = 'a',
    TIDE_REDIS_LEASE_HELD = 'h',
    TIDE_REDIS_LEASE_RELEASE = 's',
};

enum {
    LONGEST_REQUEST_PAUSE_MS = 500
};

/* The same for the same streams in any order, in every process and release: a sum of FNV-1a hashes. */
static uint64_t hash_streams(const tide_source_options *options)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < options->source_count; i++) {
        uint64_t hash = 0xCBF29CE484222325;
        for (const char *next = options->sources[i]; *next; next++)
            hash = (hash ^ (uint8_t)*next) * 0x100000001B3;
        sum += hash;
    }
    return sum;
}

static char *join(const char *left, char separator, const char *right)
{
    char *text = NULL;
    return asprintf(&text, "%s%c%s", left, separator, right) < 0 ? NULL : text;
}

tide_status tide_redis_leases_open(tide_redis_source *source, tide_error *error)
{
    tide_redis_leases *leases = &source->leases;
    (void)snprintf(leases->peer_set, sizeof leases->peer_set, "%016" PRIx64, hash_streams(source->options));
    leases->key = join("tidemill:leases", ':', source->options->group);
    leases->owner_id = join(source->streams->member.name, '/', leases->peer_set);
    leases->wanted = calloc(source->stream_count + 1, 1);
    if (!leases->key || !leases->owner_id || !leases->wanted)
        return tide_error_no_memory(error);
    tide_redis_route_init(&leases->route, tide_text(leases->key), TIDE_REDIS_SHARED_INDEX);
    return TIDE_OK;
}

void tide_redis_leases_free(tide_redis_leases *leases)
{
    free(leases->key);
    free(leases->owner_id);
    free(leases->wanted);
}

static void on_reply(const tide_redis_call *call)
{
    tide_redis_source *source = call->data;
    tide_redis_leases *leases = &source->leases;
    leases->busy = false;
    if (!tide_redis_route_succeeded(&source->client, &leases->route, call)) {
        leases->next_ms = 0;
        return;
    }
    /* It ends a little earlier here than on the server, since the host needs a moment to stop. */
    leases->valid_until_ms = call->sent_ms + source->claim_after_ms - source->claim_after_ms / 10;
    leases->answered = true;
    leases->left = call->item_count; /* it was sent while closing */

    tide_bytes results = tide_redis_text_at(call->reply, 0);
    leases->has_no_peers = results.size > source->stream_count;
    for (size_t i = 0; i < source->stream_count && i < results.size; i++) {
        tide_redis_stream *stream = &source->streams[i];
        char result = ((const char *)results.data)[i];
        stream->leased = result != TIDE_REDIS_LEASE_NONE;
        stream->should_release =
            stream->leased && (stream->should_release || result == TIDE_REDIS_LEASE_RELEASE);
        stream->alone &= !stream->leased && leases->wanted[i] == TIDE_REDIS_LEASE_WANTED;
        leases->left &= !stream->leased;
    }
}

/* A lease is given up only after the hand-back, so that the next holder finds the stream at rest. */
static char wanted_state(const tide_redis_stream *stream)
{
    bool in_use = stream->phase == TIDE_REDIS_ACTIVE || stream->phase == TIDE_REDIS_DRAINING;
    if (!in_use && (stream->should_release || stream->source->stopping))
        return TIDE_REDIS_LEASE_NONE;
    if (stream->leased)
        return TIDE_REDIS_LEASE_HELD;
    if (stream->source->stopping)
        return TIDE_REDIS_LEASE_NONE;
    return stream->alone ? TIDE_REDIS_LEASE_ALONE : TIDE_REDIS_LEASE_WANTED;
}

void tide_redis_leases_advance(tide_redis_source *source)
{
    tide_redis_leases *leases = &source->leases;
    if (!source->exclusive || leases->busy || leases->left)
        return;
    bool urgent = false;
    int64_t delay_ms =
        leases->has_no_peers ? INT64_MAX : 0; /* a lone holder of idle streams backs off with them */
    for (size_t i = 0; i < source->stream_count; i++) {
        const tide_redis_stream *stream = &source->streams[i];
        leases->wanted[i] = wanted_state(stream);
        urgent |= leases->wanted[i] == TIDE_REDIS_LEASE_NONE && stream->leased;
        urgent |= leases->wanted[i] == TIDE_REDIS_LEASE_ALONE;
        int64_t idle_ms = stream->leased ? stream->idle_pause_ms : 0;
        delay_ms = idle_ms < delay_ms ? idle_ms : delay_ms;
    }
    if (!urgent && !tide_redis_due(&source->client, leases->next_ms + delay_ms))
        return;

    tide_redis_call *call = tide_redis_route_call(&source->client, &leases->route, on_reply, source);
    if (!call)
        return;
    leases->busy = true;
    leases->next_ms = source->client.now_ms + tide_redis_period_ms(source, LONGEST_REQUEST_PAUSE_MS);
    call->item_count = source->closing;
    tide_redis_eval(call, TIDE_REDIS_SCRIPT_LEASE, leases->key, 5 + source->stream_count);
    tide_redis_put_text(call->out, leases->owner_id);
    tide_redis_put_text(call->out, source->stopping ? "" : leases->peer_set);
    tide_redis_put_number(call->out, (uint64_t)source->claim_after_ms);
    tide_redis_put_text(call->out, leases->wanted);
    tide_redis_put_number(call->out, source->client.now_ms < leases->valid_until_ms);
    for (size_t i = 0; i < source->stream_count; i++)
        tide_redis_put_text(call->out, source->options->sources[i]);
}
