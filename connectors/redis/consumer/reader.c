/* Reads ahead of the host with XREADGROUP, XREAD or XRANGE, in batches that follow the size of entries. */
#include "redis/consumer/reader.h"

#include <assert.h>

enum {
    MAX_BATCH = 1024,
    MAX_BATCH_BYTES = 1 << 20,
    MAX_READS_IN_FLIGHT = 2, /* so that the server has the next read while the last reply travels */
    LONGEST_BLOCK_MS = 2000,
    SMALL_READ_PAUSE_MS = 5,
};

struct tide_redis_reader {
    tide_redis_route route;
    size_t requested;           /* entries, by the open reads */
    uint64_t connection_serial; /* of their connection */
    size_t batch;               /* grows while the reads come back full */
    bool behind;                /* the last read came back full */
    int64_t last_ms;
};

tide_redis_reader *tide_redis_reader_create(const tide_redis_stream *stream)
{
    tide_redis_reader *reader = tide_arena_alloc(stream->source->arena, sizeof *reader);
    if (!reader)
        return NULL;
    *reader = (tide_redis_reader){.route = stream->route, .batch = 4};
    reader->route.connection_index =
        TIDE_REDIS_FIRST_DEDICATED_INDEX + (size_t)(stream - stream->source->streams);
    return reader;
}

const tide_redis_route *tide_redis_reader_route(const tide_redis_stream *stream)
{
    return &stream->reader->route;
}

static size_t min_size(size_t left, size_t right)
{
    return left < right ? left : right;
}

static size_t minus(size_t amount, size_t part)
{
    return amount > part ? amount - part : 0;
}

tide_room tide_redis_stream_room(const tide_redis_stream *stream)
{
    const tide_redis_source *source = stream->source;
    const tide_redis_inflight *inflight = &stream->inflight;
    size_t bytes = minus(source->share.bytes, inflight->bytes);
    /* While acknowledgements cannot be written, there is no point in piling up more of them. */
    if (bytes == 0 || source->room.bytes == 0 ||
        inflight->finished.count > source->share.messages + MAX_BATCH)
        return (tide_room){0};
    /* What the host has no use for yet is better left to other workers. */
    size_t wanted = min_size(minus(source->share.messages, inflight->delivered), source->room.messages);
    return (tide_room){minus(wanted, inflight->ready.count), bytes};
}

bool tide_redis_stream_add_entry(tide_redis_stream *stream, const tide_redis_call *call, size_t index,
                                 tide_position id, int64_t redeliveries)
{
    tide_redis_reply *reply = call->reply;
    size_t fields = index + 2;
    size_t count = tide_redis_length_at(reply, fields);
    assert(stream->phase == TIDE_REDIS_ACTIVE && fields + count < reply->count);
    const tide_redis_value *last = &reply->values[fields + count];
    tide_redis_inflight_entry entry = {
        .id = id,
        .renewed_ms = call->sent_ms,
        .reply = reply,
        .fields = (uint32_t)fields,
        .size = (uint32_t)min_size((size_t)(last->number + last->size - reply->values[index + 1].number),
                                   UINT32_MAX),
        .redeliveries = (uint16_t)min_size((size_t)redeliveries, UINT16_MAX),
    };
    if (!tide_redis_inflight_add(&stream->inflight, &entry))
        return false;
    reply->references++;
    stream->idle_pause_ms = 0;

    if (entry.size > stream->entry_size)
        stream->entry_size = entry.size;
    return true;
}

/* NOGROUP does not prove that the group is gone: a blocked read also gets it when the stream migrates. */
static bool succeeded(tide_redis_stream *stream, const tide_redis_call *call)
{
    if (tide_redis_call_succeeded(call))
        return true;
    bool cut_off = call->failure && !call->connection->half_closed;
    stream->stats_wanted |= cut_off && stream->source->in_group;
    if (cut_off || tide_redis_call_has_error(call, "NOGROUP"))
        tide_redis_stream_recover(stream, (tide_position){0});
    else if (tide_redis_call_may_be_too_large(call)) /* a proxy may have refused only the reply */
        tide_redis_stream_recover(stream, stream->cursor);
    return false;
}

/* If another client replaces the stream and its group, there is no NOGROUP. Only repeated ids show it. */
static void note_rewind(tide_redis_stream *stream, const tide_redis_reply *reply, size_t index)
{
    tide_position id;
    if (!tide_redis_parse_id(tide_redis_text_at(reply, index + 2), &id) ||
        tide_redis_id_compare(id, stream->cursor) > 0)
        return;
    tide_logger_log(
        stream->source->logger, TIDE_LOG_WARN,
        "the group \"%s\" of stream \"%s\" has gone back to %" PRIu64 "-%" PRIu64
        ": the stream was replaced, or a failover or XGROUP SETID moved the group; reading from there",
        stream->group, stream->name, id.major, id.minor);
    tide_redis_inflight_orphan_from(&stream->inflight, id);
    stream->cursor = (tide_position){0};
}

/* Returns how many entries of the array at `index` were added: all, unless the reply was truncated. */
static size_t add_entries(tide_redis_stream *stream, const tide_redis_call *call, size_t index)
{
    const tide_redis_reply *reply = call->reply;
    size_t count = tide_redis_length_at(reply, index++);
    for (size_t i = 0; i < count; i++) {
        size_t end = index + 3 + tide_redis_length_at(reply, index + 2);
        tide_position id;
        if (end > reply->count || !tide_redis_parse_id(tide_redis_text_at(reply, index + 1), &id) ||
            !tide_redis_stream_add_entry(stream, call, index, id, 0))
            return i;
        stream->cursor = id;
        index = end;
    }
    return count;
}

static bool wants_entries(const tide_redis_stream *stream)
{
    return stream->phase == TIDE_REDIS_ACTIVE && stream->source->state == TIDE_REDIS_RUNNING &&
           !stream->recovery_wanted && !tide_redis_lacks_group(stream);
}

static void on_entries(const tide_redis_call *call)
{
    tide_redis_stream *stream = call->data;
    tide_redis_source *source = stream->source;
    tide_redis_reader *reader = stream->reader;
    assert(reader->requested >= call->item_count);
    reader->requested -= call->item_count;
    reader->behind = false;
    if (!succeeded(stream, call))
        return;

    bool sweeping = source->options->mode == TIDE_READ_SWEEP;
    size_t index = sweeping ? 0 : 3; /* XREAD names the stream first */
    size_t count = tide_redis_length_at(call->reply, index);
    stream->exhausted = sweeping && count == 0;
    if (count == 0)
        return;
    if (source->in_group)
        note_rewind(stream, call->reply, index);
    /* After a freeze, what the reply holds may long have been claimed. */
    bool stale = source->in_group && source->client.now_ms - call->sent_ms >= source->claim_after_ms;
    stream->entry_size -= stream->entry_size / 4;
    if (stale || !wants_entries(stream) || add_entries(stream, call, index) < count) {
        reader->batch = 1;
        tide_redis_stream_recover(stream, stream->cursor); /* what was dropped stays pending */
        return;
    }
    reader->behind = count == call->item_count;
    stream->exhausted =
        sweeping && (!reader->behind || tide_redis_id_compare(stream->cursor, stream->sweep_end) == 0);
    if (reader->behind)
        reader->batch = min_size(8 * reader->batch, MAX_BATCH);
}

static size_t batch_bytes(const tide_redis_source *source)
{
    return min_size(source->share.bytes / 4, MAX_BATCH_BYTES);
}

/* How many entries to ask for now; 0 to wait. */
static size_t plan_read(tide_redis_stream *stream)
{
    tide_redis_source *source = stream->source;
    const tide_redis_reader *reader = stream->reader;
    size_t entry_size = stream->entry_size + 1;
    size_t batch =
        min_size(min_size(reader->batch, source->share.messages / 2), batch_bytes(source) / entry_size);
    batch = tide_redis_route_fit(&reader->route, batch + (batch == 0));

    tide_room room = tide_redis_stream_room(stream);
    size_t count = minus(min_size(room.messages, room.bytes / entry_size + 1), reader->requested);
    if (count >= batch)
        return batch;
    if (count == 0 || reader->route.open_calls > 0)
        return 0;
    /* In a backlog, more room is likely to come soon. */
    return !reader->behind || tide_redis_due(&source->client, reader->last_ms + SMALL_READ_PAUSE_MS) ? count
                                                                                                     : 0;
}

static void write_sweep(tide_redis_stream *stream, tide_redis_call *call)
{
    tide_redis_command(call->out, 4, "XRANGE %s", stream->name);
    tide_redis_put_after_id(call->out, stream->cursor);
    tide_redis_put_id(call->out, stream->sweep_end);
    tide_redis_put_words(call->out, "COUNT %zu", call->item_count);
}

static void write_read(tide_redis_stream *stream, tide_redis_call *call, bool block)
{
    tide_redis_source *source = stream->source;
    tide_redis_output *out = call->out;
    size_t more = block ? 7 : 5;
    if (source->in_group)
        tide_redis_command(out, more, "XREADGROUP GROUP %s %s", stream->group, source->worker_id);
    else
        tide_redis_command(out, more, "XREAD");
    if (block) {
        call->block_ms = tide_redis_pause_ms(stream, tide_redis_period_ms(source, LONGEST_BLOCK_MS));
        tide_redis_put_words(out, "BLOCK %" PRId64, call->block_ms);
    }
    tide_redis_put_words(out, "COUNT %zu STREAMS %s", call->item_count, stream->name);
    if (source->in_group)
        tide_redis_put_words(out, ">");
    else
        tide_redis_put_id(out, stream->cursor);
}

static bool send_read(tide_redis_stream *stream, size_t count)
{
    tide_redis_source *source = stream->source;
    tide_redis_reader *reader = stream->reader;
    tide_redis_call *call = tide_redis_route_call(&reader->route, on_entries, stream);
    if (!call)
        return false;
    /* Replies on two connections could overtake each other, and leave a gap that only a recovery fills. */
    bool diverged = reader->route.open_calls > 1 && reader->connection_serial != call->connection->serial;
    reader->connection_serial = call->connection->serial;
    reader->requested += count;
    reader->last_ms = source->client.now_ms;

    call->item_count = count;
    call->text_limit = count > 1 ? 2 * batch_bytes(source) + 4096 : 0;
    if (source->options->mode == TIDE_READ_SWEEP)
        write_sweep(stream, call);
    else
        write_read(stream, call, !reader->behind && !reader->route.failing);
    if (diverged)
        tide_redis_stream_recover(stream, stream->cursor);
    return true;
}

static void on_probed(const tide_redis_call *call)
{
    tide_redis_stream *stream = call->data;
    /* Entries may have been trimmed since the last check, while this connection was down. */
    if (succeeded(stream, call))
        stream->stats_wanted = true;
}

/* Finds out whether reading works again, also while the host has no room. */
static void probe(tide_redis_stream *stream)
{
    tide_redis_source *source = stream->source;
    tide_redis_call *call = tide_redis_route_call(&stream->reader->route, on_probed, stream);
    if (!call)
        return;
    tide_redis_command(call->out, 0, "XREADGROUP GROUP %s %s STREAMS %s 18446744073709551615-0",
                       stream->group, source->worker_id, stream->name);
}

void tide_redis_reader_advance(tide_redis_stream *stream)
{
    const tide_redis_source *source = stream->source;
    const tide_redis_reader *reader = stream->reader;
    if (source->in_group && reader->route.failing) {
        if (reader->route.open_calls == 0 && wants_entries(stream))
            probe(stream);
        return;
    }
    while (wants_entries(stream) && stream->scanning == TIDE_REDIS_NO_SCAN && !stream->stats_wanted &&
           !stream->exhausted &&
           reader->route.open_calls < (source->in_group && reader->behind ? MAX_READS_IN_FLIGHT : 1)) {
        size_t count = plan_read(stream);
        if (count == 0 || !send_read(stream, count))
            return;
    }
}

bool tide_redis_reader_interrupt(tide_redis_stream *stream)
{
    if (stream->reader->route.open_calls > 0)
        tide_redis_client_half_close(&stream->source->client, stream->reader->route.connection_index);
    return stream->reader->route.open_calls == 0;
}
