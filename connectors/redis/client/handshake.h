/* The first commands on every connection: AUTH, ROLE, SELECT, and checks that the server is usable. */
#ifndef TIDE_REDIS_CLIENT_HANDSHAKE_H
#define TIDE_REDIS_CLIENT_HANDSHAKE_H

#include "redis/client/command.h"
#include "redis/client/reply.h"
#include "redis/client/settings.h"

/* What a server must be good for. */
typedef enum tide_redis_purpose {
    TIDE_REDIS_FOR_READS, /* a replica will do */
    TIDE_REDIS_FOR_WRITES,
    TIDE_REDIS_FOR_TRANSACTIONS, /* transactions must be allowed too */
    TIDE_REDIS_FOR_SENTINEL,
} tide_redis_purpose;

/* The caller sets `settings` and `purpose`, zeroes the rest, and frees `out.data`. */
typedef struct tide_redis_handshake {
    const tide_redis_settings *settings;
    tide_redis_purpose purpose;
    tide_redis_output out;
    bool sends_auth; /* first */
    bool sends_info; /* last */
} tide_redis_handshake;

tide_status tide_redis_handshake_write(tide_redis_handshake *self, tide_error *error);

/* Fails unless the replies show a server that is fit for the purpose. */
tide_status tide_redis_handshake_check(const tide_redis_handshake *self, const tide_redis_reply *reply,
                                       tide_error *error);

#endif
