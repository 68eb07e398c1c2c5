/* Detects a text file's encoding and converts it. Not with iconv, whose UTF-16 module small images lack. */
#include "base/text_file.h"

#include "base/array.h"
#include "base/error.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

enum {
    READ_SIZE = 16384
};

/* The first bytes of a file, where `a` is any ASCII character. Without a BOM, the zeros show the encoding. */
static const struct signature {
    const char *bytes;
    size_t size;
    size_t unit_size;
    bool big_endian;
    bool is_bom;
} signatures[] = {
    {"\xFF\xFE\0\0", 4, 4, false, true}, {"\0\0\xFE\xFF", 4, 4, true, true},
    {"\xEF\xBB\xBF", 3, 1, false, true}, {"\xFF\xFE", 2, 2, false, true},
    {"\xFE\xFF", 2, 2, true, true},      {"a\0\0\0", 4, 4, false, false},
    {"\0\0\0a", 4, 4, true, false},      {"a\0a\0", 4, 2, false, false},
    {"\0a\0a", 4, 2, true, false},
};

static bool matches(const struct signature *signature, const unsigned char *bytes, size_t size)
{
    for (size_t at = 0; at < signature->size && at < size; at++) {
        unsigned char wanted = (unsigned char)signature->bytes[at];
        if (wanted == 'a' ? bytes[at] == 0 || bytes[at] > 0x7F : bytes[at] != wanted)
            return false;
    }
    return true;
}

/* Returns the size of the byte-order mark. Decides nothing while more bytes could change the answer. */
static size_t detect(tide_text_reader *reader, const unsigned char *bytes, size_t size, bool at_end)
{
    for (size_t index = 0; index < TIDE_COUNT_OF(signatures); index++) {
        const struct signature *signature = &signatures[index];
        if (!matches(signature, bytes, size) || (at_end && size < signature->size))
            continue;
        if (size < signature->size)
            return 0;
        reader->unit_size = signature->unit_size;
        reader->big_endian = signature->big_endian;
        return signature->is_bom ? signature->size : 0;
    }
    reader->unit_size = 1;
    return 0;
}

static uint32_t unit_at(const tide_text_reader *reader, const unsigned char *bytes)
{
    uint32_t unit = 0;
    for (size_t at = 0; at < reader->unit_size; at++)
        unit = unit << 8 | bytes[reader->big_endian ? at : reader->unit_size - 1 - at];
    return unit;
}

static void add_utf8(tide_buffer *text, uint32_t point)
{
    static const unsigned char leads[] = {0x00, 0xC0, 0xE0, 0xF0};
    size_t trailing = (size_t)(point >= 0x80) + (size_t)(point >= 0x800) + (size_t)(point >= 0x10000);
    unsigned char bytes[4];
    for (size_t at = trailing; at > 0; at--, point >>= 6)
        bytes[at] = (unsigned char)(0x80 | (point & 0x3F));
    bytes[0] = (unsigned char)(leads[trailing] | point);
    tide_buffer_add(text, bytes, trailing + 1);
}

/* Converts the whole characters from `*at` on. False at one that is not well-formed. */
static bool convert(const tide_text_reader *reader, const unsigned char *bytes, size_t size, size_t *at,
                    tide_buffer *text)
{
    if (reader->unit_size == 1) {
        tide_buffer_add(text, bytes + *at, size - *at);
        *at = size;
    }
    while (size - *at >= reader->unit_size) {
        uint32_t point = unit_at(reader, bytes + *at);
        if (reader->unit_size == 2 && (point & 0xFC00) == 0xD800) {
            if (size - *at < 4)
                break;
            *at += 2;
            uint32_t low = unit_at(reader, bytes + *at);
            if ((low & 0xFC00) != 0xDC00)
                return false;
            point = 0x10000 + ((point & 0x3FF) << 10 | (low & 0x3FF));
        }
        if (point > 0x10FFFF || (point >= 0xD800 && point <= 0xDFFF))
            return false;
        add_utf8(text, point);
        *at += reader->unit_size;
    }
    return true;
}

tide_status tide_text_reader_read(tide_text_reader *reader, tide_buffer *text, tide_error *error)
{
    unsigned char bytes[READ_SIZE];
    memcpy(bytes, reader->partial, reader->partial_size);
    ssize_t got = read(reader->descriptor, bytes + reader->partial_size, sizeof bytes - reader->partial_size);
    if (got < 0)
        return errno == EINTR || errno == EAGAIN ? TIDE_OK
                                                 : tide_error_from_errno(error, errno, "cannot read it");
    size_t size = reader->partial_size + (size_t)got;
    if (size == 0)
        return TIDE_NOT_FOUND;

    size_t at = reader->unit_size ? 0 : detect(reader, bytes, size, got == 0);
    bool well_formed = !reader->unit_size || convert(reader, bytes, size, &at, text);
    if (!well_formed || (got == 0 && at < size))
        return tide_error_set(error, TIDE_INVALID, "text.encoding",
                              "it starts as UTF-%zu but holds a broken character; save it as UTF-8",
                              reader->unit_size * 8);
    assert(size - at < sizeof reader->partial);
    reader->partial_size = size - at;
    memcpy(reader->partial, bytes + at, reader->partial_size);
    return text->failed ? tide_error_no_memory(error) : TIDE_OK;
}

tide_status tide_text_file_read(const char *path, size_t limit, tide_buffer *text, tide_error *error)
{
    tide_text_reader reader = {.descriptor = open(path, O_RDONLY | O_CLOEXEC)};
    if (reader.descriptor < 0) {
        int number = errno;
        tide_error_from_errno(error, number, "cannot open it");
        return number == ENOENT ? TIDE_NOT_FOUND : TIDE_FAILED;
    }
    size_t start = text->size;
    tide_status status = TIDE_OK;
    while (status == TIDE_OK && text->size - start <= limit)
        status = tide_text_reader_read(&reader, text, error);
    close(reader.descriptor);
    if (status == TIDE_OK)
        return tide_error_set(error, TIDE_INVALID, "text.size", "it is longer than %zu bytes", limit);
    return status == TIDE_NOT_FOUND ? TIDE_OK : status;
}
