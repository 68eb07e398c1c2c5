/* The JSON writer. It needs no state, because the last byte written tells whether a comma is due. */
#include "base/json_writer.h"

#include <inttypes.h>

void tide_json_add_key(tide_buffer *json, tide_bytes name)
{
    if (json->size > 0 && !strchr("{[:\n", json->data[json->size - 1]))
        tide_buffer_add_text(json, ",");
    if (name.data) {
        tide_buffer_add_json(json, name);
        tide_buffer_add_text(json, ":");
    }
}

void tide_json_add_raw(tide_buffer *json, const char *name, const char *text)
{
    tide_json_add_key(json, tide_text(name));
    tide_buffer_add_text(json, text);
}

void tide_json_add_string(tide_buffer *json, const char *name, const char *text)
{
    tide_json_add_key(json, tide_text(name));
    tide_buffer_add_json(json, tide_text(text));
}

void tide_json_add_int(tide_buffer *json, const char *name, int64_t number)
{
    tide_json_add_key(json, tide_text(name));
    tide_buffer_format(json, "%" PRId64, number);
}
