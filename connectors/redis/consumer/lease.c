/* Sends the requests that acquire, renew and release leases. A lease lasts as long as they keep coming. */
#include "redis/consumer/lease.h"

#include <assert.h>
#include <stdio.h>

#define KEY_PREFIX "tidemill:leases:"

enum {
    LONGEST_REQUEST_PAUSE_MS = 500,

    /* The characters of lease.lua's request and reply. */
    NOT_OURS = '-',
    WANTED = 'w',
    WANTED_ALONE = 'a',
    HELD = 'h',
    SHOULD_RELEASE = 's',
};

struct tide_redis_leases {
    char *key;
    char *owner_id;
    char peer_set[17];
    char *wanted; /* a character for each stream, as last sent */
    tide_redis_route route;
    enum {
        UNREGISTERED,
        REGISTERED,
        RELEASED
    } state;
    bool sent_closing; /* the last request was sent while the source was closing */
    bool has_no_peers; /* no other worker asks for these streams */
    int64_t next_ms;
    int64_t valid_until_ms;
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

tide_redis_leases *tide_redis_leases_create(tide_redis_source *source)
{
    tide_redis_leases *leases = tide_arena_alloc(source->arena, sizeof *leases);
    size_t key_size = sizeof KEY_PREFIX + strlen(source->options->group);
    size_t owner_id_size = strlen(source->worker_id) + 1 + sizeof leases->peer_set;
    if (!leases || !(leases->key = tide_arena_alloc(source->arena, key_size)) ||
        !(leases->owner_id = tide_arena_alloc(source->arena, owner_id_size)) ||
        !(leases->wanted = tide_arena_alloc(source->arena, source->stream_count + 1)))
        return NULL;
    (void)snprintf(leases->peer_set, sizeof leases->peer_set, "%016" PRIx64, hash_streams(source->options));
    (void)snprintf(leases->key, key_size, KEY_PREFIX "%s", source->options->group);
    (void)snprintf(leases->owner_id, owner_id_size, "%s/%s", source->worker_id, leases->peer_set);
    tide_redis_route_init(&leases->route, &source->client, tide_text(leases->key));
    return leases;
}

const tide_redis_route *tide_redis_leases_route(const tide_redis_leases *leases)
{
    return &leases->route;
}

bool tide_redis_leases_are_registered(const tide_redis_leases *leases)
{
    return leases->state == REGISTERED;
}

void tide_redis_leases_expedite(tide_redis_leases *leases)
{
    leases->next_ms = 0;
}

static bool should_release(const tide_redis_stream *stream)
{
    return stream->lease == TIDE_REDIS_LEASE_RELEASING || stream->lease == TIDE_REDIS_LEASE_EXPIRED_RELEASING;
}

void tide_redis_lease_expire(tide_redis_stream *stream)
{
    tide_redis_source *source = stream->source;
    assert(source->leases || stream->lease == TIDE_REDIS_LEASE_NONE);
    if (tide_redis_is_leased(stream) && tide_redis_due(&source->client, source->leases->valid_until_ms))
        stream->lease = should_release(stream) ? TIDE_REDIS_LEASE_EXPIRED_RELEASING : TIDE_REDIS_LEASE_NONE;
}

static void on_reply(const tide_redis_call *call)
{
    tide_redis_source *source = call->data;
    tide_redis_leases *leases = source->leases;
    assert(leases->state != RELEASED);
    if (!tide_redis_call_succeeded(call)) {
        tide_redis_leases_expedite(leases);
        return;
    }
    /* A lease ends a little earlier here than on the server, since the host needs a moment to stop. */
    leases->valid_until_ms = call->sent_ms + source->claim_after_ms - source->claim_after_ms / 10;
    leases->state = leases->sent_closing ? RELEASED : REGISTERED;

    tide_bytes results = tide_redis_text_at(call->reply, 0);
    leases->has_no_peers = results.size > source->stream_count;
    for (size_t i = 0; i < source->stream_count && i < results.size; i++) {
        tide_redis_stream *stream = &source->streams[i];
        char result = ((const char *)results.data)[i];
        stream->alone &= result == NOT_OURS && leases->wanted[i] == WANTED;
        if (result == NOT_OURS) {
            stream->lease = TIDE_REDIS_LEASE_NONE;
            continue;
        }
        bool release = result == SHOULD_RELEASE || should_release(stream);
        stream->lease = release ? TIDE_REDIS_LEASE_RELEASING : TIDE_REDIS_LEASE_HELD;
        leases->state = REGISTERED;
    }
}

/* A lease is released only after the hand-back, so that the next holder finds the stream at rest. */
static char wanted_state(const tide_redis_stream *stream)
{
    bool stopping = stream->source->state != TIDE_REDIS_RUNNING;
    bool in_use = stream->phase == TIDE_REDIS_ACTIVE || tide_redis_is_draining(stream);
    if (!in_use && (should_release(stream) || stopping))
        return NOT_OURS;
    if (tide_redis_is_leased(stream))
        return HELD;
    if (stopping)
        return NOT_OURS;
    return stream->alone ? WANTED_ALONE : WANTED;
}

void tide_redis_leases_advance(tide_redis_source *source)
{
    tide_redis_leases *leases = source->leases;
    if (leases->route.open_calls > 0 || leases->state == RELEASED)
        return;
    bool urgent = false;
    int64_t delay_ms = leases->has_no_peers ? INT64_MAX : 0; /* a lone holder backs off with idle streams */
    for (size_t i = 0; i < source->stream_count; i++) {
        const tide_redis_stream *stream = &source->streams[i];
        bool leased = tide_redis_is_leased(stream);
        assert(!leased || (leases->state == REGISTERED && !stream->alone));
        leases->wanted[i] = wanted_state(stream);
        urgent |= (leases->wanted[i] == NOT_OURS && leased) || leases->wanted[i] == WANTED_ALONE;
        int64_t idle_ms = leased ? stream->idle_pause_ms : 0;
        delay_ms = idle_ms < delay_ms ? idle_ms : delay_ms;
    }
    if (!urgent && !tide_redis_due(&source->client, leases->next_ms + delay_ms))
        return;

    tide_redis_call *call = tide_redis_route_call(&leases->route, on_reply, source);
    if (!call)
        return;
    leases->sent_closing = source->state == TIDE_REDIS_CLOSING;
    leases->next_ms = source->client.now_ms + tide_redis_period_ms(source, LONGEST_REQUEST_PAUSE_MS);
    tide_redis_eval(call, TIDE_REDIS_SCRIPT_LEASE, leases->key, 5 + source->stream_count);
    tide_redis_put_words(call->out, "%s %s %" PRId64 " %s %s", leases->owner_id,
                         source->state == TIDE_REDIS_RUNNING ? leases->peer_set : "", source->claim_after_ms,
                         leases->wanted, source->client.now_ms < leases->valid_until_ms ? "1" : "0");
    for (size_t i = 0; i < source->stream_count; i++)
        tide_redis_put_text(call->out, source->options->sources[i]);
}
