/* Reads booleans, numbers, durations and sizes. */
#include "config/scalar.h"

#include "base/text.h"

#include <assert.h>
#include <math.h>

enum {
    MAX_EXPONENT = 300
};

/* digits * 10^exponent, which keeps 0.1 exact. */
typedef struct decimal {
    int64_t digits;
    int exponent;
} decimal;

typedef struct unit {
    const char *names;
    int64_t size;
} unit;

static const unit time_units[] = {
    {"ms|msec|millis|millisecond|milliseconds", 1},
    {"s|sec|secs|second|seconds", 1000},
    {"m|min|mins|minute|minutes", 60000},
    {"h|hr|hour|hours", 3600000},
    {"d|day|days", 86400000},
    {0},
};

static const unit size_units[] = {
    {"|b|byte|bytes", 1}, {"k|kb", 1000},       {"ki|kib", 1 << 10}, {"m|mb", 1000000},
    {"mi|mib", 1 << 20},  {"g|gb", 1000000000}, {"gi|gib", 1 << 30}, {0},
};

static int find_word(const char *words, tide_bytes word)
{
    for (int index = 0;; index++) {
        tide_bytes candidate = {words, strcspn(words, "|")};
        if (tide_text_equal_fold(candidate, word))
            return index;
        if (!words[candidate.size])
            return -1;
        words += candidate.size + 1;
    }
}

static const char *skip_blanks(const char *text)
{
    return text + strspn(text, " \t\r\n");
}

static tide_bytes trimmed(const char *text)
{
    return tide_text_trim(tide_text(text), " \t\r\n");
}

/* Appends a run of digits, with single underscores between them. Returns how many, or -1 on overflow. */
static int take_digits(const char **text, int64_t *digits)
{
    int count = 0;
    for (; tide_is_digit(**text); count++) {
        if (count == MAX_EXPONENT || __builtin_mul_overflow(*digits, 10, digits) ||
            __builtin_add_overflow(*digits, **text - '0', digits))
            return -1;
        *text += (*text)[1] == '_' && tide_is_digit((*text)[2]) ? 2 : 1;
    }
    return count;
}

static int take_sign(const char **text)
{
    if (**text != '-' && **text != '+')
        return 1;
    return *(*text)++ == '-' ? -1 : 1;
}

static bool take_decimal(const char **text, decimal *number)
{
    *number = (decimal){0};
    int sign = take_sign(text);
    int whole = take_digits(text, &number->digits);
    int fraction = 0;
    if (whole >= 0 && **text == '.') {
        ++*text;
        fraction = take_digits(text, &number->digits);
    }
    if (whole < 0 || fraction < 0 || whole + fraction == 0)
        return false;
    number->digits *= sign;
    number->exponent = -fraction;
    if (**text != 'e' && **text != 'E')
        return true;
    ++*text;
    sign = take_sign(text);
    int64_t exponent = 0;
    if (take_digits(text, &exponent) <= 0 || exponent > MAX_EXPONENT)
        return false;
    number->exponent += sign * (int)exponent;
    return true;
}

/* False unless number * factor is whole and fits. */
static bool scale(decimal number, int64_t factor, int64_t *result)
{
    if (__builtin_mul_overflow(number.digits, factor, result))
        return false;
    for (; number.exponent > 0; number.exponent--)
        if (__builtin_mul_overflow(*result, 10, result))
            return false;
    for (; number.exponent < 0; number.exponent++, *result /= 10)
        if (*result % 10 != 0)
            return false;
    return true;
}

/* One number and its unit. */
static bool take_quantity(const char **text, const unit *units, int64_t *amount)
{
    decimal number;
    if (!take_decimal(text, &number) || number.digits < 0)
        return false;
    const char *start = skip_blanks(*text);
    tide_bytes name = {start, strcspn(start, "0123456789. \t\r\n")};
    *text = skip_blanks(start + name.size);
    for (; units->names; units++)
        if (find_word(units->names, name) >= 0)
            return scale(number, units->size, amount);
    return false;
}

static const char *parse_duration(const char *text, int64_t *total_ms)
{
    const char *rest = text;
    decimal bare;
    if (take_decimal(&rest, &bare) && !*skip_blanks(rest))
        return bare.digits == 0 ? NULL : "a duration with its unit (ms, s, m, h or d), such as 500ms or 30s";
    do {
        int64_t part_ms = 0;
        if (!take_quantity(&text, time_units, &part_ms) ||
            __builtin_add_overflow(*total_ms, part_ms, total_ms))
            return "a duration in whole milliseconds, such as 500ms, 30s, 5m or 1h30m";
    } while (*text);
    return NULL;
}

static const char *parse_number(tide_option_type type, const char *text, tide_scalar *scalar)
{
    decimal number;
    bool is_number = take_decimal(&text, &number) && !*skip_blanks(text);
    if (type == TIDE_OPTION_INT)
        return is_number && scale(number, 1, &scalar->integer) ? NULL : "a whole number";
    double power = pow(10, fabs((double)number.exponent));
    scalar->number = number.exponent < 0 ? (double)number.digits / power : (double)number.digits * power;
    return is_number && isfinite(scalar->number) ? NULL : "a number, such as 10 or 0.5";
}

bool tide_type_is_scalar(tide_option_type type)
{
    return type >= TIDE_OPTION_BOOL && type <= TIDE_OPTION_SIZE;
}

const char *tide_scalar_parse(tide_option_type type, const char *text, tide_scalar *scalar)
{
    assert(tide_type_is_scalar(type));
    *scalar = (tide_scalar){0};
    text = skip_blanks(text);
    switch (type) {
    case TIDE_OPTION_BOOL:
        scalar->integer = find_word("true|yes|y|on|1", trimmed(text)) >= 0;
        return scalar->integer || find_word("false|no|n|off|0", trimmed(text)) >= 0 ? NULL : "true or false";
    case TIDE_OPTION_DURATION:
        return parse_duration(text, &scalar->integer);
    case TIDE_OPTION_SIZE:
        return take_quantity(&text, size_units, &scalar->integer) && !*text
                   ? NULL
                   : "a size in whole bytes, such as 4096, 64kB or 32MiB";
    default:
        return parse_number(type, text, scalar);
    }
}

/* A scalar fills one of its two fields, and the other stays zero. */
static bool is_less(tide_scalar left, tide_scalar right)
{
    return left.integer < right.integer || left.number < right.number;
}

bool tide_scalar_in_range(const tide_option *option, tide_scalar scalar)
{
    tide_scalar bound;
    if (option->min && !tide_scalar_parse(option->type, option->min, &bound) && is_less(scalar, bound))
        return false;
    return !(option->max && !tide_scalar_parse(option->type, option->max, &bound) && is_less(bound, scalar));
}

int tide_option_choice(const tide_option *option, const char *text)
{
    return option->choices ? find_word(option->choices, trimmed(text)) : -1;
}
