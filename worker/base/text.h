/* Small tools for text, which work alike in every locale. */
#ifndef TIDE_BASE_TEXT_H
#define TIDE_BASE_TEXT_H

#include <assert.h>
#include <tidemill/core.h>

/* The length of the well-formed UTF-8 sequence that `bytes` starts with, or 0. `size` is at least 1. */
size_t tide_utf8_sequence(const unsigned char *bytes, size_t size);
bool tide_utf8_valid(tide_bytes bytes);

/* The character that a well-formed sequence of this length stands for. */
uint32_t tide_utf8_point(const unsigned char *bytes, size_t length);

static inline bool tide_utf8_continues(unsigned char byte)
{
    return (byte & 0xC0) == 0x80;
}

/* How many characters well-formed text has. */
static inline size_t tide_utf8_count(tide_bytes text)
{
    size_t count = 0;
    for (size_t at = 0; at < text.size; at++)
        count += !tide_utf8_continues(((const unsigned char *)text.data)[at]);
    return count;
}

/* Controls, line separators, and the marks that reverse the direction of what follows. */
bool tide_is_terminal_unsafe(uint32_t point);

/* Writes JSON's escape for a character up to U+FFFF, in at most six bytes, and returns the end. `is_short`
 * asks for a form such as \n where JSON has one; it requires a control character, a quote or a backslash. */
static inline char *tide_json_escape(char *text, uint32_t point, bool is_short)
{
    static const char letters[] = {
        ['\b'] = 'b', ['\t'] = 't', ['\n'] = 'n', ['\f'] = 'f', ['\r'] = 'r', ['"'] = '"', ['\\'] = '\\'};
    assert(point < (is_short ? sizeof letters : 0x10000));
    *text++ = '\\';
    if (is_short && letters[point]) {
        *text++ = letters[point];
        return text;
    }
    *text++ = 'u';
    for (int shift = 12; shift >= 0; shift -= 4)
        *text++ = "0123456789abcdef"[point >> shift & 15];
    return text;
}

static inline bool tide_is_digit(char letter)
{
    return letter >= '0' && letter <= '9';
}

/* Both compare without regard to the case of ASCII letters. */
bool tide_text_equal_fold(tide_bytes left, tide_bytes right);
static inline bool tide_text_starts_fold(tide_bytes text, tide_bytes prefix)
{
    return text.size >= prefix.size && tide_text_equal_fold((tide_bytes){text.data, prefix.size}, prefix);
}

/* Both remove the characters in `blanks` from the start and the end. */
tide_bytes tide_text_trim(tide_bytes text, const char *blanks);
char *tide_text_trim_in_place(char *text, const char *blanks);

/* Decodes %XX in place, and keeps any other %. Returns the first reason to refuse it in a URL, or NULL. */
const char *tide_percent_decode(char *text);

size_t tide_text_count_parts(const char *text, char separator);

/* Whether `name`, which may be NULL, is one of `names`, which commas or spaces separate. */
bool tide_text_lists(const char *names, const char *name);

/* Ends a text that did not fit with an ellipsis, and never in the middle of a UTF-8 sequence. */
void tide_text_mark_as_cut(char *text, size_t capacity);

/* How many letters must be added, dropped, changed or swapped to turn `written` into `known`, case aside;
 * TIDE_NOT_SIMILAR if that is too many for a typo. */
#define TIDE_NOT_SIMILAR SIZE_MAX
size_t tide_edit_distance(tide_bytes written, tide_bytes known);

#endif
