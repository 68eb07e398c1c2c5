/* What is said on every new connection, before anything else. */
#ifndef TIDE_REDIS_CLIENT_HANDSHAKE_H
#define TIDE_REDIS_CLIENT_HANDSHAKE_H

#include "redis/client/connection.h"

void tide_redis_handshake_write(tide_redis_connection *connection);

/* Fails the connection unless the replies show a server that is fit for its purpose. */
void tide_redis_handshake_check(tide_redis_connection *connection, const tide_redis_reply *reply);

#endif
