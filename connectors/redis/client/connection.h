/* One connection to one server: it logs in, sends calls, and hands each its replies, in order. */
#ifndef TIDE_REDIS_CLIENT_CONNECTION_H
#define TIDE_REDIS_CLIENT_CONNECTION_H

#include "redis/client/command.h"
#include "redis/client/reply.h"
#include "redis/client/socket.h"

typedef struct tide_redis_link tide_redis_link;
typedef struct tide_redis_call tide_redis_call;
typedef struct tide_redis_route tide_redis_route;

/* Runs exactly once, and only from tide_redis_link_serve or tide_redis_link_destroy. */
typedef void tide_redis_handler(const tide_redis_call *call);

/* One or more commands, whose replies are gathered in one. The caller writes the commands to `out` at once.
 */
struct tide_redis_call {
    tide_redis_output *out;
    tide_redis_handler *handler;
    void *data;
    int64_t block_ms;  /* how long the server may take on purpose */
    size_t text_limit; /* for the reply; 0 for none */
    size_t ignored;    /* the first replies, which nobody wants */
    size_t
        amount;   /* how many entries the caller asked for or sent; above 1, it must heed the route's limit */
    bool evalsha; /* it names a script by its SHA-1 */

    tide_redis_route *route; /* NULL for the link's and the locator's own */
    tide_redis_link *link;
    int64_t sent_ms;           /* no later than the server got it */
    tide_redis_reply *reply;   /* after a failure NULL, or as much as had come */
    const tide_error *failure; /* of the link; NULL if every reply came */

    size_t first_command;
    tide_redis_call *next;
};

/* What a server must be good for. */
typedef enum tide_redis_purpose {
    TIDE_REDIS_FOR_LOOKING, /* a replica will do */
    TIDE_REDIS_FOR_CHANGING,
    TIDE_REDIS_FOR_PUBLISHING, /* transactions must be allowed too */
    TIDE_REDIS_FOR_SENTINEL,
} tide_redis_purpose;

struct tide_redis_link {
    const tide_redis_settings *settings;
    tide_redis_pool *pool;
    tide_redis_address address;
    tide_redis_purpose purpose;
    size_t lane; /* the owner's, like the next two */
    uint64_t serial;
    tide_redis_link *next;

    tide_redis_socket socket;
    redisReader *reader;
    tide_redis_output greeting; /* nothing of `output` leaves until the server has accepted it */
    tide_redis_output output;
    size_t written;   /* of the one that is being sent */
    bool logs_in;     /* the greeting starts with AUTH */
    bool asks_policy; /* the greeting ends with INFO */
    bool greeted;
    bool hung_up;
    bool dropped; /* the peer closed it after the greeting */
    bool clogged; /* the socket took only part of the output */

    tide_redis_call *first;
    tide_redis_call *last;
    tide_redis_call *spare;
    size_t replies; /* ever read, to the commands of `output` */
    int64_t progress_ms;
    bool failed;
    tide_error failure;
};

/* It connects when it is first served. NULL when memory runs out. */
tide_redis_link *tide_redis_link_create(const tide_redis_settings *settings, tide_redis_pool *pool,
                                        const tide_redis_address *address, tide_redis_purpose purpose);

/* Fails the calls that are left. */
void tide_redis_link_destroy(tide_redis_link *link);

/* NULL when memory runs out. */
tide_redis_call *tide_redis_link_call(tide_redis_link *link, tide_redis_handler *handler, void *data,
                                      int64_t now_ms);

/* Goes on connecting, and writes what the socket takes. Runs no handler. */
void tide_redis_link_send(tide_redis_link *link, int64_t now_ms);

/* Reads, if `readable`, and runs handlers; fails the link if the server has been silent for too long. */
void tide_redis_link_serve(tide_redis_link *link, bool readable, int64_t now_ms);

struct pollfd tide_redis_link_interest(const tide_redis_link *link);

/* When the link must next be served, even if nothing happens. */
int64_t tide_redis_link_due_ms(const tide_redis_link *link);

/* Makes the server drop a blocked command. The link fails once it has, so nothing can happen afterwards. */
void tide_redis_link_hang_up(tide_redis_link *link);

/* The first reason counts. The owner destroys a failed link. */
void tide_redis_link_fail(tide_redis_link *link, const char *kind, const char *format, ...) TIDE_PRINTF(3, 4);

/* Fills `problem` with the reason, behind the server's address. They may be the same. */
void tide_redis_link_explain(const tide_redis_link *link, const tide_error *reason, tide_error *problem);

#endif
