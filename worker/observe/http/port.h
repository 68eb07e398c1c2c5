/* The port that `http.listen` names: its socket, and the bodies of its responses. Any thread. */
#ifndef TIDE_OBSERVE_HTTP_PORT_H
#define TIDE_OBSERVE_HTTP_PORT_H

#include "base/buffer.h"

typedef struct tide_listen_address {
    char host[256]; /* empty for every address */
    unsigned port;  /* 0 for any that is free */
} tide_listen_address;

/* Reads "host:port", "[v6]:port" or ":port". */
bool tide_listen_address_parse(const char *text, tide_listen_address *address);

/* Returns a listening descriptor, and sets the port that it got; or -1. */
int tide_listen(tide_listen_address *address, tide_error *error);

/* The value of `http.listen`, or NULL if it is empty or "off". */
const char *tide_listen_setting(const tide_app *app);

/* Whether `http.listen` is set, its provider is enabled, and this is not a dry run. */
bool tide_serves_http(tide_app *app);

/* Whether the probe passes, without waiting for a check. An empty `body` gets "ok" or the failures. */
bool tide_livez_write(tide_app *app, tide_buffer *body);
bool tide_readyz_write(tide_app *app, tide_buffer *body);

/* The status page, and the data that it polls. False if the provider "status_page" is disabled. */
bool tide_status_page_write(tide_app *app, tide_buffer *html);
bool tide_status_json_write(tide_app *app, tide_buffer *json);

#endif
