/* Reads the fields of a flat entry as a tree. */
#include "serializers/schema/bind.h"
#include "serializers/tree.h"

static bool is_reserved(tide_bytes name)
{
    tide_bytes prefix = tide_text("tidemill-");
    return name.size >= prefix.size && memcmp(name.data, prefix.data, prefix.size) == 0;
}

tide_status tide_flat_to_tree(const tide_message *message, tide_arena *arena, tide_value *tree,
                              tide_error *error)
{
    tide_member *members = tide_arena_alloc(arena, ((size_t)message->header_count + 1) * sizeof *members);
    if (!members)
        return tide_error_no_memory(error);
    *tree = (tide_value){.kind = TIDE_VALUE_OBJECT, .members = members};
    for (size_t at = 0; at < message->header_count; at++) {
        const tide_header *header = &message->headers[at];
        if (is_reserved(header->name))
            continue;
        tide_member *member = &members[tree->size++];
        if (!tide_value_copy_leaf(&member->key, header->name, arena) ||
            (header->value.data && !tide_value_copy_leaf(&member->value, header->value, arena)))
            return tide_error_no_memory(error);
    }

    /* The field `key` has become the message's key, and is a field all the same. */
    if (message->key.data && !tide_value_get(tree, "key")) {
        tide_member *member = &members[tree->size++];
        member->key = tide_value_of_text("key");
        if (!tide_value_copy_leaf(&member->value, message->key, arena))
            return tide_error_no_memory(error);
    }
    return TIDE_OK;
}

tide_status tide_flat_check(const tide_schema *schema, const tide_value *tree, tide_error *error)
{
    for (size_t at = 0; at < schema->field_count; at++) {
        const tide_field *field = tide_schema_field(schema, at);
        if (field->whole || tide_value_get(tree, tide_field_name(field)) ||
            (field->alias && tide_value_get(tree, field->alias)))
            return TIDE_OK;
    }
    return tide_error_set(error, TIDE_INVALID, "payload.missing",
                          "the entry has no payload field, and none of the fields of %s, such as \"%s\"",
                          schema->name, tide_field_name(schema->fields));
}
