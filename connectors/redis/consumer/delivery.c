/* Turns the entries that are ready into the host's messages, as far as it has room. */
#include "redis/consumer/source.h"
#include "redis/formats/entry.h"

#include <assert.h>

enum {
    FEW_FIELDS = 16
};

/* Only the headers outlive this, and most entries have few or none. */
static bool read_fields(tide_redis_reply *reply, size_t index, tide_message *message)
{
    tide_header few[FEW_FIELDS];
    size_t count = tide_redis_length_at(reply, index++) / 2;
    tide_header *fields = count <= FEW_FIELDS ? few : tide_arena_alloc(reply->arena, count * sizeof *few);
    if (!fields)
        return false;
    for (size_t i = 0; i < count; i++, index += 2)
        fields[i] = (tide_header){tide_redis_text_at(reply, index), tide_redis_text_at(reply, index + 1)};
    bool read = tide_redis_entry_read(fields, count, reply->arena, message);
    if (message->headers != few)
        return read;

    size_t size = message->header_count * sizeof *few;
    tide_header *headers = size > 0 ? tide_arena_alloc(reply->arena, size) : NULL;
    message->headers = headers ? memcpy(headers, few, size) : NULL;
    return read && (headers || size == 0);
}

static bool read_message(const tide_redis_inflight_entry *entry, tide_message *message)
{
    if (!read_fields(entry->reply, entry->fields, message))
        return false;
    message->position = entry->id;
    message->flags |= TIDE_MESSAGE_TWO_PART_ID;
    message->redeliveries = entry->redeliveries;
    message->buffer = entry->reply;
    if (message->time_ms == 0 && entry->id.major <= INT64_MAX)
        message->time_ms = (int64_t)entry->id.major;
    return true;
}

size_t tide_redis_deliver(tide_redis_stream *stream)
{
    tide_redis_source *source = stream->source;
    tide_redis_inflight *inflight = &stream->inflight;
    tide_room *room = &source->room;
    size_t count = 0;
    assert(inflight->ready.count == 0 || stream->phase == TIDE_REDIS_ACTIVE);
    if (tide_redis_renewal_is_overdue(stream->renewal))
        return 0;
    for (; inflight->ready.count > 0 && room->messages > 0 && room->bytes > 0; count++) {
        tide_redis_inflight_entry *entry = &inflight->entries[inflight->ready.first];
        assert(entry->state == TIDE_REDIS_ENTRY_READY && entry->reply->references > 0);
        tide_message message = {.partition = &stream->partition, .receipt = inflight->ready.first};
        tide_message *delivered = read_message(entry, &message) ? source->host->deliver(source->host) : NULL;
        if (!delivered)
            break;
        *delivered = message;
        tide_redis_queue_pop(inflight, &inflight->ready);
        entry->state = TIDE_REDIS_ENTRY_DELIVERED;
        inflight->delivered++;

        size_t size = tide_message_size(&message);
        room->messages--;
        room->bytes -= size < room->bytes ? size : room->bytes;
    }
    return count;
}
