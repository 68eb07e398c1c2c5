/* A non-blocking TCP or Unix socket to one address, with or without TLS. */
#ifndef TIDE_REDIS_CLIENT_SOCKET_H
#define TIDE_REDIS_CLIENT_SOCKET_H

#include "redis/client/resolver.h"
#include "redis/client/tls.h"

#include <poll.h>

typedef enum tide_redis_socket_state {
    TIDE_REDIS_SOCKET_NEW,
    TIDE_REDIS_SOCKET_RESOLVING,
    TIDE_REDIS_SOCKET_CONNECTING,
    TIDE_REDIS_SOCKET_TLS_HANDSHAKE,
    TIDE_REDIS_SOCKET_OPEN,
} tide_redis_socket_state;

/* Starts out zeroed, but for `fd`, which is -1. It may not move while it is open. */
typedef struct tide_redis_socket {
    tide_redis_socket_state state;
    int fd;
    short awaited; /* the poll event that connecting waits for */
    tide_redis_resolver *resolver;
    const struct addrinfo *untried;
    int64_t try_until_ms; /* when to give up on this address for the next one */
    SSL *session;
    size_t size_to_repeat; /* of a write that would have blocked, which OpenSSL wants again as it was */
    bool write_failed;     /* OpenSSL then allows neither another nor a shutdown */
} tide_redis_socket;

/* Goes on connecting without blocking: TIDE_OK once open, else TIDE_NOT_YET or a failure. */
tide_status tide_redis_socket_connect(tide_redis_socket *self, const tide_redis_address *address,
                                      tide_redis_tls *tls, tide_error *error);

/* What to wait for before the next call. */
struct pollfd tide_redis_socket_interest(const tide_redis_socket *self, bool has_output);

/* Both set `*size` to what they moved, which is 0 when they would block. End of file is a failure.
 * What a write has not taken must come first in the next. After one has failed, reads give what has arrived,
 * and then fail too. */
tide_status tide_redis_socket_read(tide_redis_socket *self, void *data, size_t *size, tide_error *error);
tide_status tide_redis_socket_write(tide_redis_socket *self, const void *data, size_t *size,
                                    tide_error *error);

/* Tells the server that nothing more will be written. Reading goes on until it closes its side. */
void tide_redis_socket_half_close(tide_redis_socket *self);

/* `discard` drops what has not reached the server, which the system would go on sending for minutes. */
void tide_redis_socket_close(tide_redis_socket *self, bool discard);

#endif
