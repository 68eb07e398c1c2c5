/* The connections of one source, sink or store, and the loop that drives them. One thread at a time.
 *
 * A caller makes a call when its route allows one, and repeats a call that has failed. That is all it has to
 * do about redirections, failovers and back-off. */
#ifndef TIDE_REDIS_CLIENT_CLIENT_H
#define TIDE_REDIS_CLIENT_CLIENT_H

#include "redis/client/connection.h"
#include "redis/client/topology.h"

#include <tidemill/sys/thread.h>

/* A blocking command holds up its connection, so its caller takes a dedicated one. */
enum {
    TIDE_REDIS_DISCOVERY_INDEX,
    TIDE_REDIS_SHARED_INDEX,
    TIDE_REDIS_FIRST_DEDICATED_INDEX,
};

/* Where the calls for one key go, and how the latest ones ended. */
struct tide_redis_route {
    struct tide_redis_client *client;
    size_t open_calls; /* whose handlers have yet to run */
    uint16_t slot;
    size_t connection_index;
    bool asking; /* an ASK error has redirected the key to `ask_target` */
    tide_redis_address ask_target;
    uint32_t failures; /* in a row */
    int64_t retry_ms;
    bool failing; /* by more than a redirection, since the last success */
    tide_error last_error;
    size_t limit;            /* on the items of a call, since a larger one failed; 0 for none */
    uint32_t successes;      /* of calls that were at the limit */
    uint32_t cached_scripts; /* a bit for each that was sent whole since the last failure */
    bool evalsha_denied;
    const char *transient_error; /* is retried as freely as a redirection; may be NULL */
};

typedef struct tide_redis_client {
    const tide_redis_settings *settings;
    tide_redis_purpose purpose;
    tide_redis_pool pool;
    tide_redis_connection *connections;
    uint64_t last_serial;
    struct pollfd *watched; /* has room for each connection and the wake-up */

    tide_redis_topology topology;
    tide_redis_route discovery; /* to the sentinels or cluster nodes */
    bool discovering;
    int64_t discover_ms; /* when to ask next */
    int64_t discovered_ms;

    int64_t now_ms;
    int64_t next_timer_ms; /* when the next wait ends at the latest */
    uint64_t random;
    tide_wakeup *wakeup; /* any thread may signal it, to end the current or the next wait */
    bool woken;          /* a wait has seen a signal */
} tide_redis_client;

tide_status tide_redis_client_open(tide_redis_client *client, const tide_redis_settings *settings,
                                   tide_redis_purpose purpose, tide_error *error);

/* Closes every connection, which fails the calls on it. */
void tide_redis_client_disconnect(tide_redis_client *client);

/* Every reply must have been released. */
void tide_redis_client_close(tide_redis_client *client);

/* Reads the clock into `now_ms`, and returns it. */
int64_t tide_redis_client_tick(tide_redis_client *client);

/* Whether that time has come. If not, the next wait ends by then. */
static inline bool tide_redis_due(tide_redis_client *client, int64_t when_ms)
{
    if (when_ms > client->now_ms && when_ms < client->next_timer_ms)
        client->next_timer_ms = when_ms;
    return when_ms <= client->now_ms;
}

/* Begins a call on the connection with this index, which is made if needed. NULL when memory runs out. */
tide_redis_call *tide_redis_client_call(tide_redis_client *client, const tide_redis_address *address,
                                        size_t index, tide_redis_handler *handler, void *data);

/* Sends what has been written, without waiting. */
void tide_redis_client_flush(tide_redis_client *client);

/* Sends, waits for anything to happen, at most until `deadline_ms`, and runs handlers. */
void tide_redis_client_wait(tide_redis_client *client, int64_t deadline_ms);

/* Runs `step` and waits, in turn, until it returns true, the wake-up is signalled or the time is up. */
void tide_redis_client_poll(tide_redis_client *client, int timeout_ms, bool (*step)(void *), void *data);

void tide_redis_client_half_close(tide_redis_client *client, size_t index);

#endif
