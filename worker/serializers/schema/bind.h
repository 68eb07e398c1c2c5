/* Trees to structs and back, by a schema that has passed tide_schema_check. Any thread. */
#ifndef TIDE_SERIALIZERS_SCHEMA_BIND_H
#define TIDE_SERIALIZERS_SCHEMA_BIND_H

#include <tidemill/sys/serializer.h>

typedef enum tide_leaves {
    TIDE_LEAVES_TYPED,  /* as in JSON: a number is a number, and bytes are a string in base64 */
    TIDE_LEAVES_BINARY, /* likewise, but bytes are never encoded */
    TIDE_LEAVES_TEXT,   /* a string may spell a number or a boolean, or hold a container as JSON */
} tide_leaves;

/* Overwrites all of `*value`, which then points into the tree and the arena. After TIDE_INVALID the message
 * is "<path>: expected ..., found ...", and quotes the value. */
tide_status tide_schema_bind(const tide_schema *schema, const tide_value *tree, tide_leaves leaves,
                             tide_arena *arena, void *value, tide_error *error);

/* The tree points into `*value`, the schema and the arena. */
tide_status tide_schema_to_tree(const tide_schema *schema, const void *value, tide_arena *arena,
                                tide_value *tree, tide_error *error);

#endif
