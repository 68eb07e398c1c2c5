/* Looks a host up without blocking: a name is resolved on a thread of its own, which nobody waits for. */
#ifndef TIDE_REDIS_CLIENT_RESOLVER_H
#define TIDE_REDIS_CLIENT_RESOLVER_H

#include "redis/client/settings.h"

#include <netdb.h>

typedef struct tide_redis_resolver tide_redis_resolver;

/* NULL when memory, descriptors or threads run out. */
tide_redis_resolver *tide_redis_resolver_start(const tide_redis_address *address);

/* Turns readable when the result is there. */
int tide_redis_resolver_fd(const tide_redis_resolver *resolver);

/* TIDE_NOT_YET until it is done. The addresses live as long as the resolver. */
tide_status tide_redis_resolver_result(tide_redis_resolver *resolver, const struct addrinfo **addresses,
                                       tide_error *error);

/* At any time; accepts NULL. */
void tide_redis_resolver_release(tide_redis_resolver *resolver);

#endif
