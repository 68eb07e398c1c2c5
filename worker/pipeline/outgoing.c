/* Copies records into memory of their own. */
#include "pipeline/outgoing.h"

#include "base/message.h"

#include <assert.h>
#include <stdlib.h>

/* Every message in flight may keep this much, so it is small: enough for an emit or two. */
enum {
    KEPT_ARENA_SIZE = 2048
};

/* Appends a record whose payload and array of headers are in the arena already, and copies the rest. */
static tide_staged *append(tide_outgoing *outgoing, tide_record record, tide_header *headers,
                           size_t connector)
{
    record.headers = headers;
    tide_bytes destination = {record.destination, strlen(record.destination) + 1};
    size_t copied_size = record.key.size + tide_headers_size(headers, record.header_count);
    tide_staged *staged = tide_arena_take(&outgoing->arena, sizeof *staged + destination.size + copied_size);
    if (!staged)
        return NULL;

    unsigned char *cursor = (unsigned char *)(staged + 1);
    tide_bytes_relocate(&destination, &cursor);
    tide_bytes_relocate(&record.key, &cursor);
    for (size_t i = 0; i < record.header_count; i++) {
        tide_bytes_relocate(&headers[i].name, &cursor);
        tide_bytes_relocate(&headers[i].value, &cursor);
    }
    assert(cursor == (unsigned char *)(staged + 1) + destination.size + copied_size);
    record.destination = destination.data;
    *staged = (tide_staged){.record = record, .connector = connector};

    assert(outgoing->last ? !outgoing->last->next : !outgoing->first);
    *(outgoing->last ? &outgoing->last->next : &outgoing->first) = staged;
    outgoing->last = staged;
    outgoing->size += copied_size + record.payload.size;
    return staged;
}

static bool copy_payload(tide_outgoing *outgoing, tide_bytes *payload)
{
    if (!payload->data) {
        payload->size = 0;
        return true;
    }
    payload->data = tide_arena_copy(&outgoing->arena, *payload);
    return payload->data != NULL;
}

/* An array with room for `extra` more; NULL when memory runs out. */
static tide_header *copy_headers(tide_outgoing *outgoing, const tide_header *headers, size_t count,
                                 size_t extra)
{
    tide_header *copy = tide_arena_take(&outgoing->arena, (count + extra) * sizeof *copy);
    if (copy && count > 0)
        memcpy(copy, headers, count * sizeof *copy);
    return copy;
}

tide_staged *tide_outgoing_copy(tide_outgoing *outgoing, const tide_record *record, size_t connector)
{
    tide_record copy = *record;
    tide_header *headers = copy_headers(outgoing, record->headers, record->header_count, 0);
    return headers && copy_payload(outgoing, &copy.payload) ? append(outgoing, copy, headers, connector)
                                                            : NULL;
}

static const char *find_problem(const tide_emit_options *options)
{
    if (!options->destination || !*options->destination)
        return "it has no destination";
    if (options->key.size == TIDE_SIZE_OMITTED)
        return ".key is a pointer without a size; wrap a string in tide_text()";
    if (options->payload.size == TIDE_SIZE_OMITTED)
        return ".payload is a pointer without a size; wrap a string in tide_text()";
    if (!options->schema != !options->value)
        return options->schema ? "its value is NULL" : "it has a value but no schema; use TIDE_PAYLOAD";
    if (options->schema && options->payload.data)
        return "it has both a value and ready bytes; give one";
    if (options->header_count > UINT16_MAX || (options->header_count > 0 && !options->headers))
        return "header_count does not match its headers";
    for (size_t i = 0; i < options->header_count; i++)
        if (!options->headers[i].name.data)
            return "a header has no name";
    return NULL;
}

/* A `content-type` header that the caller has set also selects the serializer. */
static tide_status encode(tide_outgoing *outgoing, tide_codec *codec, const tide_emit_options *options,
                          const tide_header *type_header, const char **content_type, tide_bytes *payload,
                          tide_error *error)
{
    if (!options->schema)
        return copy_payload(outgoing, payload) ? TIDE_OK : tide_error_no_memory(error);
    if (type_header && !*content_type) {
        *content_type = tide_arena_copy(&outgoing->arena, type_header->value);
        if (!*content_type)
            return tide_error_no_memory(error);
    }
    return tide_codec_encode(codec, options->schema, options->value, content_type, &outgoing->arena, payload,
                             error);
}

tide_status tide_outgoing_add(tide_outgoing *outgoing, tide_codec *codec, const tide_emit_options *options,
                              size_t connector, const tide_header *inherited, size_t inherited_count,
                              tide_error *error)
{
    const char *problem = find_problem(options);
    if (problem)
        return tide_error_set(error, TIDE_INVALID, "emit.invalid", "cannot send the message: %s", problem);

    tide_record record = {.destination = options->destination,
                          .key = options->key,
                          .payload = options->payload,
                          .header_count = (uint32_t)options->header_count,
                          .time_ms = options->time_ms};
    const tide_header *type_header =
        tide_headers_find(options->headers, options->header_count, "content-type");
    const char *content_type = options->content_type;
    tide_status status = encode(outgoing, codec, options, type_header, &content_type, &record.payload, error);
    if (status != TIDE_OK)
        return status;

    tide_header *headers =
        copy_headers(outgoing, options->headers, options->header_count, inherited_count + 1);
    if (!headers)
        return tide_error_no_memory(error);
    if (content_type && !type_header)
        headers[record.header_count++] = TIDE_HEADER("content-type", content_type);
    for (size_t i = 0; i < inherited_count; i++)
        if (!tide_headers_find(options->headers, options->header_count, inherited[i].name.data))
            headers[record.header_count++] = inherited[i];
    return append(outgoing, record, headers, connector) ? TIDE_OK : tide_error_no_memory(error);
}

tide_status tide_outgoing_refusal(const tide_outgoing *outgoing, tide_error *error)
{
    for (const tide_staged *staged = outgoing->first; staged; staged = staged->next)
        if (staged->refused)
            return tide_error_set(error, TIDE_INVALID, "emit.refused", "cannot publish to %s: %s",
                                  staged->record.destination,
                                  staged->refusal ? staged->refusal->message : "the broker refuses it");
    return TIDE_OK;
}

void tide_outgoing_truncate(tide_outgoing *outgoing, const tide_staged *last)
{
    size_t size = 0;
    tide_staged *kept = outgoing->first;
    for (; kept; kept = kept->next) {
        const tide_record *record = &kept->record;
        size += record->key.size + record->payload.size +
                tide_headers_size(record->headers, record->header_count);
        if (kept == last)
            break;
    }
    *(kept ? &kept->next : &outgoing->first) = NULL;
    outgoing->last = kept;
    outgoing->size = kept ? size : 0;
}

static void forget_records(tide_outgoing *outgoing)
{
    for (tide_staged *staged = outgoing->first; staged; staged = staged->next)
        free(staged->refusal);
    outgoing->first = NULL;
    outgoing->last = NULL;
    outgoing->size = 0;
}

void tide_outgoing_clear(tide_outgoing *outgoing)
{
    forget_records(outgoing);
    tide_arena_reset(&outgoing->arena, KEPT_ARENA_SIZE);
}

void tide_outgoing_free(tide_outgoing *outgoing)
{
    forget_records(outgoing);
    tide_arena_free(&outgoing->arena);
}
