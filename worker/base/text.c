/* UTF-8, case, trimming, percent-encoding, lists of names and edit distance. */
#include "base/text.h"

#include <assert.h>
#include <ctype.h>
#include <stdlib.h>

enum {
    MAX_WORD_SIZE = 127
};

size_t tide_utf8_sequence(const unsigned char *bytes, size_t size)
{
    assert(size > 0);
    unsigned char lead = bytes[0];
    if (lead < 0x80)
        return 1;
    size_t length = 2 + (size_t)(lead >= 0xE0) + (size_t)(lead >= 0xF0);
    if (lead < 0xC2 || lead > 0xF4 || length > size)
        return 0;
    for (size_t at = 1; at < length; at++)
        if (!tide_utf8_continues(bytes[at]))
            return 0;
    uint32_t point = tide_utf8_point(bytes, length);
    static const uint32_t lowest[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};
    bool surrogate = point >= 0xD800 && point <= 0xDFFF;
    return point < lowest[length] || point > 0x10FFFF || surrogate ? 0 : length;
}

bool tide_utf8_valid(tide_bytes bytes)
{
    for (size_t at = 0, length; at < bytes.size; at += length) {
        length = tide_utf8_sequence((const unsigned char *)bytes.data + at, bytes.size - at);
        if (length == 0)
            return false;
    }
    return true;
}

static int fold(unsigned char byte)
{
    return byte >= 'A' && byte <= 'Z' ? byte + ('a' - 'A') : byte;
}

bool tide_text_equal_fold(tide_bytes left, tide_bytes right)
{
    if (left.size != right.size)
        return false;
    for (size_t at = 0; at < left.size; at++)
        if (fold(((const unsigned char *)left.data)[at]) != fold(((const unsigned char *)right.data)[at]))
            return false;
    return true;
}

uint32_t tide_utf8_point(const unsigned char *bytes, size_t length)
{
    assert(length >= 1 && length <= 4);
    uint32_t point = length == 1 ? bytes[0] : bytes[0] & (0x7FU >> length);
    for (size_t i = 1; i < length; i++)
        point = point << 6 | (bytes[i] & 0x3FU);
    return point;
}

bool tide_is_terminal_unsafe(uint32_t point)
{
    return point < 0x20 || (point >= 0x7F && point <= 0x9F) || (point >= 0x2028 && point <= 0x202E) ||
           (point >= 0x2066 && point <= 0x2069);
}

tide_bytes tide_text_trim(tide_bytes text, const char *blanks)
{
    const char *first = text.data;
    for (; text.size > 0 && *first && strchr(blanks, *first); text.size--)
        first++;
    while (text.size > 0 && first[text.size - 1] && strchr(blanks, first[text.size - 1]))
        text.size--;
    return (tide_bytes){first, text.size};
}

char *tide_text_trim_in_place(char *text, const char *blanks)
{
    text += strspn(text, blanks);
    text[tide_text_trim((tide_bytes){text, strlen(text)}, blanks).size] = '\0';
    return text;
}

const char *tide_percent_decode(char *text)
{
    const char *problem = NULL;
    for (const char *from = text; *from; text++) {
        bool escaped = from[0] == '%' && isxdigit((unsigned char)from[1]) && isxdigit((unsigned char)from[2]);
        *text = (char)(escaped ? strtol((char[]){from[1], from[2], '\0'}, NULL, 16) : *from);
        from += escaped ? 3 : 1;
        if (!problem && !escaped && *text == '%')
            problem = "the URL has a % without two hex digits after it; write a % itself as %25";
        else if (!problem && *text == '\0')
            problem = "the URL has %00, which no part of it can hold";
    }
    *text = '\0';
    return problem;
}

size_t tide_text_count_parts(const char *text, char separator)
{
    size_t count = 1;
    for (; *text; text++)
        count += *text == separator;
    return count;
}

bool tide_text_lists(const char *names, const char *name)
{
    while (*(names += strspn(names, ", "))) {
        tide_bytes listed = {names, strcspn(names, ", ")};
        if (tide_bytes_equal(listed, tide_text(name)))
            return true;
        names += listed.size;
    }
    return false;
}

void tide_text_mark_as_cut(char *text, size_t capacity)
{
    assert(capacity >= sizeof "...");
    size_t end = capacity - sizeof "...";
    while (end > 0 && tide_utf8_continues((unsigned char)text[end]))
        end--;
    memcpy(text + end, "...", sizeof "...");
}

static size_t min_size(size_t left, size_t right)
{
    return left < right ? left : right;
}

size_t tide_edit_distance(tide_bytes written, tide_bytes known)
{
    if (written.size > MAX_WORD_SIZE || known.size > MAX_WORD_SIZE)
        return TIDE_NOT_SIMILAR;
    const unsigned char *from = written.data;
    const unsigned char *to = known.data;
    size_t rows[3][MAX_WORD_SIZE + 1] = {{0}};
    for (size_t column = 0; column <= known.size; column++)
        rows[0][column] = column;
    for (size_t row = 1; row <= written.size; row++) {
        size_t *current = rows[row % 3];
        const size_t *above = rows[(row + 2) % 3];
        const size_t *two_above = rows[(row + 1) % 3];
        current[0] = row;
        for (size_t column = 1; column <= known.size; column++) {
            size_t change = above[column - 1] + (fold(from[row - 1]) != fold(to[column - 1]));
            current[column] = min_size(change, min_size(above[column], current[column - 1]) + 1);
            if (row > 1 && column > 1 && fold(from[row - 1]) == fold(to[column - 2]) &&
                fold(from[row - 2]) == fold(to[column - 1]))
                current[column] = min_size(current[column], two_above[column - 2] + 1);
        }
    }
    size_t distance = rows[written.size % 3][known.size];
    return distance <= (known.size + 2) / 3 ? distance : TIDE_NOT_SIMILAR;
}
