/* Growing a payload within an arena. */
#include "base/arena.h"
#include "serializers/formats.h"

#include <assert.h>

enum {
    FIRST_CAPACITY = 384
};

void tide_output_begin(tide_output *output, const tide_serializer_call *call)
{
    output->call = call;
    output->start = output->end = output->limit = NULL;
    tide_value_error_begin(&output->failure, call->error);
}

bool tide_output_grow(tide_output *output, size_t size)
{
    size_t written = (size_t)(output->end - output->start);
    size_t capacity = 2 * written + size + FIRST_CAPACITY;
    char *start = tide_arena_take(output->call->arena, capacity);
    if (!start)
        return tide_value_error_no_memory(&output->failure);
    if (written > 0)
        memcpy(start, output->start, written);
    output->start = start;
    output->end = start + written;
    output->limit = start + capacity;
    return true;
}

tide_status tide_output_end(tide_output *output, tide_bytes *payload)
{
    if (output->failure.status != TIDE_OK || !tide_output_reserve(output, 0))
        return tide_value_error_end(&output->failure);
    assert(output->start <= output->end && output->end < output->limit);
    *output->end = '\0';
    *payload = (tide_bytes){output->start, (size_t)(output->end - output->start)};
    return TIDE_OK;
}
