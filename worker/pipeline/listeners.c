/* Sorts hooks by point, so that a point without hooks costs one branch. */
#include "pipeline/listeners.h"

#include "pipeline/identity.h"

#include <stdlib.h>

static tide_message_hook *hook_at(const tide_hooks *hooks, size_t point)
{
    tide_message_hook *const by_point[TIDE_HOOK_POINT_COUNT] = {
        [TIDE_ON_INIT] = hooks->on_init,
        [TIDE_ON_HANDLING_EVENT] = hooks->on_handling_event,
        [TIDE_ON_PROCESSING_MIDDLEWARE] = hooks->on_processing_kernel_middleware,
        [TIDE_ON_EXECUTING_HANDLER] = hooks->on_executing_event_handler,
        [TIDE_ON_MIDDLEWARE_PROCESSED] = hooks->on_kernel_middleware_processed,
        [TIDE_ON_EXECUTING_ERROR_HANDLER] = hooks->on_executing_error_handler,
        [TIDE_ON_PREPARING_RESPONSE] = hooks->on_preparing_response,
        [TIDE_ON_RESPONSE_PREPARED] = hooks->on_response_prepared,
        [TIDE_ON_EVENT_HANDLED] = hooks->on_event_handled,
        [TIDE_ON_TERMINATE] = hooks->on_terminate,
    };
    return by_point[point];
}

bool tide_listeners_init(tide_listeners *listeners, const tide_hooks *hooks, size_t count)
{
    *listeners =
        (tide_listeners){.memory = calloc((count + 1) * TIDE_HOOK_POINT_COUNT, sizeof(tide_listener))};
    if (!listeners->memory)
        return false;
    tide_listener *end = listeners->memory;
    for (size_t point = 0; point < TIDE_HOOK_POINT_COUNT; point++) {
        tide_listener *first = end;
        for (size_t i = 0; i < count; i++) {
            tide_message_hook *call = hook_at(&hooks[i], point);
            if (call)
                *end++ = (tide_listener){call, hooks[i].data};
        }
        if (end != first) {
            listeners->at[point] = first;
            end++;
        }
    }
    return true;
}

void tide_listeners_free(tide_listeners *listeners)
{
    free(listeners->memory);
}

void tide_announce_settlement(const tide_pipeline *pipeline, const tide_message *message,
                              tide_outcome outcome, uint32_t attempts)
{
    const tide_settlement settlement = {
        .consumer = pipeline->consumer.name,
        .source = message->partition->source,
        .partition = message->partition->number,
        .id = tide_message_id(message, (char[TIDE_MESSAGE_ID_SIZE]){0}),
        .fingerprint = tide_message_fingerprint(message, (char[TIDE_FINGERPRINT_SIZE]){0}),
        .key = message->key,
        .headers = message->headers,
        .header_count = message->header_count,
        .outcome = outcome,
        .attempts = attempts,
    };
    for (size_t i = 0; i < pipeline->hook_count; i++)
        if (pipeline->hooks[i].on_settled)
            pipeline->hooks[i].on_settled(&settlement, pipeline->hooks[i].data);
}
