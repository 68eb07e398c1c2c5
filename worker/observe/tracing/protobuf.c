/* The wire format of Protocol Buffers, as far as OTLP needs it. */
#include "observe/tracing/protobuf.h"

#include "base/text.h"

#include <assert.h>
#include <endian.h>

enum {
    WIRE_VARINT = 0,
    WIRE_FIXED64 = 1,
    WIRE_SIZED = 2,
    WIRE_FIXED32 = 5,
    MAX_VARINT_SIZE = 10,
};

void tide_protobuf_raw(tide_protobuf *out, tide_bytes bytes)
{
    out->overflowed |= bytes.size > out->capacity - out->size;
    if (out->overflowed || bytes.size == 0)
        return;
    memcpy(out->bytes + out->size, bytes.data, bytes.size);
    out->size += bytes.size;
}

static tide_bytes format_varint(uint64_t value, unsigned char bytes[MAX_VARINT_SIZE])
{
    size_t size = 0;
    for (; value >= 0x80; value >>= 7)
        bytes[size++] = (unsigned char)(value | 0x80);
    bytes[size++] = (unsigned char)value;
    return (tide_bytes){bytes, size};
}

static void add_varint(tide_protobuf *out, uint64_t value)
{
    unsigned char bytes[MAX_VARINT_SIZE];
    tide_protobuf_raw(out, format_varint(value, bytes));
}

void tide_protobuf_varint(tide_protobuf *out, unsigned field, uint64_t value)
{
    add_varint(out, field << 3 | WIRE_VARINT);
    add_varint(out, value);
}

void tide_protobuf_fixed(tide_protobuf *out, unsigned field, uint64_t value, size_t size)
{
    assert(size == 4 || size == 8);
    add_varint(out, field << 3 | (size == 4 ? WIRE_FIXED32 : WIRE_FIXED64));
    tide_protobuf_raw(out, (tide_bytes){&(uint64_t){htole64(value)}, size});
}

void tide_protobuf_bytes(tide_protobuf *out, unsigned field, tide_bytes bytes)
{
    add_varint(out, field << 3 | WIRE_SIZED);
    add_varint(out, bytes.size);
    tide_protobuf_raw(out, bytes);
}

void tide_protobuf_string(tide_protobuf *out, unsigned field, tide_bytes text)
{
    tide_protobuf_bytes(out, field, text);
    if (out->overflowed)
        return;
    for (size_t at = out->size - text.size, length; at < out->size; at += length > 0 ? length : 1) {
        length = out->bytes[at] < 0x80 ? 1 : tide_utf8_sequence(out->bytes + at, out->size - at);
        if (length == 0)
            out->bytes[at] = '?';
    }
}

/* Leaves one byte for the size, which is enough for most. */
size_t tide_protobuf_open(tide_protobuf *out, unsigned field)
{
    tide_protobuf_bytes(out, field, (tide_bytes){0});
    return out->size;
}

void tide_protobuf_close(tide_protobuf *out, size_t start)
{
    unsigned char bytes[MAX_VARINT_SIZE];
    assert(start <= out->size && (start > 0 || out->overflowed));
    size_t size = out->size - start;
    tide_bytes prefix = format_varint(size, bytes);
    out->overflowed |= prefix.size - 1 > out->capacity - out->size;
    if (out->overflowed)
        return;
    memmove(out->bytes + start + prefix.size - 1, out->bytes + start, size);
    memcpy(out->bytes + start - 1, prefix.data, prefix.size);
    out->size += prefix.size - 1;
}

static bool take_bytes(tide_bytes *rest, uint64_t size, tide_bytes *taken)
{
    if (size > rest->size)
        return false;
    *taken = (tide_bytes){rest->data, (size_t)size};
    *rest = (tide_bytes){(const unsigned char *)rest->data + size, rest->size - (size_t)size};
    return true;
}

static bool take_varint(tide_bytes *rest, uint64_t *value)
{
    *value = 0;
    tide_bytes next;
    for (unsigned i = 0; i < MAX_VARINT_SIZE && take_bytes(rest, 1, &next); i++) {
        uint64_t byte = *(const unsigned char *)next.data;
        *value |= (byte & 0x7F) << (7 * i);
        if (byte < 0x80)
            return true;
    }
    return false;
}

static bool take_value(tide_bytes *rest, uint64_t wire_type, tide_protobuf_value *value)
{
    uint64_t size;
    if (wire_type == WIRE_VARINT)
        return take_varint(rest, &value->number);
    if (wire_type == WIRE_SIZED)
        return take_varint(rest, &size) && take_bytes(rest, size, &value->bytes);
    return (wire_type == WIRE_FIXED32 || wire_type == WIRE_FIXED64) &&
           take_bytes(rest, wire_type == WIRE_FIXED32 ? 4 : 8, &(tide_bytes){0});
}

tide_protobuf_value tide_protobuf_find(tide_bytes message, unsigned field)
{
    tide_protobuf_value found = {0};
    while (message.size > 0) {
        uint64_t tag;
        tide_protobuf_value value = {0};
        if (!take_varint(&message, &tag) || !take_value(&message, tag & 7, &value))
            return (tide_protobuf_value){0};
        if (tag >> 3 == field)
            found = value;
    }
    return found;
}
