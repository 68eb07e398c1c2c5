/* Turns SIGTERM and SIGINT into a graceful shutdown, and makes the process end whatever the app does.
 * SIGPIPE becomes a failed write, so that a closed log or socket does not kill a worker in mid-message. */
#ifndef TIDE_CLI_SIGNALS_H
#define TIDE_CLI_SIGNALS_H

#include <tidemill/app.h>

/* One at a time in a process. It starts before there is an app, since even reading a file can be slow. */
tide_status tide_signal_watch_start(tide_error *error);

/* The app outlives the watch. */
void tide_signal_watch_attach(tide_app *app);

void tide_signal_watch_stop(void);

#endif
