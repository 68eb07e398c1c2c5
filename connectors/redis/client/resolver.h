/* Looks a host up without blocking: a name is resolved on a thread of its own, which nobody waits for. */
#ifndef TIDE_REDIS_CLIENT_RESOLVER_H
#define TIDE_REDIS_CLIENT_RESOLVER_H

#include "redis/settings.h"

#include <netdb.h>

typedef struct tide_redis_lookup tide_redis_lookup;

/* NULL when memory, descriptors or threads run out. */
tide_redis_lookup *tide_redis_lookup_start(const tide_redis_address *address);

/* Turns readable when the result is there. */
int tide_redis_lookup_fd(const tide_redis_lookup *lookup);

/* TIDE_NOT_YET until it is done. The addresses live as long as the lookup. */
tide_status tide_redis_lookup_result(tide_redis_lookup *lookup, const struct addrinfo **addresses,
                                     tide_error *error);

/* At any time; accepts NULL. */
void tide_redis_lookup_release(tide_redis_lookup *lookup);

#endif
