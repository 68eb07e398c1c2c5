/* Warns of a server whose maxmemory-policy can evict what the connector stores. */
#ifndef TIDE_REDIS_EVICTION_H
#define TIDE_REDIS_EVICTION_H

#include "redis/settings.h"

/* `info` is the reply to INFO memory. One that names no policy, such as an error, gets no warning. */
void tide_redis_warn_of_eviction(const tide_redis_settings *settings, tide_bytes info);

#endif
