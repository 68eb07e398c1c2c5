/* Streams compact JSON into a buffer. Each call adds one value, with a comma before it where one is due.
 * `name` is the value's key in an object. It is NULL in an array, at the start of a line, and after
 * tide_json_add_key. Strings are escaped as by tide_buffer_add_json. */
#ifndef TIDE_BASE_JSON_WRITER_H
#define TIDE_BASE_JSON_WRITER_H

#include "base/buffer.h"

/* For a key that is not a C string, or a value that the caller appends itself. Null bytes add no key. */
void tide_json_add_key(tide_buffer *json, tide_bytes name);

/* `text` is JSON already. */
void tide_json_add_raw(tide_buffer *json, const char *name, const char *text);
void tide_json_add_string(tide_buffer *json, const char *name, const char *text);
void tide_json_add_int(tide_buffer *json, const char *name, int64_t number);

#define tide_json_begin_object(json, name) tide_json_add_raw(json, name, "{")
#define tide_json_begin_array(json, name) tide_json_add_raw(json, name, "[")
#define tide_json_end_object(json) tide_buffer_add_text(json, "}")
#define tide_json_end_array(json) tide_buffer_add_text(json, "]")

#endif
