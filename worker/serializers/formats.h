/* The built-in formats: the functions of their tide_serializers, and what they share. */
#ifndef TIDE_SERIALIZERS_FORMATS_H
#define TIDE_SERIALIZERS_FORMATS_H

#include "serializers/value_error.h"

#include <tidemill/sys/serializer.h>

/* The highest values of the payload limits: a tree counts in 32 bits, and each level takes some stack. */
#define TIDE_PAYLOAD_BYTES_LIMIT ((size_t)INT32_MAX)
#define TIDE_PAYLOAD_DEPTH_LIMIT ((size_t)1024)

tide_status tide_json_to_tree(const tide_serializer_call *call, tide_bytes payload, tide_value *tree);
tide_status tide_json_from_tree(const tide_serializer_call *call, const tide_value *tree,
                                tide_bytes *payload);

tide_status tide_msgpack_to_tree(const tide_serializer_call *call, tide_bytes payload, tide_value *tree);
tide_status tide_msgpack_from_tree(const tide_serializer_call *call, const tide_value *tree,
                                   tide_bytes *payload);

/* Writes a line of compact JSON into the arena, with a NUL after its end. Bytes become base64 and timestamps
 * RFC 3339. Returns TIDE_INVALID for what JSON cannot express, such as NaN. */
tide_status tide_json_write(const tide_value *tree, tide_arena *arena, tide_bytes *text, tide_error *error);

/* After `serializer` has failed, this prefixes the error with the format that the payload seems to have. */
void tide_sniff_format(const tide_serializer *serializer, tide_bytes payload, tide_error *error);

/* A payload that is being written into an arena. */
typedef struct tide_output {
    const tide_serializer_call *call;
    char *start;
    char *end; /* of what is written; the writer moves it */
    char *limit;
    tide_value_error failure;
} tide_output;

void tide_output_begin(tide_output *output, const tide_serializer_call *call);
bool tide_output_grow(tide_output *output, size_t size);

/* Reserves `size` more bytes. Returns false, with `failure` set, when memory runs out. */
static inline bool tide_output_reserve(tide_output *output, size_t size)
{
    return (size_t)(output->limit - output->end) > size || tide_output_grow(output, size);
}

static inline bool tide_output_add(tide_output *output, const void *data, size_t size)
{
    if (!tide_output_reserve(output, size))
        return false;
    if (size > 0)
        memcpy(output->end, data, size);
    output->end += size;
    return true;
}

/* Returns the status of `failure`. On success the payload has a NUL after its end. */
tide_status tide_output_end(tide_output *output, tide_bytes *payload);

#endif
