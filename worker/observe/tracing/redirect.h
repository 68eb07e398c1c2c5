/* Where an HTTP redirect may lead, and whether credentials may go there. */
#ifndef TIDE_OBSERVE_TRACING_REDIRECT_H
#define TIDE_OBSERVE_TRACING_REDIRECT_H

#include <tidemill/core.h>

typedef struct tide_redirect {
    char *url;           /* the caller frees it with curl_free */
    bool is_same_origin; /* the scheme, the host and the port are the endpoint's */
} tide_redirect;

/* `location` is absolute. The result has the endpoint's user and password at the same origin, and none
 * elsewhere. An https endpoint cannot redirect to another scheme. */
tide_status tide_redirect_resolve(const char *endpoint, const char *location, tide_redirect *redirect,
                                  tide_error *error);

#endif
