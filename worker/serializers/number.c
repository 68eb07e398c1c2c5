/* Exact arithmetic on the numbers in payloads. */
#include "base/floats.h"
#include "base/text.h"
#include "serializers/tree.h"

#include <assert.h>
#include <math.h>

enum {
    MAX_DIGITS = 36, /* that a tide_int128 holds with room to spare */
};

/* `digits` times ten to the `exponent`, with no zero at either end of the digits. */
typedef struct decimal {
    tide_int128 digits; /* meaningless when there are more than MAX_DIGITS */
    int64_t digit_count;
    int64_t exponent;
    bool written_as_integer;
} decimal;

static size_t skip_digits(tide_bytes text, size_t at)
{
    while (at < text.size && tide_is_digit(((const char *)text.data)[at]))
        at++;
    return at;
}

size_t tide_number_length(tide_bytes text)
{
    const char *letters = text.data;
    size_t start = text.size > 0 && letters[0] == '-';
    size_t end = skip_digits(text, start);
    if (end == start)
        return 0;
    if (end + 1 < text.size && letters[end] == '.' && tide_is_digit(letters[end + 1]))
        end = skip_digits(text, end + 1);
    if (end + 1 < text.size && (letters[end] == 'e' || letters[end] == 'E')) {
        start = end + 1 + (letters[end + 1] == '+' || letters[end + 1] == '-');
        if (start < text.size && tide_is_digit(letters[start]))
            end = skip_digits(text, start);
    }
    return end;
}

/* The exponent saturates, at a size that no number of digits could offset. */
static int64_t read_exponent(const char *at, const char *end)
{
    bool negative = *at == '-';
    int64_t exponent = 0;
    for (; at < end; at++)
        if (tide_is_digit(*at) && exponent < INT64_MAX / 100)
            exponent = exponent * 10 + (*at - '0');
    return negative ? -exponent : exponent;
}

/* `text` is a number, all of it. */
static decimal read_decimal(tide_bytes text)
{
    const char *at = text.data;
    const char *end = at + text.size;
    bool negative = *at == '-';
    decimal number = {.written_as_integer = true};
    int64_t zeros = 0; /* seen since the last other digit */
    for (at += negative; at < end && (tide_is_digit(*at) || *at == '.'); at++) {
        if (*at == '.') {
            number.written_as_integer = false;
            continue;
        }
        number.exponent -= !number.written_as_integer;
        if (*at == '0') {
            zeros += number.digit_count > 0;
            continue;
        }
        number.digit_count += zeros + 1;
        if (number.digit_count <= MAX_DIGITS) {
            for (; zeros >= 0; zeros--)
                number.digits *= 10;
            number.digits += *at - '0';
        }
        zeros = 0;
    }
    if (at < end) {
        number.written_as_integer = false;
        number.exponent += read_exponent(at + 1, end);
    }
    number.exponent = number.digit_count > 0 ? number.exponent + zeros : 0;
    number.digits = negative ? -number.digits : number.digits;
    return number;
}

static decimal shortest_decimal(double real, bool single)
{
    char text[TIDE_REAL_SIZE];
    return read_decimal((tide_bytes){text, (size_t)(tide_real_format(real, single, text) - text)});
}

static tide_fit scale(decimal number, int power, tide_int128 *result)
{
    int64_t exponent = number.digit_count > 0 ? number.exponent + power : 0;
    if (exponent < 0)
        return TIDE_WOULD_ROUND;
    if (number.digit_count + exponent > MAX_DIGITS)
        return TIDE_OUT_OF_RANGE;
    for (*result = number.digits; exponent > 0; exponent--)
        *result *= 10;
    return TIDE_FITS;
}

static bool is_number(tide_bytes text)
{
    return text.size > 0 && tide_number_length(text) == text.size;
}

tide_fit tide_number_scale(const tide_value *value, int power, tide_int128 *result)
{
    switch (value->kind) {
    case TIDE_VALUE_INT:
        *result = value->integer;
        break;
    case TIDE_VALUE_UINT:
        *result = value->unsigned_integer;
        break;
    case TIDE_VALUE_FLOAT:
        if (isnan(value->real))
            return TIDE_NOT_A_NUMBER;
        if (fabs(value->real) > 0x1p64)
            return TIDE_OUT_OF_RANGE;
        if (value->real != trunc(value->real))
            return scale(shortest_decimal(value->real, value->size == sizeof(float)), power, result);
        *result = (tide_int128)value->real;
        break;
    case TIDE_VALUE_DECIMAL:
        if (!is_number(tide_value_bytes(value)))
            return TIDE_NOT_A_NUMBER;
        return scale(read_decimal(tide_value_bytes(value)), power, result);
    default:
        return TIDE_NOT_A_NUMBER;
    }
    while (power-- > 0)
        *result *= 10;
    return TIDE_FITS;
}

static bool equals_exactly(decimal number, double real)
{
    tide_int128 integer;
    return fabs(real) < 0x1p126 && real == trunc(real) && scale(number, 0, &integer) == TIDE_FITS &&
           integer == (tide_int128)real;
}

static bool equals_shortest(decimal number, double real, bool single)
{
    decimal shortest = shortest_decimal(real, single);
    return number.digit_count == shortest.digit_count && number.digits == shortest.digits &&
           number.exponent == shortest.exponent;
}

bool tide_number_round_trips(tide_bytes literal, double real)
{
    decimal number = read_decimal(literal);
    /* An integer field takes a whole double at its exact value, which its shortest digits may not be. */
    if (fabs(real) <= 0x1p64 && real == trunc(real))
        return equals_exactly(number, real);
    return equals_shortest(number, real, false);
}

static tide_fit narrow(double *real, bool single)
{
    const double rounds_to_infinity = 0x1.ffffffp127;
    if (!single || !isfinite(*real))
        return TIDE_FITS;
    if (fabs(*real) >= rounds_to_infinity || (*real != 0 && (float)*real == 0))
        return TIDE_OUT_OF_RANGE;
    *real = (float)*real;
    return TIDE_FITS;
}

static tide_fit text_to_real(tide_bytes text, bool single, double *result)
{
    if (!is_number(text))
        return TIDE_NOT_A_NUMBER;
    if (!tide_real_parse(text, result) || narrow(result, single) != TIDE_FITS)
        return TIDE_OUT_OF_RANGE;
    /* JavaScript writes a large double as its shortest digits and then zeros. */
    decimal number = read_decimal(text);
    return !number.written_as_integer || equals_exactly(number, *result) ||
                   equals_shortest(number, *result, single)
               ? TIDE_FITS
               : TIDE_WOULD_ROUND;
}

tide_fit tide_number_to_real(const tide_value *value, size_t size, double *result)
{
    bool single = size == sizeof(float);
    if (value->kind == TIDE_VALUE_FLOAT) {
        *result = value->real;
        return narrow(result, single);
    }
    if (value->kind == TIDE_VALUE_DECIMAL)
        return text_to_real(tide_value_bytes(value), single, result);
    if (value->kind != TIDE_VALUE_INT && value->kind != TIDE_VALUE_UINT)
        return TIDE_NOT_A_NUMBER;

    int64_t exact_up_to = INT64_C(1) << (single ? 24 : 53);
    if (value->kind == TIDE_VALUE_INT && value->integer >= -exact_up_to && value->integer <= exact_up_to) {
        *result = (double)value->integer;
        return TIDE_FITS;
    }
    char text[TIDE_NUMBER_SIZE];
    return text_to_real((tide_bytes){text, (size_t)(tide_number_format(value, text) - text)}, single, result);
}

static char *format_real(const tide_value *value, char *text)
{
    char *end = tide_real_format(value->real, value->size == sizeof(float), text);
    for (const char *at = text; at < end; at++)
        if (!tide_is_digit(*at) && *at != '-')
            return end;
    *end++ = '.';
    *end++ = '0';
    return end;
}

char *tide_number_format(const tide_value *value, char text[TIDE_NUMBER_SIZE])
{
    if (value->kind == TIDE_VALUE_FLOAT)
        return format_real(value, text);
    assert(value->kind == TIDE_VALUE_INT || value->kind == TIDE_VALUE_UINT);
    uint64_t magnitude = value->unsigned_integer;
    if (value->kind == TIDE_VALUE_INT && value->integer < 0) {
        *text++ = '-';
        magnitude = 0 - magnitude;
    }
    char *end = text + 1;
    for (uint64_t power = 10; magnitude >= power && end - text < 20; power *= 10)
        end++;
    char *at = end;
    for (; magnitude >= 10; magnitude /= 100) {
        unsigned pair = (unsigned)(magnitude % 100);
        *--at = (char)('0' + pair % 10);
        *--at = (char)('0' + pair / 10);
    }
    if (at > text)
        *text = (char)('0' + magnitude);
    return end;
}
