/* Decides which stored messages a `dlq` command selects. */
#include "cli/dlq/select.h"
#include "pipeline/dead_letter.h"
#include "serializers/timestamp.h"

#include <assert.h>

#define KEPT_ARENA_SIZE (1 << 16)
#define QUOTED_WIDTH 20

/* Consumers may share a destination. After a rename, a consumer's dead letters match by their source. */
static bool is_own(const tide_consumer_config *config, const tide_dlq_entry *entry)
{
    tide_bytes group = tide_header_of(entry->stored, "tidemill-group");
    if (!group.data)
        return true;
    bool own = tide_bytes_equal(tide_header_of(entry->stored, "tidemill-consumer"),
                                tide_text(config->source.consumer));
    for (size_t i = 0; i < config->source.source_count; i++)
        own |= strcmp(config->source.sources[i], entry->original->partition->source) == 0;
    return own && tide_bytes_equal(group, tide_text(config->source.group));
}

static bool is_of_kind(tide_bytes kind, tide_bytes wanted)
{
    if (kind.size > wanted.size && ((const char *)kind.data)[wanted.size] == '.')
        kind.size = wanted.size;
    return tide_bytes_equal(kind, wanted);
}

/* Every value passes a flag that was not given. If the flag repeats, one match is enough. */
static bool passes(const tide_dlq_selection *dlq, const char *flag, tide_bytes value,
                   bool (*fits)(tide_bytes value, tide_bytes wanted))
{
    const char *wanted;
    size_t count = 0;
    for (; (wanted = tide_arguments_flag_at(dlq->arguments, flag, count)); count++)
        if (fits(value, tide_text(wanted)))
            return true;
    return count == 0;
}

static int64_t failed_at_ms(const tide_dlq_entry *entry)
{
    tide_bytes text = tide_header_of(entry->stored, "tidemill-failed-at");
    tide_timestamp time;
    return text.data && tide_timestamp_parse(text, &time) ? tide_timestamp_ms(time) : entry->stored->time_ms;
}

static bool passes_flags(const tide_dlq_selection *dlq, const tide_dlq_entry *entry)
{
    const tide_message *original = entry->original;
    char id[TIDE_MESSAGE_ID_SIZE];
    int64_t time_ms = failed_at_ms(entry);
    return time_ms >= dlq->since_ms && time_ms < dlq->until_ms &&
           passes(dlq, "error-kind", tide_header_of(entry->stored, "tidemill-error-kind"), is_of_kind) &&
           passes(dlq, "key", original->key, tide_bytes_equal) &&
           passes(dlq, "source", tide_text(original->partition->source), tide_bytes_equal) &&
           passes(dlq, "id", tide_text(tide_message_id(original, id)), tide_bytes_equal);
}

static bool is_named(tide_dlq_selection *dlq, const tide_dlq_entry *entry)
{
    bool named = !tide_arguments_operand(dlq->arguments, 1);
    const char *name;
    for (size_t i = 1; (name = tide_arguments_operand(dlq->arguments, i)); i++)
        if (strncmp(entry->name, name, strlen(name)) == 0)
            named = dlq->named[i] = true;
    return named;
}

static bool is_usable(tide_dlq_selection *dlq, const tide_dlq_entry *entry)
{
    tide_bytes format = tide_header_of(entry->stored, "tidemill-letter-format");
    bool is_later = format.data && !tide_bytes_equal(format, tide_text("1"));
    bool has_source = strcmp(entry->original->partition->source, entry->stored->partition->source) != 0;
    if (dlq->purpose == TIDE_DLQ_ANY || (!is_later && (has_source || dlq->purpose == TIDE_DLQ_REPLAY)))
        return true;
    if (dlq->first_pass_done)
        return false;
    dlq->incomplete = true;
    tide_buffer version = {0};
    tide_buffer_add_visible(&version, format, QUOTED_WIDTH);
    if (is_later)
        tide_app_log(dlq->app, TIDE_LOG_ERROR,
                     "letter %.*s stays: its tidemill-letter-format is %s, and Tidemill %s reads only "
                     "format 1; use a later release",
                     TIDE_DLQ_SHORT_NAME, entry->name, tide_buffer_text(&version), tide_version());
    else
        tide_app_log(dlq->app, TIDE_LOG_ERROR, "letter %.*s stays: its headers do not say where it came from",
                     TIDE_DLQ_SHORT_NAME, entry->name);
    tide_buffer_free(&version);
    return false;
}

static tide_dlq_end *find_end(const tide_dlq_selection *dlq, const tide_partition *partition)
{
    for (size_t i = 0; i < dlq->ends.count; i++) {
        tide_dlq_end *end = &dlq->ends.items[i];
        if (end->partition == partition->number && strcmp(end->source, partition->source) == 0)
            return end;
    }
    return NULL;
}

static bool is_before_end(const tide_dlq_selection *dlq, const tide_message *message)
{
    const tide_dlq_end *end = find_end(dlq, message->partition);
    if (!end || message->position.major != end->position.major)
        return end && message->position.major < end->position.major;
    return message->position.minor <= end->position.minor;
}

static bool add_to_selection(tide_dlq_selection *dlq, const tide_message *message)
{
    assert(!dlq->first_pass_done && dlq->selected < dlq->limit);
    tide_dlq_end *end = find_end(dlq, message->partition);
    if (end) {
        end->position = message->position;
    } else {
        tide_dlq_end first = {tide_arena_copy(&dlq->arena, tide_text(message->partition->source)),
                              message->partition->number, message->position};
        dlq->out_of_memory |= !first.source || !tide_array_push(&dlq->ends, first);
    }
    dlq->selected++;
    return !dlq->out_of_memory;
}

bool tide_dlq_match(tide_dlq_selection *dlq, const tide_message *message, tide_dlq_entry *entry)
{
    if (dlq->first_pass_done ? !is_before_end(dlq, message) : dlq->selected == dlq->limit)
        return false;
    tide_arena_reset(&dlq->scratch, KEPT_ARENA_SIZE);
    *entry = (tide_dlq_entry){.stored = message, .original = tide_dead_letter_unwrap(message, &dlq->scratch)};
    dlq->out_of_memory |= !entry->original;
    if (!entry->original)
        return false;
    tide_message_fingerprint(entry->original, entry->name);
    if (!is_own(dlq->config, entry)) {
        dlq->of_others++;
        return false;
    }
    return is_named(dlq, entry) && passes_flags(dlq, entry) && is_usable(dlq, entry) &&
           (dlq->first_pass_done || add_to_selection(dlq, message));
}
