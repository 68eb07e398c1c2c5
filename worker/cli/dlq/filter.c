/* Decides which stored messages a `dlq` command is about. */
#include "base/header.h"
#include "cli/dlq/select.h"

#include "pipeline/dead_letter.h"
#include "serializers/timestamp.h"

enum {
    KEPT_ARENA_SIZE = 1 << 16,
    QUOTED_WIDTH = 20
};

tide_bytes tide_letter_header(const tide_letter *letter, const char *name)
{
    return tide_header_of(letter->stored, name);
}

/* Consumers may share a destination. One that was renamed knows its letters by their source. */
static bool is_own(const tide_consumer_config *config, const tide_letter *letter)
{
    tide_bytes group = tide_letter_header(letter, "tidemill-group");
    if (!group.data)
        return true;
    bool own =
        tide_bytes_equal(tide_letter_header(letter, "tidemill-consumer"), tide_text(config->source.consumer));
    for (size_t i = 0; i < config->source.source_count; i++)
        own |= strcmp(config->source.sources[i], letter->original->partition->source) == 0;
    return own && tide_bytes_equal(group, tide_text(config->source.group));
}

static bool is_of_kind(tide_bytes kind, tide_bytes wanted)
{
    if (kind.size > wanted.size && ((const char *)kind.data)[wanted.size] == '.')
        kind.size = wanted.size;
    return tide_bytes_equal(kind, wanted);
}

/* A flag that was not given passes all; one that repeats, any of its values. */
static bool passes(const tide_letters *letters, const char *flag, tide_bytes value,
                   bool (*fits)(tide_bytes value, tide_bytes wanted))
{
    const char *wanted;
    size_t count = 0;
    for (; (wanted = tide_arguments_flag_at(letters->arguments, flag, count)); count++)
        if (fits(value, tide_text(wanted)))
            return true;
    return count == 0;
}

static int64_t failed_at_ms(const tide_letter *letter)
{
    tide_bytes text = tide_letter_header(letter, "tidemill-failed-at");
    tide_timestamp time;
    if (!text.data || !tide_timestamp_parse(text, &time))
        return letter->stored->time_ms;
    return tide_timestamp_ms(time);
}

static bool passes_flags(const tide_letters *letters, const tide_letter *letter)
{
    const tide_message *original = letter->original;
    char id[TIDE_MESSAGE_ID_SIZE];
    int64_t time_ms = failed_at_ms(letter);
    return time_ms >= letters->since_ms && time_ms < letters->until_ms &&
           passes(letters, "error-kind", tide_letter_header(letter, "tidemill-error-kind"), is_of_kind) &&
           passes(letters, "key", original->key, tide_bytes_equal) &&
           passes(letters, "source", tide_text(original->partition->source), tide_bytes_equal) &&
           passes(letters, "id", tide_text(tide_message_id(original, id)), tide_bytes_equal);
}

static bool is_named(tide_letters *letters, const tide_letter *letter)
{
    bool named = !tide_arguments_operand(letters->arguments, 1);
    const char *name;
    for (size_t i = 1; (name = tide_arguments_operand(letters->arguments, i)); i++)
        if (strncmp(letter->name, name, strlen(name)) == 0)
            named = letters->named[i] = true;
    return named;
}

static bool is_fit(tide_letters *letters, const tide_letter *letter)
{
    tide_bytes format = tide_letter_header(letter, "tidemill-letter-format");
    bool is_later = format.data && !tide_bytes_equal(format, tide_text("1"));
    bool has_source = strcmp(letter->original->partition->source, letter->stored->partition->source) != 0;
    if (letters->use == TIDE_LETTERS_ANY ||
        (!is_later && (has_source || letters->use == TIDE_LETTERS_REPLAY)))
        return true;
    if (letters->surveyed)
        return false;
    letters->refused++;
    tide_buffer version = {0};
    tide_buffer_add_visible(&version, format, QUOTED_WIDTH);
    if (is_later)
        tide_logger_log(
            letters->app->logger, TIDE_LOG_ERROR,
            "letter %.*s stays: its tidemill-letter-format is %s, and Tidemill %s reads only format 1; "
            "use a later release",
            TIDE_LETTER_SHORT_NAME, letter->name, tide_buffer_text(&version), tide_version());
    else
        tide_logger_log(letters->app->logger, TIDE_LOG_ERROR,
                        "letter %.*s stays: its headers do not say where it came from",
                        TIDE_LETTER_SHORT_NAME, letter->name);
    tide_buffer_free(&version);
    return false;
}

static tide_horizon *find_horizon(const tide_letters *letters, const tide_partition *partition)
{
    for (size_t i = 0; i < letters->horizons.count; i++) {
        tide_horizon *horizon = &letters->horizons.items[i];
        if (horizon->partition == partition->number && strcmp(horizon->source, partition->source) == 0)
            return horizon;
    }
    return NULL;
}

static bool was_surveyed(const tide_letters *letters, const tide_message *message)
{
    const tide_horizon *horizon = find_horizon(letters, message->partition);
    if (!horizon || message->position.major != horizon->position.major)
        return horizon && message->position.major < horizon->position.major;
    return message->position.minor <= horizon->position.minor;
}

static bool choose(tide_letters *letters, const tide_message *message)
{
    tide_horizon *horizon = find_horizon(letters, message->partition);
    if (horizon) {
        horizon->position = message->position;
    } else {
        tide_horizon first = {tide_arena_copy(&letters->arena, tide_text(message->partition->source)),
                              message->partition->number, message->position};
        letters->out_of_memory |= !first.source || !tide_array_push(&letters->horizons, first);
    }
    letters->chosen++;
    return !letters->out_of_memory;
}

bool tide_letters_match(tide_letters *letters, const tide_message *message, tide_letter *letter)
{
    if (letters->surveyed ? !was_surveyed(letters, message) : letters->chosen == letters->limit)
        return false;
    tide_arena_reset(&letters->scratch, KEPT_ARENA_SIZE);
    *letter =
        (tide_letter){.stored = message, .original = tide_dead_letter_unwrap(message, &letters->scratch)};
    if (!letter->original) {
        letters->out_of_memory = true;
        return false;
    }
    tide_message_fingerprint(letter->original, letter->name);
    if (!is_own(letters->config, letter)) {
        letters->foreign++;
        return false;
    }
    return is_named(letters, letter) && passes_flags(letters, letter) && is_fit(letters, letter) &&
           (letters->surveyed || choose(letters, message));
}
