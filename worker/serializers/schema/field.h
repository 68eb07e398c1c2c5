/* One field of a schema: its place in its struct, its limits, and how a value is bound to it. */
#ifndef TIDE_SERIALIZERS_SCHEMA_FIELD_H
#define TIDE_SERIALIZERS_SCHEMA_FIELD_H

#include "serializers/schema/bind.h"
#include "serializers/tree.h"
#include "serializers/value_error.h"

#include <assert.h>

/* The name on the wire. */
static inline tide_value tide_field_key(const tide_field *field)
{
    return (tide_value){.kind = TIDE_VALUE_STRING,
                        .size = (uint32_t)(field->name ? strlen(field->name) : field->member_length),
                        .text = tide_field_name(field)};
}

static inline bool tide_field_is_leaf(const tide_field *field)
{
    return field->shape == TIDE_SHAPE_ONE && field->type != TIDE_TYPE_STRUCT;
}

static inline bool tide_field_is_counted(const tide_field *field)
{
    return field->shape == TIDE_SHAPE_LIST || field->shape == TIDE_SHAPE_MAP;
}

static inline bool tide_field_has_length(const tide_field *field)
{
    return (field->min_length | field->max_length) != 0;
}

static inline bool tide_is_zero(const void *memory, size_t size)
{
    while (size > 0 && ((const char *)memory)[size - 1] == 0)
        size--;
    return size == 0;
}

/* What an integer field's type holds. */
static inline tide_int128 tide_field_highest(const tide_field *field)
{
    assert((field->type == TIDE_TYPE_INT || field->type == TIDE_TYPE_UINT) && field->size - 1 < 8);
    return UINT64_MAX >> (64 - 8 * field->size + (field->type == TIDE_TYPE_INT));
}

static inline tide_int128 tide_field_lowest(const tide_field *field)
{
    return field->type == TIDE_TYPE_INT ? -tide_field_highest(field) - 1 : 0;
}

/* These check a field's limits. `number` is an integer or a float, and `leaf` a string or bytes. */
bool tide_field_check_range(const tide_field *field, const tide_value *number, tide_value_error *failure);
bool tide_field_check_leaf(const tide_field *field, const tide_value *leaf, tide_value_error *failure);
bool tide_field_check_length(const tide_field *field, size_t length, const char *unit,
                             tide_value_error *failure);

TIDE_COLD bool tide_value_error_required(tide_value_error *failure, const char *found);
TIDE_COLD bool tide_value_error_not_in_enum(tide_value_error *failure, const tide_field *field,
                                            const tide_value *found);

/* Writes a limit as a number, with a NUL after it, and returns `text`. */
const char *tide_limit_format(long double limit, char text[TIDE_NUMBER_SIZE]);

/* The state of binding one tree to one struct. */
typedef struct tide_binder {
    tide_leaves leaves;
    tide_arena *arena;
    const tide_serializer_call *call;
    const tide_schema_cache *cache;
    tide_value_error failure;
} tide_binder;

/* Binds a value to anything but a struct, at `place`: the member, or an item of its list. */
typedef bool tide_leaf_binder(tide_binder *binder, const tide_field *field, const tide_value *value,
                              void *place);
extern tide_leaf_binder *const tide_leaf_binders[];

static inline bool tide_bind_leaf(tide_binder *binder, const tide_field *field, const tide_value *value,
                                  void *place)
{
    assert(field->type >= TIDE_TYPE_BOOL && field->type <= TIDE_TYPE_VALUE);
    return tide_leaf_binders[field->type](binder, field, value, place);
}

bool tide_bind_default(tide_binder *binder, const tide_field *field, void *place);

#endif
