/* Writes and reads commit metadata, as run lengths or as a bitmap. */
#include "kafka/consumer/commit_metadata.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    RUNS = 'r',
    BITMAP = 'b',
    BITS_PER_DIGIT = 6,
    NUMBER_BITS = 5, /* of a run length in each digit; the sixth says that more follow */
    MORE = 1 << NUMBER_BITS,
    PREFIX_SIZE = 32,
};

static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

/* What one form makes of the ranges in the room there is. */
typedef struct encoding {
    size_t size;
    int64_t end; /* it tells of every finished offset below this */
} encoding;

static size_t write_prefix(char prefix[PREFIX_SIZE], int64_t offset)
{
    return (size_t)snprintf(prefix, PREFIX_SIZE, "tide1:%" PRId64 ":", offset);
}

/* With NULL for `text` it only measures, as do the next two. */
static size_t write_number(char *text, int64_t number)
{
    size_t size = 0;
    do {
        int64_t low = number % MORE;
        number /= MORE;
        if (text)
            text[size] = digits[number ? low + MORE : low];
        size++;
    } while (number);
    return size;
}

static encoding write_runs(char *text, size_t room, int64_t offset, tide_kafka_ranges finished)
{
    encoding done = {.end = offset};
    for (size_t i = 0; i < finished.count; i++) {
        int64_t gap = finished.items[i].first - done.end;
        int64_t length = finished.items[i].end - finished.items[i].first;
        size_t gap_size = write_number(NULL, gap);
        size_t size = gap_size + write_number(NULL, length);
        if (size > room - done.size)
            break;
        if (text) {
            write_number(text + done.size, gap);
            write_number(text + done.size + gap_size, length);
        }
        done = (encoding){done.size + size, finished.items[i].end};
    }
    return done;
}

static encoding write_bitmap(char *text, size_t room, int64_t offset, tide_kafka_ranges finished)
{
    int64_t capacity = (int64_t)room * BITS_PER_DIGIT;
    int64_t bits = 0;
    if (text)
        memset(text, 0, room);
    for (size_t i = 0; i < finished.count && finished.items[i].first - offset < capacity; i++) {
        bits = finished.items[i].end - offset < capacity ? finished.items[i].end - offset : capacity;
        for (int64_t bit = finished.items[i].first - offset; text && bit < bits; bit++)
            text[bit / BITS_PER_DIGIT] = (char)(text[bit / BITS_PER_DIGIT] | 1 << bit % BITS_PER_DIGIT);
    }
    size_t size = (size_t)(bits + BITS_PER_DIGIT - 1) / BITS_PER_DIGIT;
    for (size_t i = 0; text && i < size; i++)
        text[i] = digits[(unsigned char)text[i]];
    return (encoding){size, offset + bits};
}

size_t tide_kafka_metadata_write(char *text, size_t limit, int64_t offset, tide_kafka_ranges finished,
                                 bool *complete)
{
    char prefix[PREFIX_SIZE];
    size_t prefix_size = write_prefix(prefix, offset);
    size_t room = limit > prefix_size ? limit - prefix_size - 1 : 0;
    encoding runs = write_runs(NULL, room, offset, finished);
    encoding bitmap = write_bitmap(NULL, room, offset, finished);
    bool use_bitmap = bitmap.end > runs.end || (bitmap.end == runs.end && bitmap.size < runs.size);
    encoding best = use_bitmap ? bitmap : runs;

    *complete = finished.count == 0 || best.end == finished.items[finished.count - 1].end;
    if (best.size == 0)
        return 0;
    memcpy(text, prefix, prefix_size);
    text[prefix_size] = use_bitmap ? BITMAP : RUNS;
    (use_bitmap ? write_bitmap : write_runs)(text + prefix_size + 1, best.size, offset, finished);
    return prefix_size + 1 + best.size;
}

/* Negative for a character that is no digit. */
static int read_digit(char character)
{
    const char *found = memchr(digits, character, sizeof digits - 1);
    return found ? (int)(found - digits) : -1;
}

/* Moves `*position` on by the next run length, which must not be zero. */
static bool read_run(const char **cursor, const char *end, int64_t *position)
{
    int64_t number = 0;
    for (int shift = 0; *cursor < end && shift < 60; shift += NUMBER_BITS) {
        int digit = read_digit(*(*cursor)++);
        if (digit < 0)
            return false;
        number |= (int64_t)(digit % MORE) << shift;
        if (digit < MORE)
            return number > 0 && !__builtin_add_overflow(*position, number, position);
    }
    return false;
}

static bool read_runs(const char *cursor, const char *end, int64_t position, tide_kafka_ranges *finished)
{
    while (cursor < end) {
        if (!read_run(&cursor, end, &position))
            return false;
        int64_t first = position;
        if (!read_run(&cursor, end, &position))
            return false;
        finished->items[finished->count++] = (tide_kafka_range){first, position};
    }
    return true;
}

static bool read_bitmap(const char *cursor, const char *end, int64_t offset, tide_kafka_ranges *finished)
{
    tide_kafka_range *last = NULL;
    for (int64_t position = offset; cursor < end; cursor++) {
        int digit = read_digit(*cursor);
        if (digit < 0 || position > INT64_MAX - BITS_PER_DIGIT)
            return false;
        for (int bit = 0; bit < BITS_PER_DIGIT; bit++, position++) {
            if (!(digit >> bit & 1))
                continue;
            if (position == offset)
                return false;
            if (!last || last->end != position) {
                last = &finished->items[finished->count++];
                last->first = position;
            }
            last->end = position + 1;
        }
    }
    return true;
}

bool tide_kafka_metadata_read(tide_bytes text, int64_t offset, tide_kafka_ranges *finished)
{
    char prefix[PREFIX_SIZE];
    size_t prefix_size = write_prefix(prefix, offset);
    *finished = (tide_kafka_ranges){0};
    if (offset < 0 || text.size <= prefix_size + 1 || memcmp(text.data, prefix, prefix_size) != 0)
        return true;

    const char *form = (const char *)text.data + prefix_size;
    const char *end = (const char *)text.data + text.size;
    size_t most_per_digit = *form == BITMAP ? BITS_PER_DIGIT / 2 : 1;
    finished->items = malloc((text.size - prefix_size) * most_per_digit * sizeof *finished->items);
    if (!finished->items)
        return false;
    bool valid = (*form == RUNS && read_runs(form + 1, end, offset, finished)) ||
                 (*form == BITMAP && read_bitmap(form + 1, end, offset, finished));
    if (!valid) {
        free(finished->items);
        *finished = (tide_kafka_ranges){0};
    }
    return true;
}

int64_t tide_kafka_ranges_within(tide_kafka_ranges ranges, int64_t first, int64_t end)
{
    int64_t count = 0;
    for (size_t i = 0; i < ranges.count; i++) {
        int64_t from = ranges.items[i].first > first ? ranges.items[i].first : first;
        int64_t to = ranges.items[i].end < end ? ranges.items[i].end : end;
        if (from < to)
            count += to - from;
    }
    return count;
}
