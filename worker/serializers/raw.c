/* The raw format, in which the payload is one run of bytes. */
#include "serializers/formats.h"

tide_status tide_raw_to_tree(const tide_serializer_call *call, tide_bytes payload, tide_value *tree)
{
    if (call->schema && !call->schema->fields->whole)
        return tide_error_set(call->error, TIDE_INVALID, "payload.unsupported",
                              "expected the fields of %s, but the content type or the consumer's serializer "
                              "says that the payload is raw bytes or text",
                              call->schema->name);
    *tree = (tide_value){.kind = TIDE_VALUE_BYTES, .size = (uint32_t)payload.size, .bytes = payload.data};
    return TIDE_OK;
}

tide_status tide_raw_from_tree(const tide_serializer_call *call, const tide_value *tree, tide_bytes *payload)
{
    tide_output output;
    tide_output_begin(&output, call);
    if (tree->kind == TIDE_VALUE_BYTES || tree->kind == TIDE_VALUE_STRING)
        tide_output_add(&output, tree->bytes, tree->size);
    else
        tide_value_error_expected(&output.failure, tree, "bytes or a string for a raw payload");
    return tide_output_end(&output, payload);
}
