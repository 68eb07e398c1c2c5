/* Where the servers are and how to connect to them. All clients of one connector share these. */
#ifndef TIDE_REDIS_CLIENT_SETTINGS_H
#define TIDE_REDIS_CLIENT_SETTINGS_H

#include <stdatomic.h>
#include <stdlib.h>
#include <tidemill/blueprint.h>
#include <tidemill/sys/connector.h>
#include <tidemill/sys/support.h>
#include <tidemill/sys/url.h>

typedef struct tide_redis_tls tide_redis_tls;

typedef struct tide_redis_address {
    char host[256]; /* or the path of a Unix socket */
    uint16_t port;  /* 0 for a Unix socket */
} tide_redis_address;

typedef enum tide_redis_deployment {
    TIDE_REDIS_SINGLE,
    TIDE_REDIS_SENTINEL,
    TIDE_REDIS_CLUSTER,
} tide_redis_deployment;

typedef struct tide_redis_settings tide_redis_settings;

/* Gets the reply to INFO memory, which may be an error, from the first connection that succeeds. */
typedef void tide_redis_memory_check(const tide_redis_settings *settings, tide_bytes info);

/* Read-only once created, except for `memory_checked`. */
struct tide_redis_settings {
    const tide_connection_options *options;
    tide_url *url;
    tide_redis_deployment deployment;
    tide_redis_address *seeds;
    size_t seed_count;
    tide_bytes primary_name; /* as the sentinels know it */
    uint64_t database;
    tide_redis_tls *tls; /* NULL for plain text */
    int64_t reply_timeout_ms;
    tide_redis_memory_check *check_memory;
    atomic_bool memory_checked;
};

tide_status tide_redis_settings_create(const tide_connection_options *options,
                                       tide_redis_memory_check *check_memory, void **result,
                                       tide_error *error);
void tide_redis_settings_destroy(void *self);

/* The value of one of the connector's keys, with its files read again. The caller frees it. NULL if there is
 * none, or it is empty. */
static inline char *tide_redis_reread(const tide_connection_options *options, const char *key)
{
    char *value = tide_blueprint_reread(options->blueprint, "connectors.%s.%s", options->name, key);
    if (value && *value)
        return value;
    free(value);
    return NULL;
}

/* False if the host is empty or too long. */
bool tide_redis_address_set(tide_redis_address *address, tide_bytes host, uint16_t port);

static inline bool tide_redis_address_equal(const tide_redis_address *left, const tide_redis_address *right)
{
    return left->port == right->port && strcmp(left->host, right->host) == 0;
}

#endif
