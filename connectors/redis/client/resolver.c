/* Runs getaddrinfo, which has no timeout, on a detached thread. */
#include "redis/client/resolver.h"

#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <tidemill/sys/thread.h>
#include <unistd.h>

struct tide_redis_resolver {
    atomic_int references;
    atomic_bool done;
    int fd; /* an eventfd of its own, since the thread may outlive the client and its wake-up */
    tide_redis_address address;
    int failure;
    struct addrinfo *addresses;
};

static void destroy(tide_redis_resolver *resolver)
{
    if (resolver->addresses)
        freeaddrinfo(resolver->addresses);
    if (resolver->fd >= 0)
        close(resolver->fd);
    free(resolver);
}

static int look_up(tide_redis_resolver *resolver, int flags)
{
    char port[8];
    (void)snprintf(port, sizeof port, "%u", resolver->address.port);
    struct addrinfo hints = {.ai_flags = flags | AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
    return getaddrinfo(resolver->address.host, port, &hints, &resolver->addresses);
}

static void *resolve(void *data)
{
    tide_redis_resolver *resolver = data;
    resolver->failure = look_up(resolver, 0);
    resolver->done = true;
    (void)eventfd_write(resolver->fd, 1);
    tide_redis_resolver_release(resolver);
    return NULL;
}

tide_redis_resolver *tide_redis_resolver_start(const tide_redis_address *address)
{
    tide_redis_resolver *resolver = calloc(1, sizeof *resolver);
    if (!resolver)
        return NULL;
    resolver->address = *address;
    resolver->fd = -1;
    resolver->references = 1;
    resolver->done = look_up(resolver, AI_NUMERICHOST) == 0;
    if (resolver->done)
        return resolver;

    resolver->references = 2;
    resolver->fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    pthread_t thread;
    if (resolver->fd >= 0 &&
        tide_thread_start(&thread, "redis-resolver", resolve, resolver, NULL) == TIDE_OK) {
        pthread_detach(thread);
        return resolver;
    }
    destroy(resolver);
    return NULL;
}

int tide_redis_resolver_fd(const tide_redis_resolver *resolver)
{
    return resolver->fd;
}

tide_status tide_redis_resolver_result(tide_redis_resolver *resolver, const struct addrinfo **addresses,
                                       tide_error *error)
{
    if (!resolver->done)
        return TIDE_NOT_YET;
    if (resolver->failure)
        return tide_error_set(error, TIDE_FAILED, "broker.unreachable", "cannot resolve the name: %s",
                              gai_strerror(resolver->failure));
    *addresses = resolver->addresses;
    return TIDE_OK;
}

void tide_redis_resolver_release(tide_redis_resolver *resolver)
{
    if (resolver && --resolver->references == 0)
        destroy(resolver);
}
