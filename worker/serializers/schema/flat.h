/* Messages without a payload, whose headers are the fields of a flat map. */
#ifndef TIDE_SERIALIZERS_SCHEMA_FLAT_H
#define TIDE_SERIALIZERS_SCHEMA_FLAT_H

#include <tidemill/sys/message.h>
#include <tidemill/sys/serializer.h>

/* An object of strings. A field that is not UTF-8 becomes bytes, and the reserved ones are left out. */
tide_status tide_flat_to_tree(const tide_message *message, tide_arena *arena, tide_value *tree,
                              tide_error *error);

/* TIDE_INVALID if that tree has none of the schema's fields. */
tide_status tide_flat_check(const tide_schema *schema, const tide_value *tree, tide_error *error);

#endif
