/* Describes a schema in JSON Schema. */
#ifndef TIDE_SERIALIZERS_SCHEMA_JSON_SCHEMA_H
#define TIDE_SERIALIZERS_SCHEMA_JSON_SCHEMA_H

#include "base/buffer.h"

/* Adds one draft-07 object, on one line. Nested schemas stand in place; one that nests itself is described
 * once, and is any value from there on. The schema has passed tide_schema_check. Any thread. */
void tide_buffer_add_json_schema(tide_buffer *buffer, const tide_schema *schema);

#endif
