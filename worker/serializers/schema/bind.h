/* What a schema does: trees to structs and back. All but the cache need a schema that has passed
 * tide_schema_check. Any thread. */
#ifndef TIDE_SERIALIZERS_SCHEMA_BIND_H
#define TIDE_SERIALIZERS_SCHEMA_BIND_H

#include "base/array.h"
#include "base/buffer.h"

#include <tidemill/sys/message.h>
#include <tidemill/sys/serializer.h>

typedef struct tide_checked_schema {
    const tide_schema *schema;
    uint64_t is_plain; /* a bit for each of the first 64 fields: a string or an int64_t that is only stored */
} tide_checked_schema;

/* The schemas that one codec has checked, and all that they nest. Zeroed, it is empty and ready. */
typedef TIDE_ARRAY(tide_checked_schema) tide_schema_cache;

static inline const tide_checked_schema *tide_schema_cache_find(const tide_schema_cache *cache,
                                                                const tide_schema *schema)
{
    for (size_t at = 0; at < cache->count; at++)
        if (cache->items[at].schema == schema)
            return &cache->items[at];
    return NULL;
}

/* As tide_schema_check, for the schemas that the cache lacks. It keeps them if all are valid. */
tide_status tide_schema_cache_add(tide_schema_cache *cache, const tide_schema *schema, tide_error *error);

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

/* A message without a payload, whose headers are the fields of a flat map, as an object of strings. A field
 * that is not UTF-8 becomes bytes, and the reserved ones are left out. */
tide_status tide_flat_to_tree(const tide_message *message, tide_arena *arena, tide_value *tree,
                              tide_error *error);

/* TIDE_INVALID if that tree has none of the schema's fields. */
tide_status tide_flat_check(const tide_schema *schema, const tide_value *tree, tide_error *error);

/* Adds the JSON Schema, draft-07, on one line. Nested schemas stand in place; one that nests itself is
 * described once, and is any value from there on. */
void tide_buffer_add_json_schema(tide_buffer *buffer, const tide_schema *schema);

#endif
