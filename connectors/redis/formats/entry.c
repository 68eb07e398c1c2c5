/* Turns fields into a message, and a record into fields. */
#include "redis/formats/entry.h"

#include "redis/formats/foreign.h"

#define ESCAPE TIDE_REDIS_TEXT("tidemill-escaped-")
#define FORMAT_VERSION TIDE_REDIS_TEXT("1")

/* What a field's name means. */
typedef enum role {
    PAYLOAD,
    KEY,
    FORMAT,
    TOMBSTONE,
    FLAT_KEY,
    TIME,
    NULL_HEADER,
    WATERMILL_ID,
    WATERMILL_METADATA,
    FASTSTREAM_DATA,
    SPRING_CLASS,
    SPRING_RAW,
    ESCAPED_HEADER,
    HEADER,
} role;

#define NAME(literal) {literal, sizeof(literal) - 1}

static const tide_bytes names[ESCAPED_HEADER] = {
    [PAYLOAD] = NAME("payload"),
    [KEY] = NAME("key"),
    [FORMAT] = NAME("tidemill-format"),
    [TOMBSTONE] = NAME("tidemill-tombstone"),
    [FLAT_KEY] = NAME("tidemill-key"),
    [TIME] = NAME("tidemill-time"),
    [NULL_HEADER] = NAME("tidemill-null"),
    [WATERMILL_ID] = NAME("_watermill_message_uuid"),
    [WATERMILL_METADATA] = NAME("metadata"),
    [FASTSTREAM_DATA] = NAME("__data__"),
    [SPRING_CLASS] = NAME("_class"),
    [SPRING_RAW] = NAME("_raw"),
};

static inline bool is_named(tide_bytes name, role meaning)
{
    return name.size == names[meaning].size &&
           memcmp(name.data, names[meaning].data, names[meaning].size) == 0;
}

static role role_of(tide_bytes name)
{
    for (role meaning = PAYLOAD; meaning < ESCAPED_HEADER; meaning++)
        if (is_named(name, meaning))
            return meaning;
    return tide_redis_starts_with(name, ESCAPE) ? ESCAPED_HEADER : HEADER;
}

/* Apart from `payload` and `key`, a name is reserved only if it, or another field's, starts like this. */
static inline bool could_be_reserved(tide_bytes name)
{
    uint8_t first = name.size ? *(const uint8_t *)name.data : 0;
    return first == '_' || first == TIDE_REDIS_JAVA_FIRST_BYTE ||
           (first == 't' && tide_redis_starts_with(name, TIDE_REDIS_TEXT("tidemill-")));
}

/* No serializer takes this content type, so the entry becomes a dead letter with all its fields. */
static bool read_later_version(const tide_header *fields, size_t count, tide_arena *arena,
                               tide_message *message)
{
    tide_header *headers = tide_arena_alloc(arena, (count + 1) * sizeof *headers);
    if (!headers)
        return false;
    memcpy(headers, fields, count * sizeof *headers);
    headers[count].name = TIDE_REDIS_TEXT("content-type");
    headers[count].value = TIDE_REDIS_TEXT("application/vnd.tidemill.entry-of-a-later-version");
    message->payload = TIDE_REDIS_TEXT("");
    message->headers = headers;
    message->header_count = (uint32_t)count + 1;
    return true;
}

/* Moves what the field says into the message. Returns whether it is a header too. */
static bool read_field(tide_header *field, const tide_header *const first[], tide_message *message)
{
    role meaning = role_of(field->name);
    bool is_first = field == first[meaning];
    uint64_t time_ms = 0;
    switch (meaning) {
    case NULL_HEADER:
        *field = (tide_header){.name = field->value};
        return true;
    case ESCAPED_HEADER:
        field->name = tide_redis_after(field->name, ESCAPE.size);
        return true;
    case KEY:
    case FLAT_KEY:
        if (field != (first[FLAT_KEY] ? first[FLAT_KEY] : first[KEY]))
            return true;
        message->key = field->value;
        return meaning == KEY && (message->flags & TIDE_MESSAGE_FLAT); /* a schema may name it */
    case TIME:
        if (!is_first || !tide_redis_parse_number(field->value, &time_ms) || time_ms > INT64_MAX)
            return true;
        message->time_ms = (int64_t)time_ms;
        return false;
    default:
        return !is_first || (meaning != FORMAT && meaning != TOMBSTONE);
    }
}

static bool read_any_layout(tide_header *fields, size_t count, tide_arena *arena, tide_message *message)
{
    const tide_header *first[HEADER + 1] = {0};
    for (size_t i = count; i-- > 0;) {
        if (!tide_redis_read_spring(&fields[i], arena))
            return false;
        first[role_of(fields[i].name)] = &fields[i];
    }
    if (first[FORMAT] && !tide_bytes_equal(first[FORMAT]->value, FORMAT_VERSION))
        return read_later_version(fields, count, arena, message);

    const tide_header *body = first[PAYLOAD];
    if (!body && !first[TOMBSTONE])
        body = first[SPRING_CLASS] && first[SPRING_RAW] ? first[SPRING_RAW] : first[FASTSTREAM_DATA];
    bool framed = body && body == first[FASTSTREAM_DATA];
    const tide_header *metadata = first[PAYLOAD] && first[WATERMILL_ID] ? first[WATERMILL_METADATA] : NULL;
    tide_bytes packed_headers = metadata ? metadata->value : (tide_bytes){0};
    if (body)
        message->payload = body->value;
    else if (!first[TOMBSTONE])
        message->flags = TIDE_MESSAGE_FLAT;

    message->headers = fields;
    for (tide_header *field = fields; field < fields + count; field++)
        if (field != body && field != metadata && read_field(field, first, message))
            fields[message->header_count++] = *field;

    if (framed)
        return tide_redis_read_faststream(message, arena);
    return !metadata || tide_redis_read_watermill(packed_headers, message, arena);
}

bool tide_redis_entry_read(tide_header *fields, size_t count, tide_arena *arena, tide_message *message)
{
    const tide_header *payload = NULL;
    const tide_header *key = NULL;
    for (const tide_header *field = fields; field < fields + count; field++) {
        if (!payload && is_named(field->name, PAYLOAD))
            payload = field;
        else if (!key && is_named(field->name, KEY))
            key = field;
        else if (could_be_reserved(field->name))
            return read_any_layout(fields, count, arena, message);
    }

    message->headers = fields;
    if (key)
        message->key = key->value;
    if (!payload) {
        message->flags = TIDE_MESSAGE_FLAT;
        message->header_count = (uint32_t)count;
        return true;
    }
    message->payload = payload->value;
    for (const tide_header *field = fields; field < fields + count; field++)
        if (field != payload && field != key)
            fields[message->header_count++] = *field;
    return true;
}

static bool has_header(const tide_record *record, role meaning)
{
    for (uint32_t i = 0; i < record->header_count; i++)
        if (is_named(record->headers[i].name, meaning))
            return true;
    return false;
}

/* Watermill's id goes out as it is, so that its readers can be written to. */
static bool needs_escape(const tide_record *record, tide_bytes name)
{
    if (is_named(name, WATERMILL_METADATA))
        return has_header(record, WATERMILL_ID);
    if (!could_be_reserved(name))
        return is_named(name, PAYLOAD) || is_named(name, KEY);
    role meaning = role_of(name);
    return tide_redis_is_java(name) ||
           (meaning != HEADER && meaning != WATERMILL_ID && meaning != SPRING_CLASS);
}

/* Which field of a flat map gives it its key; UINT32_MAX if none does. */
static uint32_t find_key_field(const tide_record *record)
{
    for (uint32_t i = 0; record->key.data && i < record->header_count; i++)
        if (is_named(record->headers[i].name, KEY) && tide_bytes_equal(record->headers[i].value, record->key))
            return i;
    return UINT32_MAX;
}

static void put_field(tide_redis_output *out, role meaning, tide_bytes value)
{
    tide_redis_put(out, names[meaning]);
    tide_redis_put(out, value);
}

static void put_header(tide_redis_output *out, const tide_header *header, bool escape)
{
    if (!header->value.data) {
        put_field(out, NULL_HEADER, header->name);
        return;
    }
    tide_redis_put_joined(out, escape ? ESCAPE : (tide_bytes){0}, header->name);
    tide_redis_put(out, header->value);
}

void tide_redis_entry_write(tide_redis_output *out, const tide_record *record, uint64_t max_length)
{
    bool flat = (record->flags & TIDE_MESSAGE_FLAT) && !record->payload.data;
    uint32_t key_field = flat ? find_key_field(record) : UINT32_MAX;
    bool keyed = record->key.data && key_field == UINT32_MAX;
    bool timed = record->time_ms > 0;
    size_t count = (size_t)record->header_count + !flat + keyed + timed;

    tide_redis_begin_command(out, (max_length ? 6 : 3) + 2 * (count ? count : 1));
    tide_redis_put(out, TIDE_REDIS_TEXT("XADD"));
    tide_redis_put_text(out, record->destination);
    if (max_length)
        tide_redis_put_words(out, "MAXLEN ~ %" PRIu64, max_length);
    tide_redis_put(out, TIDE_REDIS_TEXT("*"));

    if (count == 0) /* an entry needs a field */
        put_field(out, FORMAT, FORMAT_VERSION);
    if (!flat)
        put_field(out, record->payload.data ? PAYLOAD : TOMBSTONE, record->payload);
    if (keyed)
        put_field(out, flat ? FLAT_KEY : KEY, record->key);
    if (timed) {
        tide_redis_put(out, names[TIME]);
        tide_redis_put_number(out, (uint64_t)record->time_ms);
    }
    for (uint32_t i = 0; i < record->header_count; i++) {
        const tide_header *header = &record->headers[i];
        put_header(out, header, i != key_field && needs_escape(record, header->name));
    }
}
