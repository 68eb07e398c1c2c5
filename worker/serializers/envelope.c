/* Reads the layouts of a CloudEvent. The structured one has a schema like any other. */
#include "serializers/envelope.h"

#include "base/message.h"
#include "base/text.h"

TIDE_SCHEMA(tide_envelope, TIDE_FIELD(tide_envelope, specversion, .required = true, TIDE_ENUM("1.0", "0.3")),
            TIDE_FIELD(tide_envelope, id, .required = true, .min_length = 1),
            TIDE_FIELD(tide_envelope, source, .required = true, .min_length = 1),
            TIDE_FIELD(tide_envelope, type, .required = true, .min_length = 1),
            TIDE_FIELD(tide_envelope, datacontenttype), TIDE_FIELD(tide_envelope, data),
            TIDE_FIELD(tide_envelope, data_base64));

bool tide_is_envelope_type(tide_bytes content_type)
{
    return tide_text_starts_fold(content_type, tide_text("application/cloudevents"));
}

tide_status tide_envelope_open(const tide_value *document, tide_schema_cache *cache, tide_arena *arena,
                               tide_envelope *envelope, tide_error *error)
{
    if (document->kind == TIDE_VALUE_ARRAY)
        return tide_error_set(error, TIDE_INVALID, "payload.unsupported",
                              "expected one CloudEvent, found a batch; send each as a message of its own");
    const tide_serializer_call call = {
        .schema = TIDE_SCHEMA_OF(tide_envelope), .arena = arena, .error = error};
    tide_status status = tide_schema_cache_add(cache, call.schema, error);
    if (status != TIDE_OK)
        return status;
    status = tide_schema_bind(&call, cache, document, TIDE_LEAVES_TYPED, envelope);
    if (status != TIDE_OK)
        return tide_error_set(error, status, error->kind, "in the CloudEvent, %s", error->message);
    if (envelope->data && envelope->data->kind == TIDE_VALUE_NULL)
        envelope->data = NULL;
    if (envelope->data && envelope->data_base64.data)
        return tide_error_set(error, TIDE_INVALID, "payload.invalid",
                              "in the CloudEvent, expected data or data_base64, found both");
    return TIDE_OK;
}

tide_bytes tide_attribute_in_headers(const tide_message *message, const char *name)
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
