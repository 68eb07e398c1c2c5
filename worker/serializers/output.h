/* A payload that is being written into an arena. */
#ifndef TIDE_SERIALIZERS_OUTPUT_H
#define TIDE_SERIALIZERS_OUTPUT_H

#include "serializers/value_error.h"

#include <tidemill/sys/serializer.h>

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
