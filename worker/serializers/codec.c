/* Decodes a message into a struct and encodes a struct, with the serializer that the content type selects. */
#include "serializers/codec.h"

#include "base/arena.h"
#include "base/array.h"
#include "base/message.h"
#include "base/text.h"
#include "serializers/formats.h"
#include "serializers/schema/bind.h"
#include "serializers/tree.h"
#include "serializers/value_error.h"

#include <stdlib.h>

enum {
    KEPT_SCRATCH_SIZE = 1 << 20
};

typedef struct opened_serializer {
    const tide_serializer *serializer;
    void *state;
} opened_serializer;

/* The serializer that a content type selects. */
typedef struct format {
    const tide_serializer *serializer; /* NULL if there is none for it */
    bool is_envelope;
} format;

struct tide_codec {
    tide_codec_options options;
    TIDE_ARRAY(opened_serializer) opened;
    tide_schema_cache checked;
    tide_arena scratch; /* for encoding, so that a message in flight holds its payload and no more */

    /* The last content type that was looked up. A source seldom has more than one. */
    format last_format;
    size_t last_type_size;
    char last_type[96];
};

/* A payload that is parsed but not yet bound. */
typedef struct document {
    tide_value tree;
    tide_leaves leaves;
} document;

/* A CloudEvent in structured mode. Its data is a tree, or bytes for the serializer of `datacontenttype`. */
typedef struct envelope {
    uint8_t specversion;
    const char *id;
    const char *source;
    const char *type;
    const char *datacontenttype;
    const tide_value *data;
    tide_bytes data_base64;
} envelope;

TIDE_SCHEMA(envelope, TIDE_FIELD(envelope, specversion, .required = true, TIDE_ENUM("1.0", "0.3")),
            TIDE_FIELD(envelope, id, .required = true, .min_length = 1),
            TIDE_FIELD(envelope, source, .required = true, .min_length = 1),
            TIDE_FIELD(envelope, type, .required = true, .min_length = 1),
            TIDE_FIELD(envelope, datacontenttype), TIDE_FIELD(envelope, data),
            TIDE_FIELD(envelope, data_base64));

static size_t limit(size_t wanted, size_t fallback, size_t maximum)
{
    if (wanted == 0)
        return fallback;
    return wanted < maximum ? wanted : maximum;
}

tide_codec *tide_codec_create(const tide_codec_options *options)
{
    tide_codec *codec = calloc(1, sizeof *codec);
    if (!codec)
        return NULL;
    codec->options = *options;
    if (!options->fallback)
        codec->options.fallback = tide_serializers_find(options->serializers, "json");
    codec->options.max_payload_bytes =
        limit(options->max_payload_bytes, TIDE_DEFAULT_PAYLOAD_BYTES, TIDE_PAYLOAD_BYTES_LIMIT);
    codec->options.max_payload_depth =
        limit(options->max_payload_depth, TIDE_DEFAULT_PAYLOAD_DEPTH, TIDE_PAYLOAD_DEPTH_LIMIT);
    return codec;
}

void tide_codec_destroy(tide_codec *codec)
{
    if (!codec)
        return;
    for (size_t at = 0; at < codec->opened.count; at++)
        if (codec->opened.items[at].serializer->close)
            codec->opened.items[at].serializer->close(codec->opened.items[at].state);
    free(codec->opened.items);
    free(codec->checked.items);
    tide_arena_free(&codec->scratch);
    free(codec);
}

/* Start-up checks only the consumers' schemas, and not those that a handler emits or decodes with. */
static inline tide_status check_once(tide_codec *codec, const tide_schema *schema, tide_error *error)
{
    return tide_schema_cache_find(&codec->checked, schema)
               ? TIDE_OK
               : tide_schema_cache_add(&codec->checked, schema, error);
}

static format format_of(tide_codec *codec, tide_bytes content_type)
{
    if (content_type.size == 0)
        return (format){codec->options.fallback, false};
    if (tide_bytes_equal(content_type, (tide_bytes){codec->last_type, codec->last_type_size}))
        return codec->last_format;
    format found = {
        tide_serializers_match(codec->options.serializers, content_type),
        tide_text_starts_fold(tide_media_type(content_type), tide_text("application/cloudevents"))};
    if (content_type.size <= sizeof codec->last_type) {
        memcpy(codec->last_type, content_type.data, content_type.size);
        codec->last_type_size = content_type.size;
        codec->last_format = found;
    }
    return found;
}

static TIDE_COLD tide_status unsupported(tide_bytes content_type, const char *verb, tide_error *error)
{
    char quoted[TIDE_QUOTED_SIZE];
    return tide_error_set(error, TIDE_INVALID, "payload.unsupported",
                          "no serializer %s the content type %s; add one with tide_add_serializer", verb,
                          tide_quote(content_type, quoted));
}

static TIDE_COLD tide_status too_large(const tide_codec *codec, size_t size, tide_error *error)
{
    return tide_error_set(error, TIDE_INVALID, "payload.too_large",
                          "the payload has %zu bytes, more than the %zu that max_payload_bytes allows", size,
                          codec->options.max_payload_bytes);
}

/* Fills in the parts of a call that belong to its serializer. */
static inline tide_status prepare_call(tide_codec *codec, const tide_serializer *serializer,
                                       tide_serializer_call *call)
{
    call->data = serializer->data;
    call->state = NULL;
    call->max_depth = codec->options.max_payload_depth;
    call->error->kind[0] = call->error->message[0] = '\0'; /* a serializer may fail without setting them */
    if (!serializer->open)
        return TIDE_OK;
    for (size_t at = 0; at < codec->opened.count; at++) {
        if (codec->opened.items[at].serializer == serializer) {
            call->state = codec->opened.items[at].state;
            return TIDE_OK;
        }
    }
    if (tide_array_reserve(&codec->opened, codec->opened.count + 1))
        call->state = serializer->open(serializer->data);
    if (!call->state)
        return tide_error_no_memory(call->error);
    codec->opened.items[codec->opened.count++] = (opened_serializer){serializer, call->state};
    return TIDE_OK;
}

static TIDE_COLD tide_status ensure_reason(const tide_serializer *serializer, tide_status status,
                                           tide_error *error)
{
    if (status == TIDE_NO_MEMORY)
        return tide_error_no_memory(error);
    if (error->message[0])
        return status;
    return tide_error_set(error, status, "payload.malformed",
                          "the serializer \"%s\" failed and gave no reason", serializer->name);
}

static tide_status parse(tide_codec *codec, const tide_serializer *serializer, tide_serializer_call *call,
                         tide_bytes payload, document *result)
{
    tide_status status = prepare_call(codec, serializer, call);
    if (status != TIDE_OK)
        return status;
    *result = (document){.leaves = serializer->binary ? TIDE_LEAVES_BINARY : TIDE_LEAVES_TYPED};
    status = serializer->parse(call, payload, &result->tree);
    if (status == TIDE_OK)
        return TIDE_OK;
    /* This is checked after parsing, because an empty payload is valid in some formats. */
    if (status == TIDE_INVALID && payload.size == 0)
        return tide_error_set(call->error, status, "payload.missing", "the payload is empty");
    status = ensure_reason(serializer, status, call->error);
    if (status == TIDE_INVALID)
        tide_sniff_format(serializer, payload, call->error);
    return status;
}

/* Replaces a structured CloudEvent with its data. */
static tide_status unwrap(tide_codec *codec, tide_serializer_call *call, document *result)
{
    tide_error *error = call->error;
    if (result->tree.kind == TIDE_VALUE_ARRAY)
        return tide_error_set(error, TIDE_INVALID, "payload.unsupported",
                              "expected one CloudEvent, found a batch; send each as a message of its own");
    const tide_serializer_call outer = {
        .schema = TIDE_SCHEMA_OF(envelope), .arena = call->arena, .error = error};
    tide_status status = check_once(codec, outer.schema, error);
    if (status != TIDE_OK)
        return status;
    envelope event;
    status = tide_schema_bind(&outer, &codec->checked, &result->tree, TIDE_LEAVES_TYPED, &event);
    if (status != TIDE_OK)
        return tide_error_set(error, status, error->kind, "in the CloudEvent, %s", error->message);

    tide_bytes type = tide_text(event.datacontenttype ? event.datacontenttype : "application/json");
    const tide_serializer *serializer = tide_serializers_match(codec->options.serializers, type);
    tide_bytes bytes = event.data_base64;
    if (event.data && event.data->kind != TIDE_VALUE_NULL) {
        if (bytes.data)
            return tide_error_set(error, TIDE_INVALID, "payload.invalid",
                                  "in the CloudEvent, expected data or data_base64, found both");
        bool is_json = serializer == tide_serializers_find(codec->options.serializers, "application/json");
        if (is_json || event.data->kind != TIDE_VALUE_STRING) {
            result->tree = *event.data;
            return TIDE_OK;
        }
        bytes = tide_value_bytes(event.data);
    }
    if (!bytes.data)
        return tide_error_set(error, TIDE_INVALID, "payload.missing", "the CloudEvent has no data");
    return serializer ? parse(codec, serializer, call, bytes, result) : unsupported(type, "reads", error);
}

static tide_status read_message(tide_codec *codec, const tide_message *message, tide_serializer_call *call,
                                document *result)
{
    bool is_flat = !message->payload.data && message->flags & TIDE_MESSAGE_FLAT;
    size_t size =
        is_flat ? tide_headers_size(message->headers, message->header_count) : message->payload.size;
    if (size > codec->options.max_payload_bytes)
        return too_large(codec, size, call->error);
    if (is_flat) {
        result->leaves = TIDE_LEAVES_TEXT;
        return tide_flat_to_tree(message, call->arena, &result->tree, call->error);
    }
    if (!message->payload.data)
        return tide_error_set(
            call->error, TIDE_INVALID, "payload.missing",
            "the payload is null: a tombstone; to take those, set the consumer's tombstones "
            "to handle or skip");

    tide_bytes content_type = tide_header_of(message, "content-type");
    format found = format_of(codec, content_type);
    if (!found.serializer)
        return unsupported(content_type, "reads", call->error);
    tide_status status = parse(codec, found.serializer, call, message->payload, result);
    return status == TIDE_OK && found.is_envelope ? unwrap(codec, call, result) : status;
}

tide_status tide_codec_decode(tide_codec *codec, const tide_message *message, const tide_schema *schema,
                              tide_arena *arena, const void **value, tide_error *error)
{
    tide_error ignored;
    tide_serializer_call call = {.schema = schema, .arena = arena, .error = error ? error : &ignored};
    document read = {0};
    tide_status status = check_once(codec, schema, error);
    if (status == TIDE_OK)
        status = read_message(codec, message, &call, &read);
    if (status == TIDE_OK && read.leaves == TIDE_LEAVES_TEXT) {
        status = tide_flat_check(schema, &read.tree, error);
        if (status == TIDE_OK)
            status = prepare_call(codec, tide_json_serializer, &call);
    }
    if (status != TIDE_OK)
        return status;

    void *bound = tide_arena_take(arena, schema->size);
    if (!bound)
        return tide_error_no_memory(error);
    status = tide_schema_bind(&call, &codec->checked, &read.tree, read.leaves, bound);
    if (status == TIDE_OK)
        *value = bound;
    return status;
}

tide_status tide_codec_decode_tree(tide_codec *codec, const tide_message *message, tide_arena *arena,
                                   const tide_value **tree, tide_error *error)
{
    tide_error ignored;
    tide_serializer_call call = {.arena = arena, .error = error ? error : &ignored};
    document read = {0};
    tide_status status = read_message(codec, message, &call, &read);
    if (status != TIDE_OK)
        return status;
    tide_value *root = tide_arena_take(arena, sizeof *root);
    if (!root)
        return tide_error_no_memory(error);
    *root = read.tree;
    *tree = root;
    return TIDE_OK;
}

static tide_status write_struct(tide_codec *codec, const tide_serializer *serializer,
                                tide_serializer_call *call, const void *value, tide_bytes *payload)
{
    tide_value tree;
    tide_status status = tide_schema_to_tree(call->schema, value, call->arena, &tree, call->error);
    if (status == TIDE_OK)
        status = prepare_call(codec, serializer, call);
    if (status != TIDE_OK)
        return status;
    status = serializer->write(call, &tree, payload);
    if (status != TIDE_OK)
        return ensure_reason(serializer, status, call->error);
    return payload->size > codec->options.max_payload_bytes ? too_large(codec, payload->size, call->error)
                                                            : TIDE_OK;
}

tide_status tide_codec_encode(tide_codec *codec, const tide_schema *schema, const void *value,
                              const char **content_type, tide_arena *arena, tide_bytes *payload,
                              tide_error *error)
{
    const tide_serializer *serializer = codec->options.fallback;
    if (!*content_type)
        *content_type = serializer->content_type;
    else if (*content_type != serializer->content_type)
        serializer = format_of(codec, tide_text(*content_type)).serializer;
    if (!serializer || !serializer->write)
        return unsupported(tide_text(*content_type), "writes", error);
    if (!value)
        return tide_error_set(error, TIDE_INVALID, "payload.missing",
                              "expected a struct to encode, found NULL");

    tide_error ignored;
    tide_serializer_call call = {
        .schema = schema, .arena = &codec->scratch, .error = error ? error : &ignored};
    tide_bytes written = {0};
    tide_status status = check_once(codec, schema, error);
    if (status == TIDE_OK)
        status = write_struct(codec, serializer, &call, value, &written);
    if (status == TIDE_OK) {
        *payload = (tide_bytes){tide_arena_copy(arena, written), written.size};
        status = payload->data ? TIDE_OK : tide_error_no_memory(error);
    }
    tide_arena_reset(&codec->scratch, KEPT_SCRATCH_SIZE);
    return status;
}

/* In binary mode, the attributes of a CloudEvent are headers. */
static tide_bytes attribute_in_headers(const tide_message *message, const char *name)
{
    if (strcmp(name, "datacontenttype") == 0)
        return tide_header_of(message, "ce_specversion").data ? tide_header_of(message, "content-type")
                                                              : (tide_bytes){0};
    tide_bytes prefix = tide_text("ce_");
    for (size_t at = message->header_count; at-- > 0;) {
        tide_bytes header = message->headers[at].name;
        if (header.size > prefix.size && tide_text_starts_fold(header, prefix) &&
            tide_text_equal_fold(
                (tide_bytes){(const char *)header.data + prefix.size, header.size - prefix.size},
                tide_text(name)))
            return message->headers[at].value;
    }
    return (tide_bytes){0};
}

tide_bytes tide_codec_cloud_attribute(tide_codec *codec, const tide_message *message, const char *name,
                                      tide_arena *arena)
{
    format found = format_of(codec, tide_header_of(message, "content-type"));
    if (!found.is_envelope)
        return attribute_in_headers(message, name);

    tide_error ignored;
    tide_serializer_call call = {.arena = arena, .error = &ignored};
    document read = {0};
    tide_bytes text = {0};
    if (!found.serializer || !message->payload.data ||
        message->payload.size > codec->options.max_payload_bytes || strcmp(name, "data") == 0 ||
        strcmp(name, "data_base64") == 0 ||
        parse(codec, found.serializer, &call, message->payload, &read) != TIDE_OK)
        return text;
    const tide_value *attribute = tide_value_get(&read.tree, name);
    return attribute && tide_value_to_json(attribute, arena, &text, NULL) == TIDE_OK ? text : (tide_bytes){0};
}
