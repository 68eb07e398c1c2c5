/* What several parts do to a stream: run a script, ask for a recovery, and count and report losses. */
#include "redis/consumer/stream.h"

void tide_redis_stream_eval(const tide_redis_stream *stream, tide_redis_call *call, tide_redis_script script,
                            size_t more)
{
    tide_redis_eval(call, script, stream->name, 2 + more);
    tide_redis_put_words(call->out, "%s %s", stream->group, stream->source->worker_id);
}

void tide_redis_stream_recover(tide_redis_stream *stream, tide_position after)
{
    if (!stream->recovery_wanted || tide_redis_id_compare(after, stream->recovery_after) < 0)
        stream->recovery_after = after;
    stream->recovery_wanted = stream->source->in_group;
}

void tide_redis_stream_note_trim_check(tide_redis_stream *stream, const tide_redis_reply *reply, size_t index)
{
    int64_t missed = tide_redis_integer_at(reply, index + 1);
    tide_bytes last = tide_redis_text_at(reply, index + 2);
    tide_bytes oldest = tide_redis_text_at(reply, index + 3);
    if (!tide_redis_parse_id(last, &stream->trim_checked_id) || missed <= 0)
        return;
    stream->missed_entries += (uint64_t)missed;
    if (!oldest.data)
        oldest = tide_text("its end");
    tide_logger_log(stream->source->logger, TIDE_LOG_WARN,
                    "lost %" PRId64
                    " entries of stream \"%s\", between %.*s and %.*s: they were trimmed before "
                    "group \"%s\" had read them; going on from the oldest that is left",
                    missed, stream->name, (int)last.size, (const char *)last.data, (int)oldest.size,
                    (const char *)oldest.data, stream->group);
}

void tide_redis_stream_report(tide_redis_stream *stream)
{
    tide_source_host *host = stream->source->host;
    if (stream->claimed_entries > 0) {
        tide_logger_log(stream->source->logger, TIDE_LOG_INFO,
                        "claimed %" PRIu64 " entries of stream \"%s\" from a worker that went silent",
                        stream->claimed_entries, stream->name);
        host->count(host, TIDE_SOURCE_CLAIMED, stream->claimed_entries);
    }
    if (stream->lost_entries > 0) {
        tide_logger_log(stream->source->logger, TIDE_LOG_WARN,
                        "lost %" PRIu64
                        " entries of stream \"%s\": they were trimmed or deleted while pending",
                        stream->lost_entries, stream->name);
        host->count(host, TIDE_SOURCE_LOST, stream->lost_entries);
    }
    if (stream->missed_entries > 0)
        host->count(host, TIDE_SOURCE_LOST, stream->missed_entries);
    stream->claimed_entries = stream->lost_entries = stream->missed_entries = 0;
}
