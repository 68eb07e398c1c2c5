/* UTF-8, case and lists of names. */
#include "base/text.h"

size_t tide_utf8_sequence(const unsigned char *bytes, size_t size)
{
    unsigned char lead = bytes[0];
    if (lead < 0x80)
        return 1;
    size_t length = 2 + (size_t)(lead >= 0xE0) + (size_t)(lead >= 0xF0);
    if (lead < 0xC2 || lead > 0xF4 || length > size)
        return 0;
    uint32_t point = lead & (0x7FU >> length);
    for (size_t at = 1; at < length; at++) {
        if (!tide_utf8_continues(bytes[at]))
            return 0;
        point = point << 6 | (bytes[at] & 0x3FU);
    }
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
    size_t end = capacity - sizeof "...";
    while (end > 0 && tide_utf8_continues((unsigned char)text[end]))
        end--;
    memcpy(text + end, "...", sizeof "...");
}
