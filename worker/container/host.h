/* What the pipeline and the app ask of the container, beyond its public interface. */
#ifndef TIDE_CONTAINER_HOST_H
#define TIDE_CONTAINER_HOST_H

#include "base/clock.h"

#include <stdatomic.h>
#include <tidemill/container.h>

/* Changes the options before the build. A NULL `environment` keeps the present one. */
tide_status tide_container_configure(tide_container *container, const tide_container_options *options);

/* A scope for one thread's per-thread services, and a scope for messages on that thread. Both are NULL when
 * memory runs out, and end with tide_scope_close: the inner ones first. */
tide_scope *tide_scope_open_thread(tide_container *container);
tide_scope *tide_scope_open_within(tide_scope *thread_scope);

/* Destroys the instances, the newest first, and keeps the memory and the owner for the next message. */
void tide_scope_reset(tide_scope *scope);

/* Builds `needs`, which may be NULL. A constructor's own status and kind of error come through. A list that
 * this container has kept needs no look-up. */
tide_status tide_scope_build(tide_scope *scope, const tide_need *needs, tide_error *error);

/* A constructor gets the scope that will own its instance, so only scoped services, and the transients
 * that are made for them or for a handler, see the owner of a message's scope. */
void tide_scope_set_context(tide_scope *scope, void *context);
void *tide_scope_context(const tide_scope *scope);

/* 0 for NULL. */
size_t tide_needs_count(const tide_need *needs);

/* A deep copy that lives as long as the container. NULL for NULL, and on a failure, which sticks. */
const tide_need *tide_container_keep_needs(tide_container *container, const tide_need *needs);

/* As tide_container_keep_needs, and has validation and the graph include them under `name`, which is
 * copied: `consumer "orders"`. A consumer is TIDE_SCOPED, and an on_boot TIDE_SINGLETON. */
const tide_need *tide_container_add_root(tide_container *container, const char *name, tide_lifetime lifetime,
                                         const tide_need *needs, tide_location location);

typedef enum tide_container_phase {
    TIDE_CONTAINER_OPEN = 0,     /* bind and resolve anything: on_boot, or no provider at all */
    TIDE_CONTAINER_CONSTRUCTING, /* resolve the essential services, and bind nothing */
    TIDE_CONTAINER_REGISTERING,  /* bind; resolve the essential services and the provider's own */
} tide_container_phase;

/* Says whose code runs from here on; the name is copied. What is registered while `provider` is NULL, as it
 * is at first, is an essential service. A breach fails the call, and sticks. */
void tide_container_enter(tide_container *container, const char *provider, tide_container_phase phase);

/* Registering after the build comes too late for its diagnostics, so it is told to `report`, on the thread
 * that tried. Set this before the build. */
void tide_container_on_late(tide_container *container, void (*report)(const tide_diagnostic *, void *data),
                            void *data);

typedef struct tide_startup {
    int64_t timeout_ms;
    const atomic_bool *stop; /* may be NULL; seen within 10 ms, or by a constructor that asks */
    tide_clock *clock;       /* may be NULL; waiting moves a virtual one */
    void (*on_waiting)(const tide_error *reason, void *data); /* may be NULL; after each "not yet" */
    void *data;
} tide_startup;

/* tide_container_start, on the calling thread. TIDE_CANCELLED after `stop`; TIDE_TIMED_OUT. */
tide_status tide_container_start_with(tide_container *container, const tide_startup *startup,
                                      tide_error *error);

#endif
