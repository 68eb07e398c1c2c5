/* Connects, reads and writes without ever blocking. */
#include "redis/client/socket.h"

#include <assert.h>
#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <openssl/err.h>
#include <sys/un.h>
#include <tidemill/sys/support.h>
#include <unistd.h>

enum {
    MS_FOR_EACH_ADDRESS = 1000
};

static tide_status fail(tide_error *error, const char *action, int number)
{
    /* glibc's strerror_r returns the text, which may be elsewhere; POSIX's returns an int. */
    char text[128] = "unknown error";
    __typeof__(strerror_r(0, text, 0)) result = strerror_r(number, text, sizeof text);
    return tide_error_set(error, TIDE_FAILED, "broker.unreachable", "%s: %s", action,
                          _Generic(result, int: text, default: result));
}

/* Returns 0, or the error's number. */
static int dial(tide_redis_socket *self, const struct sockaddr *address, socklen_t size)
{
    if (self->fd >= 0)
        close(self->fd);
    self->fd = socket(address->sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (self->fd < 0)
        return errno;
    if (address->sa_family != AF_UNIX)
        (void)setsockopt(self->fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    self->state = TIDE_REDIS_SOCKET_CONNECTING;
    self->awaited = POLLOUT;
    self->try_until_ms = tide_monotonic_ms() + MS_FOR_EACH_ADDRESS;
    return connect(self->fd, address, size) == 0 || errno == EINPROGRESS ? 0 : errno;
}

static tide_status dial_next(tide_redis_socket *self, int failure, tide_error *error)
{
    while (self->untried) {
        const struct addrinfo *address = self->untried;
        self->untried = address->ai_next;
        failure = dial(self, address->ai_addr, address->ai_addrlen);
        if (!failure)
            return TIDE_OK;
    }
    return fail(error, "cannot connect", failure);
}

static tide_status start(tide_redis_socket *self, const tide_redis_address *address, tide_error *error)
{
    if (address->port == 0) {
        struct sockaddr_un local = {.sun_family = AF_UNIX};
        memcpy(local.sun_path, address->host, strnlen(address->host, sizeof local.sun_path - 1));
        int failure = dial(self, (const struct sockaddr *)&local, sizeof local);
        return failure ? fail(error, "cannot connect", failure) : TIDE_OK;
    }
    self->resolver = tide_redis_resolver_start(address);
    if (!self->resolver)
        return fail(error, "cannot resolve the name", errno);
    self->state = TIDE_REDIS_SOCKET_RESOLVING;
    return TIDE_OK;
}

static tide_status await_name(tide_redis_socket *self, tide_error *error)
{
    tide_status status = tide_redis_resolver_result(self->resolver, &self->untried, error);
    return status == TIDE_OK ? dial_next(self, EADDRNOTAVAIL, error) : status;
}

static tide_status await_connection(tide_redis_socket *self, const char *host, tide_redis_tls *tls,
                                    tide_error *error)
{
    if (poll(&(struct pollfd){.fd = self->fd, .events = POLLOUT}, 1, 0) != 1) {
        bool move_on = self->untried && tide_monotonic_ms() >= self->try_until_ms;
        return move_on ? dial_next(self, ETIMEDOUT, error) : TIDE_NOT_YET;
    }
    int failure = 0;
    if (getsockopt(self->fd, SOL_SOCKET, SO_ERROR, &failure, &(socklen_t){sizeof failure}) != 0)
        failure = errno;
    if (failure)
        return dial_next(self, failure, error);

    if (tls && !(self->session = tide_redis_tls_begin(tls, &self->fd, host)))
        return tide_error_no_memory(error);
    self->state = tls ? TIDE_REDIS_SOCKET_TLS_HANDSHAKE : TIDE_REDIS_SOCKET_OPEN;
    return TIDE_OK;
}

/* OpenSSL explains a failure through both, and resets neither. */
static void forget_errors(void)
{
    ERR_clear_error();
    errno = 0;
}

/* Tells an OpenSSL call that would block from one that failed. */
static tide_status await_tls(tide_redis_socket *self, int result, tide_error *error)
{
    int number = errno;
    int cause = SSL_get_error(self->session, result);
    if (cause == SSL_ERROR_SYSCALL && number != 0) {
        forget_errors();
        return fail(error, "TLS: the connection broke", number);
    }
    if (cause != SSL_ERROR_WANT_READ && cause != SSL_ERROR_WANT_WRITE)
        return tide_error_set(error, TIDE_FAILED, "broker.tls", "TLS: %s",
                              tide_redis_tls_failure(self->session));
    self->awaited = cause == SSL_ERROR_WANT_READ ? POLLIN : POLLOUT;
    return TIDE_NOT_YET;
}

static tide_status continue_tls_handshake(tide_redis_socket *self, tide_error *error)
{
    forget_errors();
    int result = SSL_do_handshake(self->session);
    if (result != 1)
        return await_tls(self, result, error);
    self->state = TIDE_REDIS_SOCKET_OPEN;
    return TIDE_OK;
}

tide_status tide_redis_socket_connect(tide_redis_socket *self, const tide_redis_address *address,
                                      tide_redis_tls *tls, tide_error *error)
{
    tide_status status = TIDE_OK;
    while (status == TIDE_OK && self->state != TIDE_REDIS_SOCKET_OPEN) {
        if (self->state == TIDE_REDIS_SOCKET_NEW)
            status = start(self, address, error);
        else if (self->state == TIDE_REDIS_SOCKET_RESOLVING)
            status = await_name(self, error);
        else if (self->state == TIDE_REDIS_SOCKET_CONNECTING)
            status = await_connection(self, address->host, tls, error);
        else
            status = continue_tls_handshake(self, error);
    }
    return status;
}

struct pollfd tide_redis_socket_interest(const tide_redis_socket *self, bool has_output)
{
    if (self->state == TIDE_REDIS_SOCKET_RESOLVING)
        return (struct pollfd){.fd = tide_redis_resolver_fd(self->resolver), .events = POLLIN};
    if (self->state != TIDE_REDIS_SOCKET_OPEN)
        return (struct pollfd){.fd = self->fd, .events = self->awaited};
    return (struct pollfd){.fd = self->fd, .events = has_output ? POLLIN | POLLOUT : POLLIN};
}

static tide_status finish_tls(tide_redis_socket *self, int result, size_t *size, tide_error *error)
{
    if (result == 1)
        return TIDE_OK;
    *size = 0;
    tide_status status = await_tls(self, result, error);
    return status == TIDE_NOT_YET ? TIDE_OK : status;
}

static tide_status finish_plain(ssize_t result, size_t *size, tide_error *error)
{
    *size = result > 0 ? (size_t)result : 0;
    if (result == 0)
        return tide_error_set(error, TIDE_FAILED, "broker.unreachable", "the connection was closed");
    if (result < 0 && errno != EAGAIN && errno != EINTR)
        return fail(error, "the connection broke", errno);
    return TIDE_OK;
}

tide_status tide_redis_socket_read(tide_redis_socket *self, void *data, size_t *size, tide_error *error)
{
    assert(self->state == TIDE_REDIS_SOCKET_OPEN);
    if (!self->session)
        return finish_plain(recv(self->fd, data, *size, 0), size, error);
    forget_errors();
    return finish_tls(self, SSL_read_ex(self->session, data, *size, size), size, error);
}

static tide_status write_tls(tide_redis_socket *self, const void *data, size_t *size, tide_error *error)
{
    if (self->write_failed)
        return finish_plain(0, size, error);
    size_t offered = self->size_to_repeat ? self->size_to_repeat : *size;
    forget_errors();
    tide_status status = finish_tls(self, SSL_write_ex(self->session, data, offered, size), size, error);
    self->size_to_repeat = *size == 0 ? offered : 0;
    self->write_failed = status != TIDE_OK;
    if (self->write_failed) /* the failure may be OpenSSL's own, on a socket that would stay silent */
        (void)shutdown(self->fd, SHUT_RD);
    return status;
}

tide_status tide_redis_socket_write(tide_redis_socket *self, const void *data, size_t *size,
                                    tide_error *error)
{
    assert(self->state == TIDE_REDIS_SOCKET_OPEN);
    if (!self->session)
        return finish_plain(send(self->fd, data, *size, MSG_NOSIGNAL), size, error);
    return write_tls(self, data, size, error);
}

void tide_redis_socket_half_close(tide_redis_socket *self)
{
    assert(self->state == TIDE_REDIS_SOCKET_OPEN);
    if (self->session && !self->write_failed && SSL_shutdown(self->session) < 0)
        forget_errors();
    (void)shutdown(self->fd, SHUT_WR);
}

void tide_redis_socket_close(tide_redis_socket *self, bool discard)
{
    if (discard && self->fd >= 0)
        (void)setsockopt(self->fd, SOL_SOCKET, SO_LINGER, &(struct linger){.l_onoff = 1},
                         sizeof(struct linger));
    SSL_free(self->session);
    tide_redis_resolver_release(self->resolver);
    if (self->fd >= 0)
        close(self->fd);
    *self = (tide_redis_socket){.fd = -1};
}
