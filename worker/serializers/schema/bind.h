/* Trees to structs and back, by a schema that has passed tide_schema_check. Any thread. */
#ifndef TIDE_SERIALIZERS_SCHEMA_BIND_H
#define TIDE_SERIALIZERS_SCHEMA_BIND_H

#include "serializers/schema/cache.h"

#include <tidemill/sys/serializer.h>

typedef enum tide_leaves {
    TIDE_LEAVES_TYPED,  /* as in JSON: a number is a number, and bytes are a string in base64 */
    TIDE_LEAVES_BINARY, /* likewise, but bytes are never encoded */
    TIDE_LEAVES_TEXT,   /* a string may hold a number, a boolean, or a container as JSON */
} tide_leaves;

/* Overwrites all of `*value`, a struct of the call's schema, which then points into the tree and the call's
 * arena. After TIDE_INVALID the message is "<path>: expected ..., found ...", and quotes the value.
 * With text leaves, the call's state is the JSON parser for containers, or NULL for a temporary one.
 * `cache` has the schema, or is NULL, which turns the fast paths off. */
tide_status tide_schema_bind(const tide_serializer_call *call, const tide_schema_cache *cache,
                             const tide_value *tree, tide_leaves leaves, void *value);

/* The tree points into `*value`, the schema and the arena. */
tide_status tide_schema_to_tree(const tide_schema *schema, const void *value, tide_arena *arena,
                                tide_value *tree, tide_error *error);

#endif
