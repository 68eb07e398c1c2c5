/* Guesses a format from its first bytes. It runs only after a failure, so a wrong guess rejects nothing. */

#include "base/array.h"
#include "serializers/formats.h"

#include <inttypes.h>

#define MAGIC(bytes) {bytes, sizeof(bytes) - 1}
#define UNPACK "; unpack it in a middleware"
#define RECODE "; send UTF-8, or convert it in a middleware"
#define ADD_SERIALIZER "; add a serializer for it"

/* In `start`, a question mark stands for any byte but zero. The first match counts. */
static const struct {
    tide_bytes start;
    const char *format;
} signatures[] = {
    {MAGIC("\x1F\x8B"), "compressed with gzip" UNPACK},
    {MAGIC("\x28\xB5\x2F\xFD"), "compressed with Zstandard" UNPACK},
    {MAGIC("\x04\x22\x4D\x18"), "compressed with LZ4" UNPACK},
    {MAGIC("\x82SNAPPY"), "compressed with Snappy" UNPACK},
    {MAGIC("\xFF\x06\0\0sNaPpY"), "compressed with Snappy" UNPACK},
    {MAGIC("\x78\x01"), "compressed with zlib" UNPACK},
    {MAGIC("\x78\x9C"), "compressed with zlib" UNPACK},
    {MAGIC("\x78\xDA"), "compressed with zlib" UNPACK},
    {MAGIC("\xFF\xFE\0\0"), "text in UTF-32" RECODE},
    {MAGIC("\0\0\xFE\xFF"), "text in UTF-32" RECODE},
    {MAGIC("?\0\0\0?\0\0\0"), "text in UTF-32" RECODE},
    {MAGIC("\0\0\0?\0\0\0?"), "text in UTF-32" RECODE},
    {MAGIC("\xFF\xFE"), "text in UTF-16" RECODE},
    {MAGIC("\xFE\xFF"), "text in UTF-16" RECODE},
    {MAGIC("?\0?\0"), "text in UTF-16" RECODE},
    {MAGIC("\0?\0?"), "text in UTF-16" RECODE},
    {MAGIC("Obj\x01"), "an Avro container" ADD_SERIALIZER},
    {MAGIC("\xAC\xED\0\x05"), "a serialized Java object; have the producer write JSON"},
    {MAGIC("<"), "XML or HTML" ADD_SERIALIZER},
    {MAGIC("eyJ"), "JSON in base64" UNPACK},
};

static bool starts_with(tide_bytes payload, tide_bytes start)
{
    const char *bytes = payload.data;
    const char *pattern = start.data;
    if (payload.size < start.size)
        return false;
    for (size_t at = 0; at < start.size; at++)
        if (pattern[at] == '?' ? bytes[at] == 0 : bytes[at] != pattern[at])
            return false;
    return true;
}

static const char *guess(const tide_serializer *serializer, tide_bytes payload)
{
    for (size_t at = 0; at < TIDE_COUNT_OF(signatures); at++)
        if (starts_with(payload, signatures[at].start))
            return signatures[at].format;
    unsigned first = payload.size > 0 ? *(const unsigned char *)payload.data : 0;
    if (serializer->parse == tide_json_to_tree &&
        ((first > 0x80 && first < 0xA0) || (first >= 0xDC && first < 0xE0)))
        return "MessagePack; send the content-type application/msgpack, or set the consumer's serializer";
    if (serializer->parse != tide_json_to_tree && (first == '{' || first == '['))
        return "JSON; send the content-type application/json, or set the consumer's serializer";
    return NULL;
}

void tide_sniff_format(const tide_serializer *serializer, tide_bytes payload, tide_error *error)
{
    const unsigned char *bytes = payload.data;
    const char *format = guess(serializer, payload);
    if (format) {
        tide_error_set(error, TIDE_INVALID, error->kind, "the payload seems to be %s (%s)", format,
                       error->message);
    } else if (payload.size >= 5 && bytes[0] == 0) {
        uint32_t id =
            (uint32_t)bytes[1] << 24 | (uint32_t)bytes[2] << 16 | (uint32_t)bytes[3] << 8 | bytes[4];
        tide_error_set(error, TIDE_INVALID, error->kind,
                       "the payload seems to have schema-registry framing, with schema id %" PRIu32
                       "; drop its first five bytes in a middleware (%s)",
                       id, error->message);
    }
}
