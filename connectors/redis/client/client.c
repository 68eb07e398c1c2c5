/* Owns the connections, and waits on all of them at once. */
#include "redis/client/client.h"

#include <assert.h>
#include <limits.h>
#include <stdlib.h>
#include <tidemill/sys/support.h>

tide_status tide_redis_client_open(tide_redis_client *client, const tide_redis_settings *settings,
                                   tide_redis_purpose purpose, tide_error *error)
{
    *client = (tide_redis_client){
        .settings = settings,
        .purpose = purpose,
        .topology = {.settings = settings, .deployment = settings->deployment},
        .now_ms = tide_monotonic_ms(),
        .next_timer_ms = INT64_MAX,
        .random = tide_random_seed(),
    };
    return tide_wakeup_create(&client->wakeup, error);
}

/* The handlers that this runs may fail further connections. */
static void destroy_failed_connections(tide_redis_client *client)
{
    for (tide_redis_connection **place = &client->connections; *place;) {
        tide_redis_connection *connection = *place;
        if (!connection->failed) {
            place = &connection->next;
            continue;
        }
        *place = connection->next;
        tide_redis_connection_destroy(connection);
        place = &client->connections;
    }
}

void tide_redis_client_disconnect(tide_redis_client *client)
{
    for (tide_redis_connection *each = client->connections; each; each = each->next)
        tide_redis_connection_fail(each, "broker.unreachable", "no answer in time");
    destroy_failed_connections(client);
}

void tide_redis_client_close(tide_redis_client *client)
{
    tide_redis_client_disconnect(client);
    tide_redis_topology_free(&client->topology);
    tide_redis_pool_free(&client->pool);
    free(client->watched);
    tide_wakeup_destroy(client->wakeup);
}

int64_t tide_redis_client_tick(tide_redis_client *client)
{
    return client->now_ms = tide_monotonic_ms();
}

static tide_redis_purpose purpose_of(const tide_redis_client *client, size_t index)
{
    if (index != TIDE_REDIS_DISCOVERY_INDEX)
        return client->purpose;
    return client->settings->deployment == TIDE_REDIS_SENTINEL ? TIDE_REDIS_FOR_SENTINEL
                                                               : TIDE_REDIS_FOR_READS;
}

static tide_redis_connection *find_or_connect(tide_redis_client *client, const tide_redis_address *address,
                                              size_t index)
{
    size_t count = 0;
    tide_redis_connection **place = &client->connections;
    for (tide_redis_connection *each; (each = *place); place = &each->next, count++)
        if (each->index == index && !each->failed && !each->half_closed &&
            tide_redis_address_equal(&each->address, address))
            return each;

    struct pollfd *watched = realloc(client->watched, (count + 2) * sizeof *watched);
    if (!watched)
        return NULL;
    client->watched = watched;
    *place =
        tide_redis_connection_create(client->settings, &client->pool, address, purpose_of(client, index));
    if (*place) {
        (*place)->index = index;
        (*place)->serial = ++client->last_serial;
    }
    return *place;
}

tide_redis_call *tide_redis_client_call(tide_redis_client *client, const tide_redis_address *address,
                                        size_t index, tide_redis_handler *handler, void *data)
{
    tide_redis_connection *connection = find_or_connect(client, address, index);
    return connection ? tide_redis_connection_call(connection, handler, data, client->now_ms) : NULL;
}

void tide_redis_client_flush(tide_redis_client *client)
{
    for (tide_redis_connection *each = client->connections; each; each = each->next)
        tide_redis_connection_send(each, client->now_ms);
}

void tide_redis_client_wait(tide_redis_client *client, int64_t deadline_ms)
{
    tide_redis_client_flush(client);

    struct pollfd alone;
    struct pollfd *watched = client->connections ? client->watched : &alone;
    size_t count = 0;
    int64_t until_ms = deadline_ms < client->next_timer_ms ? deadline_ms : client->next_timer_ms;
    for (const tide_redis_connection *each = client->connections; each; each = each->next) {
        int64_t due_ms = tide_redis_connection_due_ms(each);
        until_ms = due_ms < until_ms ? due_ms : until_ms;
        watched[count++] = tide_redis_connection_interest(each);
    }

    int64_t wait_ms = until_ms <= client->now_ms ? 0 : until_ms - client->now_ms;
    client->woken |=
        tide_wakeup_poll(client->wakeup, watched, count, wait_ms < INT_MAX ? (int)wait_ms : INT_MAX);
    client->next_timer_ms = INT64_MAX;
    tide_redis_client_tick(client);

    /* No handler makes a call, so the list is still the one that was watched. */
    for (tide_redis_connection *each = client->connections; each; each = each->next) {
        assert(watched < client->watched + count);
        tide_redis_connection_serve(each, watched++->revents & ~POLLOUT, client->now_ms);
    }
    destroy_failed_connections(client);
}

void tide_redis_client_poll(tide_redis_client *client, int timeout_ms, bool (*step)(void *), void *data)
{
    int64_t deadline_ms = tide_redis_client_tick(client) + timeout_ms;
    bool done = step(data) || client->woken;
    do {
        tide_redis_client_wait(client, done ? 0 : deadline_ms);
        done |= step(data);
        done |= tide_wakeup_wait(client->wakeup, 0) || client->woken;
    } while (!done && client->now_ms < deadline_ms);
    client->woken = false;
    tide_redis_client_flush(client);
}

void tide_redis_client_half_close(tide_redis_client *client, size_t index)
{
    for (tide_redis_connection *each = client->connections; each; each = each->next)
        if (each->index == index)
            tide_redis_connection_half_close(each);
}
