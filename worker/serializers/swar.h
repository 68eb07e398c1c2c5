/* SIMD within a register: reads text eight bytes at a time. For short strings a libc call would cost more. */
#ifndef TIDE_SERIALIZERS_SWAR_H
#define TIDE_SERIALIZERS_SWAR_H

#include "base/text.h"

#include <assert.h>

#define TIDE_EACH_BYTE(byte) (UINT64_C(0x0101010101010101) * (byte))

static inline uint64_t tide_word_at(const unsigned char *bytes)
{
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
    return word;
}

/* Loads 1 to 8 bytes into a word, and repeats some of them to fill it. */
static inline uint64_t tide_word_of(const unsigned char *bytes, size_t size)
{
    assert(size >= 1 && size <= sizeof(uint64_t));
    uint32_t first;
    uint32_t last;
    if (size >= sizeof first) {
        memcpy(&first, bytes, sizeof first);
        memcpy(&last, bytes + size - sizeof last, sizeof last);
    } else {
        first = last = bytes[0] * 0x0101U | (uint32_t)bytes[size / 2] << 16 | (uint32_t)bytes[size - 1] << 24;
    }
    return (uint64_t)last << 32 | first;
}

/* Compares the first and the last `width` bytes, a constant for which memcmp is no call. */
static inline bool tide_ends_equal(const unsigned char *one, const unsigned char *other, size_t size,
                                   size_t width)
{
    return memcmp(one, other, width) == 0 && memcmp(one + size - width, other + size - width, width) == 0;
}

static inline bool tide_swar_equal(const void *left, const void *right, size_t size)
{
    const unsigned char *one = left;
    const unsigned char *other = right;
    if (size >= 2 && size <= 4)
        return tide_ends_equal(one, other, size, 2);
    if (size > 4 && size <= 8)
        return tide_ends_equal(one, other, size, 4);
    if (size > 8 && size <= 16)
        return tide_ends_equal(one, other, size, 8);
    return memcmp(one, other, size) == 0;
}

static inline bool tide_word_has_nul(uint64_t word)
{
    return (word - TIDE_EACH_BYTE(1)) & ~word & TIDE_EACH_BYTE(0x80);
}

/* Whether there is a NUL before the one that follows the text. */
static inline bool tide_swar_has_nul(const char *text, size_t size)
{
    const unsigned char *bytes = (const unsigned char *)text;
    if (size > 0 && size <= 8)
        return tide_word_has_nul(tide_word_of(bytes, size));
    if (size > 8 && size <= 16)
        return tide_word_has_nul(tide_word_at(bytes)) || tide_word_has_nul(tide_word_at(bytes + size - 8));
    return strlen(text) != size;
}

/* As tide_utf8_valid, and quick for ASCII. */
static inline bool tide_swar_is_utf8(tide_bytes text)
{
    if (text.size == 0)
        return true;
    const unsigned char *bytes = text.data;
    uint64_t all = 0;
    size_t left = text.size;
    for (; left > sizeof all; left -= sizeof all, bytes += sizeof all)
        all |= tide_word_at(bytes);
    return ((all | tide_word_of(bytes, left)) & TIDE_EACH_BYTE(0x80)) == 0 || tide_utf8_valid(text);
}

#endif
