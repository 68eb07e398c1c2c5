/* The reading half of the connector, as its host sees it. */
#include "redis/consumer/source.h"

#include "redis/connector.h"

#include <stdlib.h>
#include <tidemill/blueprint.h>

enum {
    CHECK_TIMEOUT_MS = 1000
};

static void destroy(tide_redis_source *source)
{
    tide_redis_client_disconnect(&source->client);
    for (size_t i = 0; i < source->stream_count; i++)
        tide_redis_inflight_free(&source->streams[i].inflight);
    tide_redis_client_close(&source->client);
    tide_redis_leases_free(&source->leases);
    free(source->streams);
    free(source);
}

static void read_settings(tide_redis_source *source)
{
    const tide_source_options *options = source->options;
    const tide_blueprint *keys = source->client.settings->options->blueprint;
    source->claim_after_ms = tide_blueprint_duration_ms(keys, 30000, "connectors.%s.claim_after",
                                                        source->client.settings->options->name);
    source->share.messages = (options->max_in_flight + options->source_count - 1) / options->source_count;
    source->share.bytes = options->max_in_flight_bytes / options->source_count + 1;
    if (!source->in_group || !options->consumer)
        return;
    source->exclusive = tide_blueprint_bool(keys, false, "consumers.%s.exclusive", options->consumer);
    source->trims = tide_blueprint_bool(keys, false, "consumers.%s.trim", options->consumer);
    const char *ordering = tide_blueprint_text(keys, "key", "consumers.%s.ordering", options->consumer);
    source->warns_of_peers = !source->exclusive && strcmp(ordering, "none") != 0;
}

static tide_status add_streams(tide_redis_source *source, tide_error *error)
{
    const tide_source_options *options = source->options;
    source->streams = calloc(options->source_count, sizeof *source->streams);
    if (!source->streams)
        return tide_error_no_memory(error);
    source->stream_count = options->source_count;
    for (size_t i = 0; i < source->stream_count; i++) {
        tide_redis_stream *stream = &source->streams[i];
        const char *name = options->sources[i];
        stream->partition.source = name;
        stream->source = source;
        stream->member =
            (tide_redis_member){name, options->group, source->client.settings->options->worker_id};
        stream->reader.batch = 4;
        stream->renewal.oldest_ms = INT64_MAX;
        stream->lag = -1;
        tide_redis_route_init(&stream->route, tide_text(name), TIDE_REDIS_SHARED_INDEX);
        tide_redis_route_init(&stream->reader.route, tide_text(name), TIDE_REDIS_FIRST_DEDICATED_INDEX + i);
        stream->route.transient_error = stream->reader.route.transient_error = "NOGROUP";
    }
    return TIDE_OK;
}

static tide_status open_source(void *settings, const tide_source_options *options, tide_source_host *host,
                               void **result, tide_error *error)
{
    tide_status status = tide_redis_check_sources(options, error);
    if (status != TIDE_OK)
        return status;
    tide_redis_source *source = calloc(1, sizeof *source);
    if (!source)
        return tide_error_no_memory(error);
    source->options = options;
    source->host = host;
    source->in_group = options->mode == TIDE_READ_GROUP;

    bool observes = options->mode == TIDE_READ_OBSERVE;
    status = tide_redis_client_open(&source->client, settings,
                                    observes ? TIDE_REDIS_FOR_READS : TIDE_REDIS_FOR_WRITES, error);
    source->opened_ms = source->client.now_ms;
    read_settings(source);
    if (status == TIDE_OK)
        status = add_streams(source, error);
    if (status == TIDE_OK && source->exclusive)
        status = tide_redis_leases_open(source, error);
    if (status == TIDE_OK)
        *result = source;
    else
        destroy(source);
    return status;
}

void tide_redis_source_advance(tide_redis_source *source)
{
    tide_redis_leases_advance(source);
    for (size_t i = 0; i < source->stream_count; i++) {
        tide_redis_tasks_advance(&source->streams[i]);
        tide_redis_reader_advance(&source->streams[i]);
    }
}

/* Returns whether the host has something to act on. */
static bool step(tide_redis_source *source)
{
    bool revoked = tide_redis_source_update(source);
    bool delivered = tide_redis_source_deliver(source);
    tide_redis_source_advance(source);
    return revoked || delivered;
}

static tide_status poll_source(void *self, tide_room room, int timeout_ms, tide_error *error)
{
    (void)error;
    tide_redis_source *source = self;
    tide_redis_client *client = &source->client;
    int64_t deadline_ms = tide_redis_client_tick(client) + timeout_ms;
    source->room = room;
    bool done = step(source) || tide_redis_client_woken(client);
    do {
        tide_redis_client_wait(client, done ? 0 : deadline_ms);
        done |= step(source);
        done |= tide_redis_client_woken(client);
    } while (!done && client->now_ms < deadline_ms);
    tide_redis_client_flush(client);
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
    source->stopping = true;
    source->leases.next_ms = 0;
    for (size_t i = 0; i < source->stream_count; i++)
        tide_redis_reader_interrupt(&source->streams[i]);
}

/* TIDE_OK if it has, TIDE_NOT_YET while the server has yet to say. */
static tide_status has_caught_up(const tide_redis_stream *stream)
{
    const tide_redis_source *source = stream->source;
    if (stream->inflight.ready.count > 0 || stream->route.failing)
        return TIDE_FAILED;
    if (source->options->mode == TIDE_READ_SWEEP)
        return stream->reader.exhausted ? TIDE_OK : TIDE_FAILED;
    if (stream->check_number != source->check_number)
        return TIDE_NOT_YET;
    return stream->caught_up ? TIDE_OK : TIDE_FAILED;
}

static bool caught_up(void *self)
{
    tide_redis_source *source = self;
    tide_redis_client *client = &source->client;
    int64_t deadline_ms = tide_redis_client_tick(client) + CHECK_TIMEOUT_MS;
    source->check_number += source->options->mode != TIDE_READ_SWEEP;
    for (size_t i = 0; i < source->stream_count; i++) {
        tide_status status;
        while ((status = has_caught_up(&source->streams[i])) == TIDE_NOT_YET &&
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
