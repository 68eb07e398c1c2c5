/* The Gregorian calendar, without the C library's time zones and locks. */
#include "serializers/timestamp.h"

#include <assert.h>

enum {
    NS_PER_SECOND = 1000000000,
    SECONDS_PER_DAY = 86400,
    DAYS_PER_400_YEARS = 146097,
    EPOCH_DAY = 719528, /* counted from the first day of the year 0 */
    LAST_YEAR = 9999,
};

static const struct {
    const char *name;
    int power; /* of ten, in nanoseconds */
    int32_t nanoseconds;
} units[] = {
    [TIDE_EPOCH_NONE] = {"seconds", 9, NS_PER_SECOND}, [TIDE_EPOCH_SECONDS] = {"seconds", 9, NS_PER_SECOND},
    [TIDE_EPOCH_MS] = {"milliseconds", 6, 1000000},    [TIDE_EPOCH_US] = {"microseconds", 3, 1000},
    [TIDE_EPOCH_NS] = {"nanoseconds", 0, 1},
};

const char *tide_epoch_name(tide_epoch unit)
{
    return units[unit].name;
}

static unsigned days_before_year(unsigned year)
{
    return year * 365 + (year + 3) / 4 - (year + 99) / 100 + (year + 399) / 400;
}

/* `month` counts from 1, and may be 13. */
static unsigned days_before_month(unsigned year, unsigned month)
{
    static const uint16_t days[] = {0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365};
    bool is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    return days[month - 1] + (unsigned)(is_leap && month > 2);
}

bool tide_timestamp_is_valid(tide_timestamp time)
{
    return time.nanoseconds < NS_PER_SECOND && time.seconds >= -(int64_t)EPOCH_DAY * SECONDS_PER_DAY &&
           time.seconds < (int64_t)(days_before_year(LAST_YEAR + 1) - EPOCH_DAY) * SECONDS_PER_DAY;
}

/* Above 99 unless both are digits. */
static unsigned two_digits(const char *text)
{
    unsigned tens = (unsigned)(text[0] - '0');
    unsigned ones = (unsigned)(text[1] - '0');
    return tens > 9 || ones > 9 ? 100 : tens * 10 + ones;
}

static bool parse_date(const char *text, int64_t *days)
{
    unsigned century = two_digits(text);
    unsigned within_century = two_digits(text + 2);
    unsigned month = two_digits(text + 5);
    unsigned day = two_digits(text + 8);
    if (century > 99 || within_century > 99 || text[4] != '-' || month < 1 || month > 12 || text[7] != '-' ||
        day < 1)
        return false;
    unsigned year = century * 100 + within_century;
    unsigned day_of_year = days_before_month(year, month) + day - 1;
    *days = (int64_t)(days_before_year(year) + day_of_year) - EPOCH_DAY;
    return day_of_year < days_before_month(year, month + 1);
}

/* Returns what follows the digits, or NULL. */
static const char *parse_fraction(const char *at, const char *end, uint32_t *nanoseconds)
{
    const char *start = at;
    for (uint32_t weight = NS_PER_SECOND / 10; at < end && *at >= '0' && *at <= '9'; at++, weight /= 10) {
        if (weight == 0 && *at != '0')
            return NULL;
        *nanoseconds += weight * (uint32_t)(*at - '0');
    }
    return at > start ? at : NULL;
}

/* Also takes "+0100", which Java writes. */
static bool parse_offset(const char *at, const char *end, int64_t *seconds)
{
    *seconds = 0;
    if (end - at == 1)
        return *at == 'Z' || *at == 'z';
    if ((end - at != 5 && (end - at != 6 || at[3] != ':')) || (*at != '+' && *at != '-'))
        return false;
    int64_t hours = two_digits(at + 1);
    int64_t minutes = two_digits(end - 2);
    *seconds = (hours * 60 + minutes) * (*at == '-' ? -60 : 60);
    return hours < 24 && minutes < 60;
}

bool tide_timestamp_parse(tide_bytes text, tide_timestamp *time)
{
    const char *at = text.data;
    int64_t days;
    if (text.size < sizeof "2000-01-01T00:00:00Z" - 1 || !parse_date(at, &days) ||
        (at[10] != 'T' && at[10] != 't' && at[10] != ' ') || at[13] != ':' || at[16] != ':')
        return false;
    int64_t hour = two_digits(at + 11);
    int64_t minute = two_digits(at + 14);
    int64_t second = two_digits(at + 17); /* a leap second counts as the one after it, as in POSIX */

    const char *end = at + text.size;
    int64_t offset;
    time->nanoseconds = 0;
    at = at[19] == '.' ? parse_fraction(at + 20, end, &time->nanoseconds) : at + 19;
    if (hour > 23 || minute > 59 || second > 60 || !at || !parse_offset(at, end, &offset))
        return false;
    time->seconds = days * SECONDS_PER_DAY + hour * 3600 + minute * 60 + second - offset;
    return tide_timestamp_is_valid(*time);
}

static char *put_digits(char *text, unsigned number, int width, char after)
{
    for (int at = width; at-- > 0; number /= 10)
        text[at] = (char)('0' + number % 10);
    text[width] = after;
    return text + width + 1;
}

char *tide_timestamp_format(tide_timestamp time, char text[TIDE_TIMESTAMP_SIZE])
{
    assert(tide_timestamp_is_valid(time));
    uint64_t seconds = (uint64_t)(time.seconds + (int64_t)EPOCH_DAY * SECONDS_PER_DAY);
    unsigned day = (unsigned)(seconds / SECONDS_PER_DAY);
    unsigned second = (unsigned)(seconds % SECONDS_PER_DAY);

    /* Both guesses are at most a step or two too high. */
    unsigned year = day * 400 / DAYS_PER_400_YEARS + 1;
    while (days_before_year(year) > day)
        year--;
    day -= days_before_year(year);
    unsigned month = day < 11 * 29 ? day / 29 + 1 : 12;
    while (month > 1 && days_before_month(year, month) > day)
        month--;

    text = put_digits(text, year, 4, '-');
    text = put_digits(text, month, 2, '-');
    text = put_digits(text, day - days_before_month(year, month) + 1, 2, 'T');
    text = put_digits(text, second / 3600, 2, ':');
    text = put_digits(text, second / 60 % 60, 2, ':');
    if (time.nanoseconds == 0)
        return put_digits(text, second % 60, 2, 'Z');
    text = put_digits(text, second % 60, 2, '.');
    int width = 9;
    for (; time.nanoseconds % 1000 == 0; time.nanoseconds /= 1000)
        width -= 3;
    return put_digits(text, time.nanoseconds, width, 'Z');
}

tide_fit tide_timestamp_from_number(const tide_value *number, tide_epoch unit, tide_timestamp *time)
{
    tide_int128 nanoseconds;
    tide_fit fit = tide_number_scale(number, units[unit].power, &nanoseconds);
    if (fit != TIDE_FITS)
        return fit;
    tide_int128 seconds = (nanoseconds - (nanoseconds < 0 ? NS_PER_SECOND - 1 : 0)) / NS_PER_SECOND;
    if (seconds < INT64_MIN || seconds > INT64_MAX)
        return TIDE_OUT_OF_RANGE;
    *time = (tide_timestamp){(int64_t)seconds, (uint32_t)(nanoseconds - seconds * NS_PER_SECOND)};
    return tide_timestamp_is_valid(*time) ? TIDE_FITS : TIDE_OUT_OF_RANGE;
}

bool tide_timestamp_to_number(tide_timestamp time, tide_epoch unit, tide_value *number)
{
    tide_int128 nanoseconds = (tide_int128)time.seconds * NS_PER_SECOND + time.nanoseconds;
    tide_int128 integer = nanoseconds / units[unit].nanoseconds;
    if (integer * units[unit].nanoseconds == nanoseconds) {
        *number = tide_value_of_int128(integer);
        return integer >= INT64_MIN && integer <= UINT64_MAX;
    }
    *number = (tide_value){.kind = TIDE_VALUE_FLOAT,
                           .real = (double)((long double)nanoseconds / units[unit].nanoseconds)};
    tide_int128 read;
    return tide_number_scale(number, units[unit].power, &read) == TIDE_FITS && read == nanoseconds;
}
