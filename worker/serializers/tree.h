/* The leaves of trees: making and reading them, and converting numbers without changing them. */
#ifndef TIDE_SERIALIZERS_TREE_H
#define TIDE_SERIALIZERS_TREE_H

#include <tidemill/sys/serializer.h>

/* What a string, a decimal, bytes or an extension holds. */
static inline tide_bytes tide_value_bytes(const tide_value *value)
{
    return (tide_bytes){value->bytes, value->size};
}

/* `text` is UTF-8 and shorter than 4 GiB. */
static inline tide_value tide_value_of_text(const char *text)
{
    return (tide_value){.kind = TIDE_VALUE_STRING, .size = (uint32_t)strlen(text), .text = text};
}

/* A copy of the bytes: a string if they are UTF-8. False when memory runs out. */
bool tide_value_copy_leaf(tide_value *value, tide_bytes bytes, tide_arena *arena);

/* number.c */

/* Holds every integer of 64 bits, signed or not, and every timestamp in nanoseconds. */
__extension__ typedef __int128 tide_int128;

typedef enum tide_fit {
    TIDE_FITS,
    TIDE_NOT_A_NUMBER,
    TIDE_WOULD_ROUND,
    TIDE_OUT_OF_RANGE,
} tide_fit;

/* How many bytes at the start of `text` are a number in JSON's notation, leading zeros allowed. */
size_t tide_number_length(tide_bytes text);

/* The integer that is `value` times ten to the `power`. A fraction counts by its shortest digits. */
tide_fit tide_number_scale(const tide_value *value, int power, tide_int128 *result);

/* Converts to a float or a double of `size` bytes. A fraction is rounded; an integer must keep its digits. */
tide_fit tide_number_to_real(const tide_value *value, size_t size, double *result);

/* Whether a double equals `literal`, either exactly or when printed with its shortest digits. */
bool tide_number_round_trips(tide_bytes literal, double real);

/* `integer` fits 64 bits, signed or not. */
static inline tide_value tide_value_of_int128(tide_int128 integer)
{
    return (tide_value){.kind = integer > INT64_MAX ? TIDE_VALUE_UINT : TIDE_VALUE_INT,
                        .unsigned_integer = (uint64_t)integer};
}

/* Writes an integer or a float, the latter always with a point or an exponent. Returns the end; no NUL. */
#define TIDE_NUMBER_SIZE 40
char *tide_number_format(const tide_value *value, char text[TIDE_NUMBER_SIZE]);

#endif
