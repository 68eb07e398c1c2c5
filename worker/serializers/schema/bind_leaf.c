/* Stores one value of a tree in one member of a struct, or says why it does not fit. */
#include "base/arena.h"
#include "base/array.h"
#include "base/base64.h"
#include "base/text.h"
#include "serializers/schema/field.h"
#include "serializers/swar.h"
#include "serializers/timestamp.h"

#include <assert.h>
#include <inttypes.h>

static bool may_parse_string(const tide_binder *binder, const tide_field *field, const tide_value *value)
{
    return value->kind == TIDE_VALUE_STRING && (binder->leaves == TIDE_LEAVES_TEXT || field->lenient);
}

/* Conversions refuse a decimal whose text is no number. */
static tide_value as_number(const tide_binder *binder, const tide_field *field, const tide_value *value)
{
    tide_value number = *value;
    if (may_parse_string(binder, field, value))
        number.kind = TIDE_VALUE_DECIMAL;
    return number;
}

static bool bind_bool(tide_binder *binder, const tide_field *field, const tide_value *value, void *place)
{
    static const char *const words[] = {"false", "true", "0", "1", "no", "yes", "off", "on"};
    if (value->kind == TIDE_VALUE_BOOL) {
        *(bool *)place = value->boolean;
        return true;
    }
    for (size_t at = 0; may_parse_string(binder, field, value) && at < TIDE_COUNT_OF(words); at++) {
        if (tide_text_equal_fold(tide_value_bytes(value), tide_text(words[at]))) {
            *(bool *)place = at % 2;
            return true;
        }
    }
    return tide_value_error_expected(&binder->failure, value, "true or false");
}

static inline void store_integer(void *place, size_t size, uint64_t bits)
{
    assert(size == 1 || size == 2 || size == 4 || size == 8);
    if (size == sizeof(uint64_t))
        memcpy(place, &bits, sizeof bits);
    else if (size == sizeof(uint32_t))
        memcpy(place, &(uint32_t){(uint32_t)bits}, sizeof(uint32_t));
    else if (size == sizeof(uint16_t))
        memcpy(place, &(uint16_t){(uint16_t)bits}, sizeof(uint16_t));
    else
        *(uint8_t *)place = (uint8_t)bits;
}

static bool bind_enum(tide_binder *binder, const tide_field *field, const tide_value *value, void *place)
{
    const char *name = tide_value_text(value);
    for (size_t at = 0; name && at < field->name_count; at++) {
        if (field->names[at] && field->names[at][0] == name[0] && strcmp(field->names[at], name) == 0) {
            store_integer(place, field->size, at);
            return true;
        }
    }
    return tide_value_error_not_in_enum(&binder->failure, field, value);
}

static TIDE_COLD bool does_not_fit(tide_binder *binder, const tide_field *field, const tide_value *value)
{
    return tide_value_error_expected(&binder->failure, value, "an integer from %" PRId64 " to %" PRIu64,
                                     (int64_t)tide_field_lowest(field), (uint64_t)tide_field_highest(field));
}

static inline bool store_checked_integer(tide_binder *binder, const tide_field *field,
                                         const tide_value *value, tide_int128 integer, void *place)
{
    if (integer < tide_field_lowest(field) || integer > tide_field_highest(field))
        return does_not_fit(binder, field, value);
    store_integer(place, field->size, (uint64_t)integer);
    if (!field->has_min && !field->has_max)
        return true;
    tide_value number = tide_value_of_int128(integer);
    return tide_field_check_range(field, &number, &binder->failure);
}

static bool bind_integer(tide_binder *binder, const tide_field *field, const tide_value *value, void *place)
{
    if (field->names)
        return bind_enum(binder, field, value, place);
    if (value->kind == TIDE_VALUE_INT)
        return store_checked_integer(binder, field, value, value->integer, place);
    tide_value number = as_number(binder, field, value);
    tide_int128 integer;
    switch (tide_number_scale(&number, 0, &integer)) {
    case TIDE_FITS:
        return store_checked_integer(binder, field, value, integer, place);
    case TIDE_OUT_OF_RANGE:
        return does_not_fit(binder, field, value);
    default:
        return tide_value_error_expected(&binder->failure, value, "an integer");
    }
}

static bool bind_float(tide_binder *binder, const tide_field *field, const tide_value *value, void *place)
{
    bool single = field->size == sizeof(float);
    tide_value number = as_number(binder, field, value);
    double real;
    tide_fit fit = tide_number_to_real(&number, field->size, &real);
    if (fit == TIDE_NOT_A_NUMBER)
        return tide_value_error_expected(&binder->failure, value, "a number");
    if (fit != TIDE_FITS)
        return tide_value_error_expected(&binder->failure, value, "a number that a %s holds%s",
                                         single ? "float" : "double",
                                         fit == TIDE_WOULD_ROUND ? " without rounding" : "");
    if (single)
        *(float *)place = (float)real;
    else
        *(double *)place = real;
    if (!field->has_min && !field->has_max)
        return true;
    number = (tide_value){.kind = TIDE_VALUE_FLOAT, .size = (uint32_t)field->size, .real = real};
    return tide_field_check_range(field, &number, &binder->failure);
}

static tide_leaf_binder bind_string;

static TIDE_COLD bool bind_other_as_string(tide_binder *binder, const tide_field *field,
                                           const tide_value *value, void *place)
{
    if (value->kind != TIDE_VALUE_BYTES)
        return tide_value_error_expected(&binder->failure, value, "a string");
    tide_value text;
    if (!tide_value_copy_leaf(&text, tide_value_bytes(value), binder->arena))
        return tide_value_error_no_memory(&binder->failure);
    return text.kind == TIDE_VALUE_STRING
               ? bind_string(binder, field, &text, place)
               : tide_value_error_expected(&binder->failure, value, "a string in UTF-8");
}

static bool bind_string(tide_binder *binder, const tide_field *field, const tide_value *value, void *place)
{
    if (value->kind != TIDE_VALUE_STRING)
        return bind_other_as_string(binder, field, value, place);
    if (tide_swar_has_nul(value->text, value->size))
        return tide_value_error_expected(&binder->failure, value, "a string without a NUL");

    if (field->type == TIDE_TYPE_STRING)
        *(const char **)place = value->text;
    else if (value->size < field->size)
        memcpy(place, value->text, value->size);
    else
        return tide_value_error_expected(&binder->failure, value, "a string of at most %zu bytes",
                                         field->size - 1);
    return !tide_field_has_length(field) || tide_field_check_leaf(field, value, &binder->failure);
}

static bool bind_bytes(tide_binder *binder, const tide_field *field, const tide_value *value, void *place)
{
    bool strings_are_base64 = binder->leaves == TIDE_LEAVES_TYPED;
    if (value->kind != TIDE_VALUE_BYTES && value->kind != TIDE_VALUE_STRING)
        return tide_value_error_expected(&binder->failure, value, "bytes%s",
                                         strings_are_base64 ? " in base64" : "");
    tide_value leaf = *value;
    if (value->kind == TIDE_VALUE_STRING && strings_are_base64) {
        unsigned char *bytes = tide_arena_take(binder->arena, TIDE_BASE64_ROOM((size_t)value->size));
        size_t size;
        if (!bytes)
            return tide_value_error_no_memory(&binder->failure);
        if (!tide_base64_decode(tide_value_bytes(value), bytes, &size))
            return tide_value_error_expected(&binder->failure, value, "bytes in base64");
        leaf = (tide_value){.kind = TIDE_VALUE_BYTES, .size = (uint32_t)size, .bytes = bytes};
    }
    *(tide_bytes *)place = leaf.size > 0 ? tide_value_bytes(&leaf) : tide_text("");
    return tide_field_check_leaf(field, &leaf, &binder->failure);
}

static bool bind_timestamp(tide_binder *binder, const tide_field *field, const tide_value *value, void *place)
{
    tide_timestamp *time = place;
    if (value->kind == TIDE_VALUE_STRING && tide_timestamp_parse(tide_value_bytes(value), time))
        return true;
    if (value->kind == TIDE_VALUE_TIMESTAMP) {
        *time = (tide_timestamp){value->seconds, value->size};
        return tide_timestamp_is_valid(*time) ||
               tide_value_error_set(&binder->failure,
                                    "expected a time in the years 0 to 9999, found one outside them");
    }
    tide_value number = as_number(binder, field, value);
    const char *unit = tide_epoch_name(field->epoch);
    switch (tide_timestamp_from_number(&number, field->epoch, time)) {
    case TIDE_FITS:
        return true;
    case TIDE_OUT_OF_RANGE:
        return tide_value_error_expected(&binder->failure, value,
                                         "%s since the epoch within the years 0 to 9999", unit);
    case TIDE_WOULD_ROUND:
        return tide_value_error_expected(&binder->failure, value,
                                         "%s since the epoch, no finer than nanoseconds", unit);
    default:
        return tide_value_error_expected(
            &binder->failure, value, "a time such as \"2024-05-01T12:00:00Z\", or %s since the epoch", unit);
    }
}

static bool bind_tree(tide_binder *binder, const tide_field *field, const tide_value *value, void *place)
{
    (void)field;
    tide_value *copy = tide_arena_take(binder->arena, sizeof *copy); /* a root may be on the stack */
    if (!copy)
        return tide_value_error_no_memory(&binder->failure);
    *copy = *value;
    *(const tide_value **)place = copy;
    return true;
}

tide_leaf_binder *const tide_leaf_binders[] = {
    [TIDE_TYPE_BOOL] = bind_bool,   [TIDE_TYPE_INT] = bind_integer,         [TIDE_TYPE_UINT] = bind_integer,
    [TIDE_TYPE_FLOAT] = bind_float, [TIDE_TYPE_STRING] = bind_string,       [TIDE_TYPE_CHARS] = bind_string,
    [TIDE_TYPE_BYTES] = bind_bytes, [TIDE_TYPE_TIMESTAMP] = bind_timestamp, [TIDE_TYPE_VALUE] = bind_tree,
};

bool tide_bind_default(tide_binder *binder, const tide_field *field, void *place)
{
    tide_leaves leaves = binder->leaves;
    binder->leaves = TIDE_LEAVES_TEXT;
    tide_value text = tide_value_of_text(field->default_value);
    bool bound = tide_bind_leaf(binder, field, &text, place);
    binder->leaves = leaves;
    return bound;
}
