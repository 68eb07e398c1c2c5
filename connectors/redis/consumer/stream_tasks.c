/* Picks and runs what a stream needs besides reading. One task at a time keeps acknowledgements in order,
 * and lets those that come up meanwhile gather into a batch. */
#include "redis/consumer/stream_tasks.h"

#include "redis/consumer/lease.h"

#include <assert.h>

enum {
    LONGEST_STATS_PAUSE_MS = 1000,
    LONGEST_IDLE_PAUSE_MS = 10000,
    TRIM_PAUSE_MS = 1000,
};

struct tide_redis_tasks {
    const tide_redis_task *current; /* open, or failed and to be run again */
    int64_t stats_ms;               /* when the group's stats were last asked for */
    int64_t trim_ms;                /* when the last trim was sent */
    uint64_t check_sent;            /* the source's `check_number`, as of the last caught-up check */
    uint64_t check_answered;
    bool caught_up;
};

tide_redis_tasks *tide_redis_tasks_create(tide_arena *arena)
{
    return tide_arena_alloc(arena, sizeof(tide_redis_tasks));
}

static bool create_group_is_due(tide_redis_stream *stream)
{
    return tide_redis_lacks_group(stream) && stream->source->state != TIDE_REDIS_CLOSING &&
           tide_redis_reader_interrupt(stream);
}

/* A group that has vanished starts again at the beginning: `latest` would skip what came meanwhile. */
static void write_create_group(tide_redis_stream *stream, tide_redis_call *call)
{
    if (stream->source->options->start_at_latest && !tide_redis_has_joined(stream))
        tide_redis_stream_eval(stream, call, TIDE_REDIS_SCRIPT_CREATE_AT_END, 0);
    else
        tide_redis_command(call->out, 0, "XGROUP CREATE %s %s 0 MKSTREAM", stream->name, stream->group);
}

static void finish_create_group(tide_redis_stream *stream, const tide_redis_call *call)
{
    tide_bytes last_skipped = tide_redis_text_at(call->reply, 2);
    if (last_skipped.data)
        tide_logger_log(stream->source->logger, TIDE_LOG_WARN,
                        "stream \"%s\" had no group \"%s\", and start is latest: skipping its %" PRId64
                        " entries, up to %.*s",
                        stream->name, stream->group, tide_redis_integer_at(call->reply, 1),
                        (int)last_skipped.size, (const char *)last_skipped.data);
    if (tide_redis_has_joined(stream))
        tide_logger_log(
            stream->source->logger, TIDE_LOG_WARN,
            "the group \"%s\" of stream \"%s\" had vanished; reading again from the stream's start",
            stream->group, stream->name);
    assert(tide_redis_lacks_group(stream));
    tide_redis_inflight_orphan_all(&stream->inflight);
    stream->join = TIDE_REDIS_JOINED;
    stream->cursor = (tide_position){0};
    tide_redis_stream_recover(stream, (tide_position){0});
}

static const tide_redis_task create_group_task = {create_group_is_due, write_create_group,
                                                  finish_create_group};

static int64_t stats_pause_ms(const tide_redis_stream *stream)
{
    return tide_redis_pause_ms(stream, tide_redis_period_ms(stream->source, LONGEST_STATS_PAUSE_MS));
}

static bool group_stats_is_due(tide_redis_stream *stream)
{
    return stream->source->state != TIDE_REDIS_CLOSING &&
           (stream->stats_wanted ||
            tide_redis_due(&stream->source->client, stream->tasks->stats_ms + stats_pause_ms(stream)));
}

static void write_group_stats(tide_redis_stream *stream, tide_redis_call *call)
{
    tide_redis_stream_eval(stream, call, TIDE_REDIS_SCRIPT_GROUP_STATS, 2);
    tide_redis_put_number(call->out, 2 * (uint64_t)stream->source->claim_after_ms);
    tide_redis_put_id(call->out, stream->trim_checked_id);
}

/* A consumer that has been silent since this worker started may be its dead predecessor. */
static void note_peer(tide_redis_stream *stream, int64_t idle_ms, int64_t asked_ms)
{
    tide_redis_source *source = stream->source;
    bool alone = idle_ms < 0 || idle_ms >= source->claim_after_ms;
    stream->alone |= alone && !tide_redis_is_leased(stream);
    if (!source->warns_of_peers || alone || idle_ms >= asked_ms - source->opened_ms)
        return;
    source->warns_of_peers = false;
    tide_logger_log(
        stream->source->logger, TIDE_LOG_WARN,
        "other workers read stream \"%s\" in group \"%s\" too, so key order holds only within each "
        "of them; set consumers.%s.exclusive to true to keep it across workers",
        stream->name, stream->group, source->options->consumer);
}

/* The script is the worker's heartbeat, so it runs three times in `claim_after` even on an idle stream. */
static int64_t next_idle_pause_ms(const tide_redis_stream *stream)
{
    int64_t pause_ms = (stream->idle_pause_ms > 0 ? 2 : 1) * stats_pause_ms(stream);
    int64_t third_ms = stream->source->claim_after_ms / 3;
    int64_t longest_ms = third_ms < LONGEST_IDLE_PAUSE_MS ? third_ms : LONGEST_IDLE_PAUSE_MS;
    return pause_ms < longest_ms ? pause_ms : longest_ms;
}

static void finish_group_stats(tide_redis_stream *stream, const tide_redis_call *call)
{
    assert(!tide_redis_lacks_group(stream));
    stream->join = TIDE_REDIS_JOINED;
    stream->stats_wanted = false;
    stream->tasks->stats_ms = call->sent_ms;
    stream->idle_pause_ms = tide_redis_integer_at(call->reply, 3) ? next_idle_pause_ms(stream) : 0;
    stream->lag = tide_redis_integer_at(call->reply, 1);
    note_peer(stream, tide_redis_integer_at(call->reply, 2), call->sent_ms);
    tide_redis_stream_note_trim_check(stream, call->reply, 4);
}

static const tide_redis_task group_stats_task = {group_stats_is_due, write_group_stats, finish_group_stats};

static bool trim_is_due(tide_redis_stream *stream)
{
    return stream->source->trims && stream->phase == TIDE_REDIS_ACTIVE &&
           tide_redis_due(&stream->source->client,
                          stream->tasks->trim_ms + tide_redis_pause_ms(stream, TRIM_PAUSE_MS));
}

static void write_trim(tide_redis_stream *stream, tide_redis_call *call)
{
    tide_redis_eval(call, TIDE_REDIS_SCRIPT_TRIM, stream->name, 0);
}

static void finish_trim(tide_redis_stream *stream, const tide_redis_call *call)
{
    stream->tasks->trim_ms = call->sent_ms;
}

static const tide_redis_task trim_task = {trim_is_due, write_trim, finish_trim};

static bool caught_up_check_is_due(tide_redis_stream *stream)
{
    return tide_redis_has_joined(stream) && stream->tasks->check_answered != stream->source->check_number &&
           stream->source->state != TIDE_REDIS_CLOSING;
}

static void write_newest(tide_redis_stream *stream, tide_redis_call *call)
{
    tide_redis_command(call->out, 0, "XREVRANGE %s + - COUNT 1", stream->name);
}

static tide_position newest_id(const tide_redis_call *call)
{
    tide_position id;
    return tide_redis_parse_id(tide_redis_text_at(call->reply, 2), &id) ? id : (tide_position){0};
}

static void write_caught_up_check(tide_redis_stream *stream, tide_redis_call *call)
{
    stream->tasks->check_sent = stream->source->check_number;
    if (!stream->source->in_group) {
        write_newest(stream, call);
        return;
    }
    tide_redis_eval(call, TIDE_REDIS_SCRIPT_LAG, stream->name, 3);
    tide_redis_put_words(call->out, "%s 0 1", stream->group); /* one entry shows that there is a lag */
}

static void finish_caught_up_check(tide_redis_stream *stream, const tide_redis_call *call)
{
    stream->tasks->check_answered = stream->tasks->check_sent;
    stream->tasks->caught_up = stream->source->in_group
                                   ? tide_redis_integer_at(call->reply, 0) == 0
                                   : tide_redis_id_compare(newest_id(call), stream->cursor) <= 0;
}

static const tide_redis_task caught_up_check_task = {caught_up_check_is_due, write_caught_up_check,
                                                     finish_caught_up_check};

tide_status tide_redis_has_caught_up(const tide_redis_stream *stream)
{
    const tide_redis_source *source = stream->source;
    if (stream->inflight.ready.count > 0 || stream->route.failing)
        return TIDE_FAILED;
    if (source->options->mode == TIDE_READ_SWEEP)
        return stream->exhausted ? TIDE_OK : TIDE_FAILED;
    if (stream->tasks->check_answered != source->check_number)
        return TIDE_NOT_YET;
    return stream->tasks->caught_up ? TIDE_OK : TIDE_FAILED;
}

static bool start_position_is_due(tide_redis_stream *stream)
{
    return !tide_redis_has_joined(stream) && stream->source->state != TIDE_REDIS_CLOSING;
}

static void finish_start_position(tide_redis_stream *stream, const tide_redis_call *call)
{
    const tide_source_options *options = stream->source->options;

    stream->sweep_end = newest_id(call);
    bool empty = tide_redis_length_at(call->reply, 0) == 0;
    stream->join = empty && options->mode == TIDE_READ_OBSERVE ? TIDE_REDIS_JOINED_EMPTY : TIDE_REDIS_JOINED;
    if (options->mode == TIDE_READ_SWEEP)
        stream->exhausted = empty;
    else if (options->start_at_latest)
        stream->cursor = stream->sweep_end;
}

static const tide_redis_task start_position_task = {start_position_is_due, write_newest,
                                                    finish_start_position};

static bool exists_check_is_due(tide_redis_stream *stream)
{
    return stream->join == TIDE_REDIS_JOINED_EMPTY && stream->source->state != TIDE_REDIS_CLOSING;
}

/* Reads cannot tell a missing stream from an empty one, and EXISTS would need a grant of its own. */
static void write_exists_check(tide_redis_stream *stream, tide_redis_call *call)
{
    tide_redis_command(call->out, 0, "XINFO GROUPS %s", stream->name);
}

static void finish_exists_check(tide_redis_stream *stream, const tide_redis_call *call)
{
    stream->join = TIDE_REDIS_JOINED;
    if (tide_redis_call_has_error(call, "ERR no such key"))
        tide_logger_log(stream->source->logger, TIDE_LOG_WARN,
                        "stream \"%s\" does not exist; waiting for it to be created", stream->name);
}

static const tide_redis_task exists_check_task = {exists_check_is_due, write_exists_check,
                                                  finish_exists_check};

/* Another worker may have created the group, and the exists check only serves a warning. */
static bool ignores_error(const tide_redis_task *task, const tide_redis_call *call)
{
    return !call->failure && (task == &exists_check_task ||
                              (task == &create_group_task && tide_redis_call_has_error(call, "BUSYGROUP")));
}

static void on_reply(const tide_redis_call *call)
{
    tide_redis_stream *stream = call->data;
    const tide_redis_task *task = stream->tasks->current;
    assert(task);
    if (ignores_error(task, call) || tide_redis_call_succeeded(call)) {
        stream->tasks->current = NULL;
        task->finish(stream, call);
        return;
    }
    if (tide_redis_call_has_error(call, "NOGROUP"))
        stream->join = tide_redis_has_joined(stream) ? TIDE_REDIS_GROUP_VANISHED : TIDE_REDIS_GROUP_MISSING;
    stream->stats_wanted |= call->failure && stream->source->in_group;
    /* A claim whose reply was lost has made its entries ours, and a failover can undo acknowledgements. */
    bool reply_lost =
        call->failure || (task == &tide_redis_claim_task && tide_redis_call_may_be_too_large(call));
    if (reply_lost && stream->scanning != TIDE_REDIS_RECOVERY_SCAN)
        tide_redis_stream_recover(stream, (tide_position){0});
}

/* Acknowledgements are always due under load, so they come after whatever is due only now and then. */
static const tide_redis_task *pick(tide_redis_stream *stream)
{
    static const tide_redis_task *const in_group[] = {
        &tide_redis_renewal_task, &group_stats_task,          &tide_redis_claim_task, &trim_task,
        &tide_redis_ack_task,     &tide_redis_hand_back_task, &caught_up_check_task,  NULL};
    static const tide_redis_task *const outside[] = {&start_position_task, &exists_check_task,
                                                     &tide_redis_ack_task, &caught_up_check_task, NULL};

    if (tide_redis_lacks_group(stream))
        return create_group_task.is_due(stream) ? &create_group_task : NULL;
    /* A failed task goes first, so that another's success cannot hide the error or end the back-off. */
    if (stream->tasks->current && stream->tasks->current->is_due(stream))
        return stream->tasks->current;
    for (const tide_redis_task *const *task = stream->source->in_group ? in_group : outside; *task; task++)
        if ((*task)->is_due(stream))
            return *task;
    return NULL;
}

static void start_task(tide_redis_stream *stream)
{
    if (stream->route.open_calls > 0 || !(stream->tasks->current = pick(stream)))
        return;
    tide_redis_call *call = tide_redis_route_call(&stream->route, on_reply, stream);
    if (!call)
        return;
    stream->tasks->current->write(stream, call);
}

void tide_redis_source_advance(tide_redis_source *source)
{
    if (source->leases)
        tide_redis_leases_advance(source);
    for (size_t i = 0; i < source->stream_count; i++) {
        start_task(&source->streams[i]);
        tide_redis_reader_advance(&source->streams[i]);
    }
}
