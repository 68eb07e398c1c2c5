/* What providers have added to an app, apart from services and other providers. */
#ifndef TIDE_APP_REGISTRATIONS_H
#define TIDE_APP_REGISTRATIONS_H

#include "app/boot_state.h"

#include <tidemill/sys/connector.h>

typedef struct tide_owned_hooks {
    tide_hooks hooks;
    const char *provider; /* NULL for none */
} tide_owned_hooks;

/* Each list is in the order of the calls. */
typedef struct tide_registrations {
    TIDE_ARRAY(tide_consumer_options) consumers;
    TIDE_ARRAY(tide_route_options) routes;
    TIDE_ARRAY(tide_middleware_options) middleware; /* an item without `run` is a removal */
    TIDE_ARRAY(tide_error_handler_options) error_handlers;
    TIDE_ARRAY(tide_owned_hooks) hooks;
    TIDE_ARRAY(const tide_connector *) connectors;
    TIDE_ARRAY(tide_command) commands;
} tide_registrations;

extern const size_t tide_registry_size;
void tide_registry_destroy(struct tide_registry *self);

const tide_registrations *tide_app_registrations(const tide_app *app);
const tide_consumer_options *tide_registered_consumer(const tide_app *app, const char *name); /* or NULL */

/* Copies the options of `what` ("a consumer"), which start with their size and their location. Reports an
 * error and returns false if they cannot be read, or if nothing may be registered in this phase. */
bool tide_app_accept(tide_app *app, const char *what, void *copy, size_t size, const void *options);

/* Calls every listener of one app hook: tide_app_fire(app, TIDE_APP_HOOK(on_start)). */
#define TIDE_APP_HOOK(name) offsetof(tide_hooks, name)
void tide_app_fire(tide_app *app, size_t hook);

#endif
