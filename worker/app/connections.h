/* An app's connections, one for each name under `connectors`, and its crash journal. */
#ifndef TIDE_APP_CONNECTIONS_H
#define TIDE_APP_CONNECTIONS_H

#include "app/essentials.h"
#include "scheduler/scheduler.h"

/* The first is "default". A connection that failed to open has no `connector`, and fails the boot. */
typedef struct tide_connection_list {
    const tide_named_connection *items;
    const char *const *names;
    size_t count;
} tide_connection_list;

extern const size_t tide_connections_size;

/* Sets `unread` and `unread_data` of each connection's tide_connection_options. Call before the boot. */
void tide_connections_on_unread(tide_app *app, void (*unread)(const tide_message *, void *), void *data);

/* The boot reads the names first, since the consumers' configurations refer to them. */
void tide_connections_read_names(tide_app *app);
void tide_connections_open(tide_app *app);

/* Close may be repeated. It leaves the journal open, and destroy then records a clean shutdown in it. */
void tide_connections_close(struct tide_connections *self);
void tide_connections_destroy(struct tide_connections *self);

tide_connection_list tide_app_connections(const tide_app *app);
const tide_named_connection *tide_app_connection(const tide_app *app, size_t index);

/* A NULL `name` means the default connection. */
tide_status tide_app_find_connection(const tide_app *app, const char *name, size_t *index, tide_error *error);

/* NULL until the boot opens the connections. Any thread, at any time. */
tide_journal *tide_app_journal(const tide_app *app);

#endif
