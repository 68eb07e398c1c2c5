/* The container's internal interface for the pipeline and the app. */
#ifndef TIDE_CONTAINER_HOST_H
#define TIDE_CONTAINER_HOST_H

#include "base/clock.h"

#include <stdatomic.h>
#include <tidemill/container.h>

/* Changes the options before the build. A NULL `environment` keeps the present one. */
tide_status tide_container_configure(tide_container *container, const tide_container_options *options);

/* These open a scope for one thread's per-thread services, and a scope for messages on that thread. Both
 * return NULL when memory runs out. Close them with tide_scope_close, the inner ones first. */
tide_scope *tide_scope_open_thread(tide_container *container);
tide_scope *tide_scope_open_within(tide_scope *thread_scope);

/* Destroys the instances, the newest first, and keeps the memory and the context for the next message. */
void tide_scope_reset(tide_scope *scope);

/* Builds `needs`, which may be NULL. A constructor's status and error kind are passed on. A list from
 * tide_container_keep_needs is not looked up again. */
tide_status tide_scope_build(tide_scope *scope, const tide_need *needs, tide_error *error);

/* A constructor gets the scope that will own its instance. Only scoped services, and the transients made for
 * them or for a handler, therefore see the context of a message's scope. */
void tide_scope_set_context(tide_scope *scope, void *context);
void *tide_scope_context(const tide_scope *scope);

/* Returns 0 for NULL. */
size_t tide_needs_count(const tide_need *needs);

/* A deep copy that lives as long as the container. NULL for NULL, or on a failure, which the build
 * reports. */
const tide_need *tide_container_keep_needs(tide_container *container, const tide_need *needs);

/* As tide_container_keep_needs. Validation and the graph also include the needs under a copy of `name`, such
 * as `consumer "orders"`. A consumer is TIDE_SCOPED, and an on_boot TIDE_SINGLETON. */
const tide_need *tide_container_add_root(tide_container *container, const char *name, tide_lifetime lifetime,
                                         const tide_need *needs, tide_location location);

typedef enum tide_container_phase {
    TIDE_CONTAINER_OPEN = 0,     /* bind and resolve anything: on_boot, or no provider at all */
    TIDE_CONTAINER_CONSTRUCTING, /* resolve the essential services, and bind nothing */
    TIDE_CONTAINER_REGISTERING,  /* bind; resolve the essential services and the provider's own */
} tide_container_phase;

/* Sets the provider whose code runs next, and copies its name. A service registered while `provider` is NULL,
 * as it is at first, is essential. A call that the phase forbids fails, and the build reports it. */
void tide_container_enter(tide_container *container, const char *provider, tide_container_phase phase);

/* The build cannot report a registration that comes after it. The container passes that error to `report`, on
 * the thread that registered. Set this before the build. */
void tide_container_on_late(tide_container *container, void (*report)(const tide_diagnostic *, void *data),
                            void *data);

typedef struct tide_startup {
    int64_t timeout_ms;
    const atomic_bool *stop; /* may be NULL; polled every 10 ms and by tide_scope_cancelled */
    tide_clock *clock;       /* may be NULL; waiting advances a virtual clock */
    void (*on_waiting)(const tide_error *reason, void *data); /* may be NULL; after each "not yet" */
    void *data;
} tide_startup;

/* Runs tide_container_start. Returns TIDE_CANCELLED once `stop` is set, and TIDE_TIMED_OUT after the
 * timeout. */
tide_status tide_container_start_with(tide_container *container, const tide_startup *startup,
                                      tide_error *error);

#endif
