/* Reads a source on the calling thread, without a scheduler: for commands that run no handler. */
#ifndef TIDE_CLI_POLL_LOOP_H
#define TIDE_CLI_POLL_LOOP_H

#include "app/run.h"

/* The messages are borrowed for the call. Each is abandoned afterwards, unless its `done` was set. */
typedef struct tide_poll_batch {
    tide_message *const *messages;
    bool *done;
    size_t count;
    bool stop; /* set it to end the loop */
} tide_poll_batch;

typedef struct tide_poll_options {
    const tide_named_connection *connection;
    tide_source_options source; /* the loop sets its in-flight limits */
    bool follow;                /* wait for new messages, and for an unreachable broker */
    int64_t timeout_ms;         /* without `follow`: how long the broker may deliver nothing */
    tide_status (*on_batch)(tide_poll_batch *batch, void *data, tide_error *error);
    void *data;
} tide_poll_options;

/* TIDE_CANCELLED if the app was told to stop before the end. */
tide_status tide_poll_source(tide_app *app, const tide_poll_options *polling, tide_error *error);

#endif
