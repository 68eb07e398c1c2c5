/* Writes and reads Protocol Buffers. */
#ifndef TIDE_OBSERVE_TRACING_PROTOBUF_H
#define TIDE_OBSERVE_TRACING_PROTOBUF_H

#include <tidemill/core.h>

/* A buffer of fixed size. `overflowed` stays set, so a writer checks it once. */
typedef struct tide_protobuf {
    unsigned char *bytes;
    size_t capacity;
    size_t size;
    bool overflowed;
} tide_protobuf;

void tide_protobuf_varint(tide_protobuf *out, unsigned field, uint64_t value);
void tide_protobuf_fixed(tide_protobuf *out, unsigned field, uint64_t value, size_t size); /* 4 or 8 bytes */
void tide_protobuf_bytes(tide_protobuf *out, unsigned field, tide_bytes bytes);

/* Each byte that is not UTF-8 becomes '?', since a decoder may refuse the whole message for one. */
void tide_protobuf_string(tide_protobuf *out, unsigned field, tide_bytes text);

/* Fields that are encoded already. */
void tide_protobuf_raw(tide_protobuf *out, tide_bytes bytes);

/* A nested message: pass what `open` returns to `close`. */
size_t tide_protobuf_open(tide_protobuf *out, unsigned field);
void tide_protobuf_close(tide_protobuf *out, size_t start);

typedef struct tide_protobuf_value {
    uint64_t number;  /* of a varint */
    tide_bytes bytes; /* of a string or a nested message; they point into the message */
} tide_protobuf_value;

/* The last value of a field. Zeroed if the field is absent or the message is malformed. */
tide_protobuf_value tide_protobuf_find(tide_bytes message, unsigned field);

#endif
