/* A consumer's message hooks, sorted by the point at which they run. */
#ifndef TIDE_PIPELINE_LISTENERS_H
#define TIDE_PIPELINE_LISTENERS_H

#include "pipeline/pipeline.h"

#include <tidemill/sys/message.h>

typedef enum tide_hook_point {
    TIDE_ON_INIT,
    TIDE_ON_HANDLING_EVENT,
    TIDE_ON_PROCESSING_MIDDLEWARE,
    TIDE_ON_EXECUTING_HANDLER,
    TIDE_ON_MIDDLEWARE_PROCESSED,
    TIDE_ON_EXECUTING_ERROR_HANDLER,
    TIDE_ON_PREPARING_RESPONSE,
    TIDE_ON_RESPONSE_PREPARED,
    TIDE_ON_EVENT_HANDLED,
    TIDE_ON_TERMINATE,
    TIDE_HOOK_POINT_COUNT
} tide_hook_point;

typedef struct tide_listener {
    tide_message_hook *call;
    void *data;
} tide_listener;

typedef struct tide_listeners {
    const tide_listener *at[TIDE_HOOK_POINT_COUNT]; /* NULL, or a list ended by a NULL `call` */
    tide_listener *memory;
} tide_listeners;

/* False when memory runs out. */
bool tide_listeners_init(tide_listeners *listeners, const tide_hooks *hooks, size_t count);
void tide_listeners_free(tide_listeners *listeners);

/* Calls the on_settled hooks, which come after the context has ended. */
void tide_announce_settlement(const tide_pipeline *pipeline, const tide_message *message,
                              tide_outcome outcome, uint32_t attempts);

#endif
