/* TLS through OpenSSL, which always checks the server's certificate and name. */
#ifndef TIDE_REDIS_CLIENT_TLS_H
#define TIDE_REDIS_CLIENT_TLS_H

#include "redis/client/settings.h"

#include <openssl/ssl.h>

/* All are borrowed for as long as the result lives. Each text may be NULL. */
typedef struct tide_redis_tls_options {
    const tide_connection_options *connection; /* for the key's password and the log */
    const char *ca_file;
    const char *certificate_file;
    const char *key_file;
    const char *server_name;
} tide_redis_tls_options;

tide_status tide_redis_tls_create(const tide_redis_tls_options *options, tide_redis_tls **result,
                                  tide_error *error);
void tide_redis_tls_destroy(tide_redis_tls *tls);

/* A client session over the non-blocking socket at `fd`, which must outlive it. NULL when memory runs out.
 * Files that have changed are loaded again first. Any thread. */
SSL *tide_redis_tls_begin(tide_redis_tls *tls, int *fd, const char *host);

/* Why the last call on the session failed, in static text. */
const char *tide_redis_tls_failure(const SSL *session);

#endif
