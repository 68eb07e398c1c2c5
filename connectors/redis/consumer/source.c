/* The reading half of the connector, as its host sees it. */
#include "redis/consumer/source.h"

#include "redis/connector.h"

#include <assert.h>

enum {
    CHECK_TIMEOUT_MS = 1000
};

typedef struct source_state {
    tide_redis_source shared; /* first, so that a pointer to either stands for both */
    size_t next_to_deliver;
    bool connected;
    tide_error last_error; /* as last reported to the host */
} source_state;

static void destroy(tide_redis_source *source)
{
    tide_redis_client_disconnect(&source->client);
    for (size_t i = 0; i < source->stream_count; i++)
        tide_redis_inflight_free(&source->streams[i].inflight);
    tide_redis_client_close(&source->client);
    tide_arena_destroy(source->arena);
    free(source);
}

static bool add_stream(tide_redis_source *source, const char *name)
{
    tide_redis_stream *stream = &source->streams[source->stream_count++];
    stream->partition.source = stream->name = name;
    stream->source = source;
    stream->group = source->options->group;
    stream->inflight.oldest_ms = INT64_MAX;
    stream->lag = -1;
    tide_redis_route_init(&stream->route, &source->client, tide_text(name));
    stream->route.transient_error = "NOGROUP";
    stream->reader = tide_redis_reader_create(stream);
    stream->scan = tide_redis_scan_create(source->arena);
    stream->renewal = tide_redis_renewal_create(source->arena);
    stream->tasks = tide_redis_tasks_create(source->arena);
    return stream->reader && stream->scan && stream->renewal && stream->tasks;
}

/* False when memory runs out. */
static bool set_up(tide_redis_source *source, const tide_connection_options *connector)
{
    const tide_source_options *options = source->options;
    const tide_blueprint *keys = connector->blueprint;
    size_t count = options->source_count;
    source->logger = connector->logger;
    source->worker_id = connector->worker_id;
    source->opened_ms = source->client.now_ms;
    source->claim_after_ms =
        tide_blueprint_duration_ms(keys, 30000, "connectors.%s.claim_after", connector->name);
    source->share.messages = (options->max_in_flight + count - 1) / count;
    source->share.bytes = options->max_in_flight_bytes / count + 1;
    if (!(source->arena = tide_arena_create()) ||
        !(source->streams = tide_arena_alloc(source->arena, count * sizeof *source->streams)))
        return false;
    for (size_t i = 0; i < count; i++)
        if (!add_stream(source, options->sources[i]))
            return false;
    if (!source->in_group || !options->consumer)
        return true;

    bool exclusive = tide_blueprint_bool(keys, false, "consumers.%s.exclusive", options->consumer);
    source->trims = tide_blueprint_bool(keys, false, "consumers.%s.trim", options->consumer);
    const char *ordering = tide_blueprint_text(keys, "key", "consumers.%s.ordering", options->consumer);
    source->warns_of_peers = !exclusive && strcmp(ordering, "none") != 0;
    return !exclusive || (source->leases = tide_redis_leases_create(source));
}

static tide_status open_source(void *settings, const tide_source_options *options, tide_source_host *host,
                               void **result, tide_error *error)
{
    tide_status status = tide_redis_check_sources(options, error);
    if (status != TIDE_OK)
        return status;
    source_state *self = calloc(1, sizeof *self);
    if (!self)
        return tide_error_no_memory(error);
    tide_redis_source *source = &self->shared;
    source->options = options;
    source->host = host;
    source->in_group = options->mode == TIDE_READ_GROUP;

    bool observes = options->mode == TIDE_READ_OBSERVE;
    status = tide_redis_client_open(&source->client, settings,
                                    observes ? TIDE_REDIS_FOR_READS : TIDE_REDIS_FOR_WRITES, error);
    if (status == TIDE_OK && !set_up(source, source->client.settings->options))
        status = tide_error_no_memory(error);
    if (status == TIDE_OK)
        *result = source;
    else
        destroy(source);
    return status;
}

static void report_connectivity(source_state *self)
{
    const tide_redis_source *source = &self->shared;
    const tide_redis_route *route = source->leases ? tide_redis_leases_route(source->leases) : NULL;
    const tide_redis_route *failing = route && route->failing ? route : NULL;
    bool joined = !source->leases || tide_redis_leases_are_registered(source->leases);
    for (size_t i = 0; i < source->stream_count && !failing; i++) {
        const tide_redis_stream *stream = &source->streams[i];
        bool reads = stream->phase == TIDE_REDIS_ACTIVE && source->state == TIDE_REDIS_RUNNING;
        route = reads && !stream->route.failing ? tide_redis_reader_route(stream) : &stream->route;
        failing = route->failing ? route : NULL;
        joined &= tide_redis_has_joined(stream);
    }

    if (failing && strcmp(failing->last_error.message, self->last_error.message) != 0) {
        self->last_error = failing->last_error;
        self->connected = false;
        source->host->connectivity(source->host, self->last_error.message);
    } else if (!failing && joined && !self->connected) {
        self->last_error.message[0] = '\0';
        self->connected = true;
        source->host->connectivity(source->host, NULL);
    }
}

/* Returns whether the host has something to act on. The streams take turns to deliver first. */
static bool step(void *data)
{
    source_state *self = data;
    tide_redis_source *source = &self->shared;
    bool revoked = false;
    bool delivered = false;
    report_connectivity(self);
    for (size_t i = 0; i < source->stream_count; i++)
        revoked |= tide_redis_assignment_update(&source->streams[i]);
    for (size_t i = 0, first = self->next_to_deliver; i < source->stream_count; i++) {
        size_t turn = (first + i) % source->stream_count;
        if (tide_redis_deliver(&source->streams[turn]) > 0 && !delivered) {
            self->next_to_deliver = turn + 1;
            delivered = true;
        }
    }
    tide_redis_source_advance(source);
    return revoked || delivered;
}

static tide_status poll_source(void *self, tide_room room, int timeout_ms, tide_error *error)
{
    (void)error;
    tide_redis_source *source = self;
    source->room = room;
    tide_redis_client_poll(&source->client, timeout_ms, step, self);
    return TIDE_OK;
}

static void wake(void *self)
{
    tide_redis_source *source = self;
    tide_wakeup_signal(source->client.wakeup);
}

static void unpin(void *self, tide_message *message)
{
    (void)self;
    tide_redis_reply_release(message->buffer);
    message->buffer = NULL;
}

static inline void settle(const tide_redis_source *source, const tide_message *message, bool finished)
{
    tide_redis_inflight *inflight = &((tide_redis_stream *)message->partition)->inflight;
    uint32_t index = (uint32_t)message->receipt;
    tide_redis_inflight_entry *entry = &inflight->entries[index];
    tide_redis_reply_release(message->buffer);
    assert(entry->state == TIDE_REDIS_ENTRY_DELIVERED);
    assert(inflight->delivered > 0 && inflight->bytes >= entry->size);
    inflight->delivered--;
    inflight->bytes -= entry->size;
    if (finished && !entry->orphaned && source->options->mode != TIDE_READ_OBSERVE) {
        entry->state = TIDE_REDIS_ENTRY_FINISHED;
        tide_redis_queue_push(inflight, &inflight->finished, index);
    } else if (!finished && source->in_group) {
        entry->state = TIDE_REDIS_ENTRY_ABANDONED;
    } else {
        tide_redis_inflight_remove(inflight, index);
    }
}

static void acknowledge(void *self, tide_message *const *messages, size_t count)
{
    for (size_t i = 0; i < count; i++)
        settle(self, messages[i], true);
}

static void abandon(void *self, tide_message *const *messages, size_t count)
{
    for (size_t i = 0; i < count; i++)
        settle(self, messages[i], false);
}

static void stop_reading(void *self)
{
    tide_redis_source *source = self;
    assert(source->state != TIDE_REDIS_CLOSING);
    source->state = TIDE_REDIS_STOPPING;
    if (source->leases)
        tide_redis_leases_expedite(source->leases);
    for (size_t i = 0; i < source->stream_count; i++)
        tide_redis_reader_interrupt(&source->streams[i]);
}

static bool caught_up(void *self)
{
    tide_redis_source *source = self;
    tide_redis_client *client = &source->client;
    int64_t deadline_ms = tide_redis_client_tick(client) + CHECK_TIMEOUT_MS;
    source->check_number += source->options->mode != TIDE_READ_SWEEP;
    for (size_t i = 0; i < source->stream_count; i++) {
        tide_status status;
        while ((status = tide_redis_has_caught_up(&source->streams[i])) == TIDE_NOT_YET &&
               client->now_ms < deadline_ms) {
            tide_redis_source_advance(source);
            tide_redis_client_wait(client, deadline_ms);
        }
        if (status != TIDE_OK)
            return false;
    }
    return true;
}

static tide_status close_source(void *self, int64_t deadline_ms, tide_error *error)
{
    stop_reading(self);
    tide_status status = tide_redis_source_close(self, deadline_ms, error);
    destroy(self);
    return status;
}

const tide_source_ops tide_redis_source_ops = {
    .open = open_source,
    .poll = poll_source,
    .wake = wake,
    .acknowledge = acknowledge,
    .abandon = abandon,
    .unpin = unpin,
    .stop_reading = stop_reading,
    .caught_up = caught_up,
    .close = close_source,
};
