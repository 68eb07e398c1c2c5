/* Runs getaddrinfo, which has no timeout, out of the caller's way. */
#include "redis/client/resolver.h"

#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

struct tide_redis_lookup {
    atomic_int references;
    atomic_bool done;
    int fd;
    tide_redis_address address;
    int failure;
    struct addrinfo *addresses;
};

static void destroy(tide_redis_lookup *lookup)
{
    if (lookup->addresses)
        freeaddrinfo(lookup->addresses);
    if (lookup->fd >= 0)
        close(lookup->fd);
    free(lookup);
}

static int look_up(tide_redis_lookup *lookup, int flags)
{
    char port[8];
    (void)snprintf(port, sizeof port, "%u", lookup->address.port);
    struct addrinfo hints = {.ai_flags = flags | AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
    return getaddrinfo(lookup->address.host, port, &hints, &lookup->addresses);
}

static void *resolve(void *data)
{
    tide_redis_lookup *lookup = data;
    lookup->failure = look_up(lookup, 0);
    lookup->done = true;
    (void)eventfd_write(lookup->fd, 1);
    tide_redis_lookup_release(lookup);
    return NULL;
}

static bool start_thread(tide_redis_lookup *lookup)
{
    sigset_t all;
    sigset_t callers;
    pthread_t thread;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &callers);
    bool started = pthread_create(&thread, NULL, resolve, lookup) == 0;
    pthread_sigmask(SIG_SETMASK, &callers, NULL);
    if (started)
        pthread_detach(thread);
    return started;
}

tide_redis_lookup *tide_redis_lookup_start(const tide_redis_address *address)
{
    tide_redis_lookup *lookup = calloc(1, sizeof *lookup);
    if (!lookup)
        return NULL;
    lookup->address = *address;
    lookup->fd = -1;
    lookup->references = 1;
    lookup->done = look_up(lookup, AI_NUMERICHOST) == 0;
    if (lookup->done)
        return lookup;

    lookup->references = 2;
    lookup->fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (lookup->fd >= 0 && start_thread(lookup))
        return lookup;
    destroy(lookup);
    return NULL;
}

int tide_redis_lookup_fd(const tide_redis_lookup *lookup)
{
    return lookup->fd;
}

tide_status tide_redis_lookup_result(tide_redis_lookup *lookup, const struct addrinfo **addresses,
                                     tide_error *error)
{
    if (!lookup->done)
        return TIDE_NOT_YET;
    if (lookup->failure)
        return tide_error_set(error, TIDE_FAILED, "broker.unreachable", "cannot resolve the name: %s",
                              gai_strerror(lookup->failure));
    *addresses = lookup->addresses;
    return TIDE_OK;
}

void tide_redis_lookup_release(tide_redis_lookup *lookup)
{
    if (lookup && --lookup->references == 0)
        destroy(lookup);
}
