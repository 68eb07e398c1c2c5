/* One connection to one server: it logs in, sends calls, and hands each its replies, in order. */
#ifndef TIDE_REDIS_CLIENT_CONNECTION_H
#define TIDE_REDIS_CLIENT_CONNECTION_H

#include "redis/client/handshake.h"
#include "redis/client/socket.h"

typedef struct tide_redis_connection tide_redis_connection;
typedef struct tide_redis_call tide_redis_call;
typedef struct tide_redis_route tide_redis_route;

/* Runs exactly once, and only from tide_redis_connection_serve or tide_redis_connection_destroy. */
typedef void tide_redis_handler(const tide_redis_call *call);

/* One or more commands, whose replies are gathered in one. The caller writes them to `out` at once. */
struct tide_redis_call {
    tide_redis_output *out;
    tide_redis_handler *handler;
    void *data;
    int64_t block_ms;  /* how long the server may take on purpose */
    size_t text_limit; /* for the reply; 0 for none */
    size_t ignored;    /* how many of the first replies to discard */
    size_t item_count; /* sent or asked for; above 1, it must heed the route's limit */
    bool evalsha;      /* it names a script by its SHA-1 */

    tide_redis_route *route; /* NULL for the handshake and for discovery */
    tide_redis_connection *connection;
    int64_t sent_ms;           /* no later than the server got it */
    tide_redis_reply *reply;   /* after a failure NULL, or as much as had come */
    const tide_error *failure; /* of the connection; NULL if every reply came */

    size_t *open_calls; /* is decremented before the handler runs; may be NULL */
    size_t first_command;
    tide_redis_call *next;
};

struct tide_redis_connection {
    const tide_redis_settings *settings;
    tide_redis_pool *pool;
    tide_redis_address address;
    size_t index; /* set by the client, like the next two */
    uint64_t serial;
    tide_redis_connection *next;

    tide_redis_socket socket;
    redisReader *parser;
    tide_redis_handshake handshake; /* `output` is not sent until it has succeeded */
    tide_redis_output output;
    size_t written; /* of the one that is being sent */
    bool ready;     /* the handshake has succeeded */
    bool half_closed;
    bool closed_by_peer; /* the peer closed it after the handshake */
    bool write_blocked;  /* the socket took only part of the output */

    tide_redis_call *first;
    tide_redis_call *last;
    tide_redis_call *spare;
    size_t replies; /* ever read, to the commands of `output` */
    int64_t progress_ms;
    bool failed;
    tide_error failure;
};

/* It connects when it is first served. NULL when memory runs out. */
tide_redis_connection *tide_redis_connection_create(const tide_redis_settings *settings,
                                                    tide_redis_pool *pool, const tide_redis_address *address,
                                                    tide_redis_purpose purpose);

/* Fails the calls that are left. */
void tide_redis_connection_destroy(tide_redis_connection *self);

/* NULL when memory runs out. */
tide_redis_call *tide_redis_connection_call(tide_redis_connection *self, tide_redis_handler *handler,
                                            void *data, int64_t now_ms);

/* Goes on connecting, and writes what the socket takes. Runs no handler. */
void tide_redis_connection_send(tide_redis_connection *self, int64_t now_ms);

/* Reads, if `readable`, and runs handlers. Fails the connection after too long a silence. */
void tide_redis_connection_serve(tide_redis_connection *self, bool readable, int64_t now_ms);

struct pollfd tide_redis_connection_interest(const tide_redis_connection *self);

/* When the connection must next be served, even if nothing happens. */
int64_t tide_redis_connection_due_ms(const tide_redis_connection *self);

/* Makes the server drop a blocked command. The connection fails only once the command cannot run. */
void tide_redis_connection_half_close(tide_redis_connection *self);

/* The first reason counts. The owner destroys a failed connection. */
void tide_redis_connection_fail(tide_redis_connection *self, const char *kind, const char *format, ...)
    TIDE_PRINTF(3, 4);

/* Fills `error` with the server's address and the reason. They may be the same. */
void tide_redis_connection_explain(const tide_redis_connection *self, const tide_error *reason,
                                   tide_error *error);

#endif
