/* Timestamps as RFC 3339 text and as numbers since the epoch. */
#ifndef TIDE_SERIALIZERS_TIMESTAMP_H
#define TIDE_SERIALIZERS_TIMESTAMP_H

#include "serializers/tree.h"

#include <tidemill/schema.h>

/* Whether it lies in the years 0 to 9999. */
bool tide_timestamp_is_valid(tide_timestamp time);

/* False unless the text is a valid date and time with its offset, no finer than nanoseconds. */
bool tide_timestamp_parse(tide_bytes text, tide_timestamp *time);

/* Of a valid timestamp: whole milliseconds since the epoch. */
static inline int64_t tide_timestamp_ms(tide_timestamp time)
{
    return (time.seconds * 1000) + (time.nanoseconds / 1000000);
}

/* Writes a valid timestamp in UTC, with 0, 3, 6 or 9 decimals. Returns the end; no NUL. */
#define TIDE_TIMESTAMP_SIZE sizeof "2000-01-01T00:00:00.000000000Z"
char *tide_timestamp_format(tide_timestamp time, char text[TIDE_TIMESTAMP_SIZE]);

tide_fit tide_timestamp_from_number(const tide_value *number, tide_epoch unit, tide_timestamp *time);

/* An integer where that is exact, else a float. False if neither is. */
bool tide_timestamp_to_number(tide_timestamp time, tide_epoch unit, tide_value *number);

const char *tide_epoch_name(tide_epoch unit);

#endif
