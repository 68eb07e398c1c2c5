/* The state of binding one tree to one struct. */
#ifndef TIDE_SERIALIZERS_SCHEMA_BINDER_H
#define TIDE_SERIALIZERS_SCHEMA_BINDER_H

#include "serializers/schema/bind.h"
#include "serializers/value_error.h"

#include <assert.h>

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
