/* Walking a tree. */
#include "serializers/tree.h"

#include "serializers/swar.h"

const tide_value *tide_value_get(const tide_value *object, const char *name)
{
    if (!object || object->kind != TIDE_VALUE_OBJECT)
        return NULL;
    tide_bytes wanted = tide_text(name);
    for (size_t at = object->size; at-- > 0;) {
        const tide_member *member = &object->members[at];
        if (member->key.kind == TIDE_VALUE_STRING && tide_bytes_equal(tide_value_bytes(&member->key), wanted))
            return &member->value;
    }
    return NULL;
}

const tide_value *tide_value_at(const tide_value *array, size_t index)
{
    return array && array->kind == TIDE_VALUE_ARRAY && index < array->size ? &array->items[index] : NULL;
}

const char *tide_value_text(const tide_value *value)
{
    return value && value->kind == TIDE_VALUE_STRING && !tide_swar_has_nul(value->text, value->size)
               ? value->text
               : NULL;
}

bool tide_value_to_int(const tide_value *value, int64_t *result)
{
    tide_int128 integer;
    if (!value || tide_number_scale(value, 0, &integer) != TIDE_FITS || integer < INT64_MIN ||
        integer > INT64_MAX)
        return false;
    *result = (int64_t)integer;
    return true;
}

bool tide_value_to_double(const tide_value *value, double *result)
{
    double real;
    if (!value || tide_number_to_real(value, sizeof real, &real) != TIDE_FITS)
        return false;
    *result = real;
    return true;
}

bool tide_value_copy_leaf(tide_value *value, tide_bytes bytes, tide_arena *arena)
{
    *value = (tide_value){.kind = tide_swar_is_utf8(bytes) ? TIDE_VALUE_STRING : TIDE_VALUE_BYTES,
                          .size = (uint32_t)bytes.size,
                          .text = tide_arena_copy(arena, bytes)};
    return value->text != NULL;
}
