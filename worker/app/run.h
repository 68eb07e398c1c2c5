/* An app's run: its tide_state, and the scheduler that it lends to other threads. Unless noted, call on the
 * app's thread. */
#ifndef TIDE_APP_RUN_H
#define TIDE_APP_RUN_H

#include "app/consumer_configs.h"

/* To run a consumer differently, copy its configuration and its pipeline, and change the copies. */
typedef struct tide_run_request {
    tide_consumer_list consumers; /* may be empty */
    bool until_idle;
    /* Runs after on_start and before the consumers start. It may call tide_app_send, and should return soon
     * after the app is asked to stop. May be NULL. */
    tide_status (*prepare)(tide_app *app, void *data, tide_error *error);
    void *data;
} tide_run_request;

struct tide_run_state *tide_run_state_create(tide_app *app);
void tide_run_state_destroy(struct tide_run_state *self);

/* As tide_app_run, on an app that has booted. A dry run builds no eager service and calls no app hook. */
tide_status tide_app_run_request(tide_app *app, const tide_run_request *request, tide_error *error);

/* tide_scheduler_publish, for `prepare`. A request to stop ends the wait only if it is `cancellable`. */
tide_status tide_app_send(tide_app *app, tide_outgoing *outgoing, int64_t timeout_ms, bool cancellable,
                          tide_error *error);

/* Whether the drain ran out of time, in which case handlers still use the app. */
bool tide_app_drain_timed_out(const tide_app *app);

/* Any thread, once the state is past TIDE_STARTING. */
int64_t tide_app_shutdown_timeout_ms(const tide_app *app);

/* The state only moves forward, except after a command has polled a source itself, before any consumer runs.
 * It is TIDE_RUNNING meanwhile, so that a signal gives the command `shutdown_timeout` to close the source. */
void tide_app_set_state(tide_app *app, tide_state state);

/* Returns TIDE_CANCELLED if the app is stopped meanwhile, and never TIDE_INVALID. */
tide_status tide_app_build_eager(tide_app *app, tide_error *error);

/* Destroys all that runs users' code: connections, singletons and providers. tide_app_destroy includes it. */
void tide_app_close(tide_app *app);

struct tide_publish_state *tide_publish_state_create(tide_app *app);
void tide_publish_state_destroy(struct tide_publish_state *self);

/* Other threads may use the scheduler until a call with NULL, which is final and may be repeated. */
void tide_publish_lend(tide_app *app, tide_scheduler *scheduler);

/* For the test kit, which has no scheduler: `intercept` gets what is published. NULL ends that. */
typedef tide_status tide_publish_interceptor(const tide_outgoing *outgoing, void *data, tide_error *error);
void tide_publish_intercept(tide_app *app, tide_publish_interceptor *intercept, void *data);

#endif
