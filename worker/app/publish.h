/* Where tide_publish and tide_app_inspect, which any thread may call, find the scheduler. */
#ifndef TIDE_APP_PUBLISH_H
#define TIDE_APP_PUBLISH_H

#include "app/connections.h"

typedef tide_status tide_publish_interceptor(const tide_outgoing *outgoing, void *data, tide_error *error);

struct tide_publish_state *tide_publish_state_create(tide_app *app);
void tide_publish_state_destroy(struct tide_publish_state *self);

/* Other threads may use the scheduler from open until close returns. Close is final and may be repeated. */
void tide_publish_open(tide_app *app, tide_scheduler *scheduler);
void tide_publish_close(tide_app *app);

/* For the test kit, which has no scheduler: `intercept` gets what is published. NULL ends that. */
void tide_publish_intercept(tide_app *app, tide_publish_interceptor *intercept, void *data);

#endif
