/* An app's run, and its tide_state. Unless noted, call on the app's thread. */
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

/* For a command that polls a source itself, before any consumer runs. The state is TIDE_RUNNING meanwhile, so
 * a signal gives it `shutdown_timeout` to close the source. */
void tide_app_set_polling(tide_app *app, bool polling);

/* Steps of a run that the test kit takes too. The state only moves forward. Building the eager services
 * returns TIDE_CANCELLED if the app is stopped meanwhile, and never TIDE_INVALID. */
void tide_app_advance_state(tide_app *app, tide_state state);
tide_status tide_app_build_eager(tide_app *app, tide_error *error);

#endif
