/* The limits of a field, which hold in both directions. */
#include "serializers/schema/field.h"

#include "base/text.h"

#include <math.h>
#include <stdio.h>

const char *tide_limit_format(long double limit, char text[TIDE_NUMBER_SIZE])
{
    bool is_integer = limit >= INT64_MIN && limit <= UINT64_MAX && limit == truncl(limit);
    tide_value number = is_integer ? tide_value_of_int128((tide_int128)limit)
                                   : (tide_value){.kind = TIDE_VALUE_FLOAT, .real = (double)limit};
    *tide_number_format(&number, text) = '\0';
    return text;
}

static TIDE_COLD bool out_of_range(const tide_field *field, const tide_value *number,
                                   tide_value_error *failure)
{
    const char *noun = field->type == TIDE_TYPE_FLOAT ? "a number" : "an integer";
    char min[TIDE_NUMBER_SIZE];
    char max[TIDE_NUMBER_SIZE];
    tide_limit_format(field->min, min);
    tide_limit_format(field->max, max);
    if (field->has_min && field->has_max)
        return tide_value_error_expected(failure, number, "%s from %s to %s", noun, min, max);
    return tide_value_error_expected(failure, number, "%s of at %s %s", noun,
                                     field->has_min ? "least" : "most", field->has_min ? min : max);
}

bool tide_field_check_range(const tide_field *field, const tide_value *number, tide_value_error *failure)
{
    long double min = field->min;
    long double max = field->max;
    long double exact;
    if (number->kind == TIDE_VALUE_INT) {
        exact = (long double)number->integer;
    } else if (number->kind == TIDE_VALUE_UINT) {
        exact = (long double)number->unsigned_integer;
    } else {
        exact = number->real;
        /* The float nearest to 0.1 is above 0.1, yet it must pass a maximum of 0.1. */
        min = field->size == sizeof(float) ? (float)min : min;
        max = field->size == sizeof(float) ? (float)max : max;
    }
    return ((!field->has_min || exact >= min) && (!field->has_max || exact <= max)) ||
           out_of_range(field, number, failure);
}

bool tide_field_check_length(const tide_field *field, size_t length, const char *unit,
                             tide_value_error *failure)
{
    bool too_short = length < field->min_length;
    if (!too_short && (field->max_length == 0 || length <= field->max_length))
        return true;
    size_t limit = too_short ? field->min_length : field->max_length;
    return tide_value_error_set(failure, "expected at %s %zu %s%s, found %zu", too_short ? "least" : "most",
                                limit, unit, limit == 1 ? "" : "s", length);
}

bool tide_field_check_leaf(const tide_field *field, const tide_value *leaf, tide_value_error *failure)
{
    if (tide_field_is_counted(field))
        return true;
    if (field->type == TIDE_TYPE_BYTES)
        return tide_field_check_length(field, leaf->size, "byte", failure);
    return tide_field_check_length(field, tide_utf8_count(tide_value_bytes(leaf)), "character", failure);
}

bool tide_value_error_required(tide_value_error *failure, const char *found)
{
    return tide_value_error_set(failure, "expected a value for this required field, found %s", found);
}

bool tide_value_error_not_in_enum(tide_value_error *failure, const tide_field *field, const tide_value *found)
{
    char names[300] = "";
    size_t size = 0;
    for (size_t at = 0; at < field->name_count && size < sizeof names; at++)
        if (field->names[at])
            size += (size_t)snprintf(names + size, sizeof names - size, "%s\"%s\"", size > 0 ? ", " : "",
                                     field->names[at]);
    return tide_value_error_expected(failure, found, "one of %s%s", names, size < sizeof names ? "" : "...");
}
