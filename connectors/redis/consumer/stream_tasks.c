/* Picks and runs what a stream needs besides reading. One task at a time keeps acknowledgements in order,
 * and lets those that come up meanwhile gather into a batch. */
#include "redis/consumer/source.h"

#include <inttypes.h>
#include <tidemill/log.h>

enum {
    MAX_ACKNOWLEDGEMENTS = TIDE_REDIS_MAX_ARGUMENTS - 3,
    LONGEST_STATS_PAUSE_MS = 1000,
    LONGEST_IDLE_PAUSE_MS = 10000,
    TRIM_PAUSE_MS = 1000,
};

static bool create_group_is_due(tide_redis_stream *stream)
{
    if (!stream->group_missing || stream->source->closing)
        return false;
    tide_redis_reader_interrupt(stream);
    return stream->reader.open_reads == 0;
}

/* A group that has vanished starts again at the beginning: `latest` would skip what came meanwhile. */
static void write_create_group(tide_redis_stream *stream, tide_redis_call *call)
{
    if (stream->source->options->start_at_latest && !stream->joined) {
        tide_redis_stream_eval(stream, call, TIDE_REDIS_SCRIPT_CREATE_AT_END, 0);
        return;
    }
    tide_redis_command(call->out, "XGROUP CREATE", 4);
    tide_redis_put_text(call->out, stream->member.stream);
    tide_redis_put_text(call->out, stream->member.group);
    tide_redis_put_words(call->out, "0 MKSTREAM");
}

static void finish_create_group(tide_redis_stream *stream, const tide_redis_call *call)
{
    tide_bytes last_skipped = tide_redis_text_at(call->reply, 2);
    if (last_skipped.data)
        tide_logger_log(tide_redis_logger(stream->source), TIDE_LOG_WARN,
                        "stream \"%s\" had no group \"%s\", and start is latest: skipping its %" PRId64
                        " entries, up to %.*s",
                        stream->member.stream, stream->member.group, tide_redis_integer_at(call->reply, 1),
                        (int)last_skipped.size, (const char *)last_skipped.data);
    if (stream->joined)
        tide_logger_log(
            tide_redis_logger(stream->source), TIDE_LOG_WARN,
            "the group \"%s\" of stream \"%s\" had vanished; reading again from the stream's start",
            stream->member.group, stream->member.stream);
    tide_redis_inflight_orphan_all(&stream->inflight);
    stream->joined = true;
    stream->group_missing = false;
    stream->reader.cursor = (tide_position){0};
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
    return !stream->source->closing &&
           (stream->stats_wanted ||
            tide_redis_due(&stream->source->client, stream->stats_ms + stats_pause_ms(stream)));
}

static void write_group_stats(tide_redis_stream *stream, tide_redis_call *call)
{
    tide_redis_stream_eval(stream, call, TIDE_REDIS_SCRIPT_GROUP_STATS, 2);
    tide_redis_put_number(call->out, 2 * (uint64_t)stream->source->claim_after_ms);
    tide_redis_put_id(call->out, stream->trim_checked_id);
}

/* One that has been silent since this worker started may be no more than its dead predecessor. */
static void note_peer(tide_redis_stream *stream, int64_t idle_ms, int64_t asked_ms)
{
    tide_redis_source *source = stream->source;
    bool alone = idle_ms < 0 || idle_ms >= source->claim_after_ms;
    stream->alone |= alone && !stream->leased;
    if (!source->warns_of_peers || alone || idle_ms >= asked_ms - source->opened_ms)
        return;
    source->warns_of_peers = false;
    tide_logger_log(
        tide_redis_logger(stream->source), TIDE_LOG_WARN,
        "other workers read stream \"%s\" in group \"%s\" too, so key order holds only within each "
        "of them; set consumers.%s.exclusive to true to keep it across workers",
        stream->member.stream, stream->member.group, source->options->consumer);
}

/* Surveys are the worker's sign of life, so even an idle stream gets three within `claim_after`. */
static int64_t next_idle_pause_ms(const tide_redis_stream *stream)
{
    int64_t pause_ms = (stream->idle_pause_ms > 0 ? 2 : 1) * stats_pause_ms(stream);
    int64_t third_ms = stream->source->claim_after_ms / 3;
    int64_t longest_ms = third_ms < LONGEST_IDLE_PAUSE_MS ? third_ms : LONGEST_IDLE_PAUSE_MS;
    return pause_ms < longest_ms ? pause_ms : longest_ms;
}

static void finish_group_stats(tide_redis_stream *stream, const tide_redis_call *call)
{
    stream->joined = true;
    stream->stats_wanted = false;
    stream->stats_ms = call->sent_ms;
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
                          stream->trim_ms + tide_redis_pause_ms(stream, TRIM_PAUSE_MS));
}

static void write_trim(tide_redis_stream *stream, tide_redis_call *call)
{
    tide_redis_eval(call, TIDE_REDIS_SCRIPT_TRIM, stream->member.stream, 0);
}

static void finish_trim(tide_redis_stream *stream, const tide_redis_call *call)
{
    stream->trim_ms = call->sent_ms;
}

static const tide_redis_task trim_task = {trim_is_due, write_trim, finish_trim};

static bool ack_is_due(tide_redis_stream *stream)
{
    return stream->inflight.finished.count > 0;
}

static void write_ack(tide_redis_stream *stream, tide_redis_call *call)
{
    const tide_redis_inflight *inflight = &stream->inflight;
    bool in_group = stream->source->in_group;
    tide_redis_queue queue = inflight->finished;
    call->item_count = tide_redis_route_fit(
        &stream->route, queue.count < MAX_ACKNOWLEDGEMENTS ? queue.count : MAX_ACKNOWLEDGEMENTS);
    tide_redis_command(call->out, in_group ? "XACK" : "XDEL", 1 + in_group + call->item_count);
    tide_redis_put_text(call->out, stream->member.stream);
    if (in_group)
        tide_redis_put_text(call->out, stream->member.group);
    tide_redis_id_cache cache = {0};
    for (size_t i = 0; i < call->item_count; i++)
        tide_redis_put_cached_id(call->out, &cache,
                                 inflight->entries[tide_redis_queue_pop(inflight, &queue)].id);
}

static void finish_ack(tide_redis_stream *stream, const tide_redis_call *call)
{
    tide_redis_inflight *inflight = &stream->inflight;
    for (size_t i = 0; i < call->item_count; i++)
        tide_redis_inflight_remove(inflight, tide_redis_queue_pop(inflight, &inflight->finished));
}

static const tide_redis_task tide_redis_ack_task = {ack_is_due, write_ack, finish_ack};

static bool caught_up_check_is_due(tide_redis_stream *stream)
{
    return stream->joined && stream->check_number != stream->source->check_number && !stream->source->closing;
}

static void write_newest(tide_redis_stream *stream, tide_redis_call *call)
{
    tide_redis_command(call->out, "XREVRANGE", 5);
    tide_redis_put_text(call->out, stream->member.stream);
    tide_redis_put_words(call->out, "+ - COUNT 1");
}

static tide_position newest_id(const tide_redis_call *call)
{
    tide_position id;
    return tide_redis_parse_id(tide_redis_text_at(call->reply, 2), &id) ? id : (tide_position){0};
}

static void write_caught_up_check(tide_redis_stream *stream, tide_redis_call *call)
{
    stream->check_sent = stream->source->check_number;
    if (!stream->source->in_group) {
        write_newest(stream, call);
        return;
    }
    tide_redis_eval(call, TIDE_REDIS_SCRIPT_LAG, stream->member.stream, 3);
    tide_redis_put_text(call->out, stream->member.group);
    tide_redis_put_words(call->out, "0 1"); /* one entry shows that there is a lag */
}

static void finish_caught_up_check(tide_redis_stream *stream, const tide_redis_call *call)
{
    stream->check_number = stream->check_sent;
    stream->caught_up = stream->source->in_group
                            ? tide_redis_integer_at(call->reply, 0) == 0
                            : tide_redis_id_compare(newest_id(call), stream->reader.cursor) <= 0;
}

static const tide_redis_task caught_up_check_task = {caught_up_check_is_due, write_caught_up_check,
                                                     finish_caught_up_check};

static bool start_position_is_due(tide_redis_stream *stream)
{
    return !stream->joined && !stream->source->closing;
}

static void finish_start_position(tide_redis_stream *stream, const tide_redis_call *call)
{
    const tide_source_options *options = stream->source->options;
    tide_redis_reader *reader = &stream->reader;
    stream->joined = true;
    reader->end = newest_id(call);
    bool empty = tide_redis_length_at(call->reply, 0) == 0;
    stream->may_be_absent = empty && options->mode == TIDE_READ_OBSERVE;
    if (options->mode == TIDE_READ_SWEEP)
        reader->exhausted = empty;
    else if (options->start_at_latest)
        reader->cursor = reader->end;
}

static const tide_redis_task start_position_task = {start_position_is_due, write_newest,
                                                    finish_start_position};

static bool exists_check_is_due(tide_redis_stream *stream)
{
    return stream->may_be_absent && !stream->source->closing;
}

/* Reads cannot tell a missing stream from an empty one, and EXISTS would need a grant of its own. */
static void write_exists_check(tide_redis_stream *stream, tide_redis_call *call)
{
    tide_redis_command(call->out, "XINFO GROUPS", 1);
    tide_redis_put_text(call->out, stream->member.stream);
}

static void finish_exists_check(tide_redis_stream *stream, const tide_redis_call *call)
{
    stream->may_be_absent = false;
    if (tide_redis_call_has_error(call, "ERR no such key"))
        tide_logger_log(tide_redis_logger(stream->source), TIDE_LOG_WARN,
                        "stream \"%s\" does not exist; waiting for it to be created", stream->member.stream);
}

static const tide_redis_task exists_check_task = {exists_check_is_due, write_exists_check,
                                                  finish_exists_check};

/* A group may have been made by another worker, and a look only serves a warning. */
static bool ignores_error(const tide_redis_task *task, const tide_redis_call *call)
{
    return !call->failure && (task == &exists_check_task ||
                              (task == &create_group_task && tide_redis_call_has_error(call, "BUSYGROUP")));
}

static void on_reply(const tide_redis_call *call)
{
    tide_redis_stream *stream = call->data;
    const tide_redis_task *task = stream->task;
    stream->busy = false;
    if (ignores_error(task, call) ||
        tide_redis_route_succeeded(&stream->source->client, &stream->route, call)) {
        stream->task = NULL;
        task->finish(stream, call);
        return;
    }
    stream->group_missing |= tide_redis_call_has_error(call, "NOGROUP");
    stream->stats_wanted |= call->failure && stream->source->in_group;
    /* A claim whose reply was lost has made its entries ours, and a failover can undo acknowledgements. */
    bool recovering = stream->scan.active && stream->scan.claim.own != TIDE_REDIS_OWN_IF_IDLE;
    bool reply_lost =
        call->failure || (task == &tide_redis_claim_task && tide_redis_call_may_be_too_large(call));
    if (reply_lost && !recovering)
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

    if (stream->group_missing)
        return create_group_task.is_due(stream) ? &create_group_task : NULL;
    /* One that failed goes first, so that no other's success hides the trouble or cuts the back-off short. */
    if (stream->task && stream->task->is_due(stream))
        return stream->task;
    for (const tide_redis_task *const *task = stream->source->in_group ? in_group : outside; *task; task++)
        if ((*task)->is_due(stream))
            return *task;
    return NULL;
}

void tide_redis_tasks_advance(tide_redis_stream *stream)
{
    if (stream->busy || !(stream->task = pick(stream)))
        return;
    tide_redis_call *call = tide_redis_route_call(&stream->source->client, &stream->route, on_reply, stream);
    if (!call)
        return;
    stream->busy = true;
    stream->task->write(stream, call);
}
