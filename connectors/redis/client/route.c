/* Follows redirections and failovers, and backs off. */
#include "redis/client/route.h"

#include <tidemill/sys/support.h>

enum {
    FIRST_BACKOFF_MS = 50,
    MAX_BACKOFF_MS = 2000,
    FREE_REDIRECTS = 3,       /* in a row, before the route backs off */
    DISCOVERY_PAUSE_MS = 100, /* the least time between two queries for the topology */
    SENTINEL_CHECK_MS = 1000,
    SUCCESSES_TO_GROW = 16,
};

void tide_redis_route_init(tide_redis_route *route, tide_redis_client *client, tide_bytes key)
{
    *route = (tide_redis_route){
        .client = client, .slot = tide_redis_slot_of(key), .connection_index = TIDE_REDIS_SHARED_INDEX};
}

/* Before Redis 7, the error that a script meets comes behind one or more of "@user_script: 1: ". */
static tide_bytes without_script_prefix(tide_bytes text)
{
    const tide_bytes marker = TIDE_REDIS_TEXT("@user_script:");
    if (!text.data || !tide_redis_starts_with(text, TIDE_REDIS_TEXT("ERR Error running script")))
        return text;
    const char *end = (const char *)text.data + text.size;
    for (const char *next; (next = memmem(text.data, text.size, marker.data, marker.size));) {
        for (next += marker.size; next < end && strchr(" 0123456789:-", *next);)
            next++;
        text = (tide_bytes){next, (size_t)(end - next)};
    }
    return text;
}

tide_bytes tide_redis_call_error(const tide_redis_call *call)
{
    if (!call->reply)
        return (tide_bytes){0};
    return without_script_prefix(tide_redis_text_at(call->reply, call->reply->first_error));
}

bool tide_redis_call_has_error(const tide_redis_call *call, const char *word)
{
    tide_bytes text = tide_redis_call_error(call);
    size_t size = strlen(word);
    return text.data && tide_redis_starts_with(text, (tide_bytes){word, size}) &&
           (text.size == size || ((const char *)text.data)[size] == ' ');
}

static void back_off(tide_redis_client *client, tide_redis_route *route)
{
    route->failing = true;
    route->retry_ms =
        client->now_ms + tide_backoff_ms(FIRST_BACKOFF_MS, MAX_BACKOFF_MS, route->failures, &client->random);
}

static bool is_denial(const tide_redis_call *call)
{
    return tide_redis_call_has_error(call, "NOPERM") || tide_redis_call_has_error(call, "ERR ACL failure") ||
           tide_redis_call_has_error(call, "ERR The user executing") ||
           tide_redis_call_has_error(call, "The user executing");
}

bool tide_redis_call_may_be_too_large(const tide_redis_call *call)
{
    if (call->failure)
        return call->connection->closed_by_peer;
    return tide_redis_call_has_error(call, "ERR") && !is_denial(call) &&
           !tide_redis_call_has_error(call, "ERR unknown command");
}

static void count_failure(tide_redis_route *route, const tide_redis_call *call)
{
    route->failures += route->failures < UINT32_MAX;
    if (call->failure) {
        route->last_error = *call->failure;
        return;
    }
    tide_bytes text = tide_redis_call_error(call);
    bool denied = is_denial(call);
    tide_error_set(&route->last_error, TIDE_FAILED, denied ? "broker.denied" : "broker.unavailable", "%.*s%s",
                   (int)text.size, (const char *)text.data,
                   denied ? "; the manual's page on Redis lists what the user's ACL must allow" : "");
    tide_redis_connection_explain(call->connection, &route->last_error, &route->last_error);
}

static void recover(tide_redis_route *route)
{
    route->failures = 0;
    route->failing = false;
}

static void discover_soon(tide_redis_client *client)
{
    client->discover_ms = client->discovered_ms + DISCOVERY_PAUSE_MS;
}

/* Fails the connections to a server, except the one for discovery. */
static void disconnect_from(tide_redis_client *client, const tide_redis_address *address, const char *reason)
{
    for (tide_redis_connection *each = client->connections; each; each = each->next)
        if (each->index != TIDE_REDIS_DISCOVERY_INDEX && tide_redis_address_equal(&each->address, address))
            tide_redis_connection_fail(each, "broker.unavailable", "%s", reason);
}

static void follow_new_primary(tide_redis_client *client)
{
    const tide_redis_address *primary = client->topology.nodes;
    for (const tide_redis_connection *each = client->connections; each; each = each->next)
        if (each->index != TIDE_REDIS_DISCOVERY_INDEX && !tide_redis_address_equal(&each->address, primary))
            disconnect_from(client, &each->address, "the sentinels have chosen another primary");
}

static void on_discovered(const tide_redis_call *call)
{
    tide_redis_client *client = call->data;
    tide_redis_route *discovery = &client->discovery;
    client->discovering = false;
    client->discovered_ms = client->now_ms;

    if (call->failure || tide_redis_call_error(call).data) {
        count_failure(discovery, call);
    } else if (tide_redis_topology_update(&client->topology, &call->connection->address, call->reply,
                                          &discovery->last_error) != TIDE_OK) {
        discovery->failures++;
        tide_redis_connection_explain(call->connection, &discovery->last_error, &discovery->last_error);
    } else {
        recover(discovery);
        /* A primary that was replaced goes on accepting writes for a while, and then drops them. */
        bool through_sentinels = client->topology.deployment == TIDE_REDIS_SENTINEL;
        client->discover_ms = through_sentinels ? client->now_ms + SENTINEL_CHECK_MS : INT64_MAX;
        if (through_sentinels)
            follow_new_primary(client);
        return;
    }
    client->topology.seed_node++;
    if (discovery->failures >= client->settings->seed_count)
        back_off(client, discovery);
}

void tide_redis_discover(tide_redis_client *client)
{
    if (client->topology.deployment == TIDE_REDIS_SINGLE || client->discovering ||
        !tide_redis_due(client, client->discover_ms) || !tide_redis_due(client, client->discovery.retry_ms))
        return;
    const tide_redis_address *seed_node = tide_redis_topology_seed_node(&client->topology);
    tide_redis_call *call =
        tide_redis_client_call(client, seed_node, TIDE_REDIS_DISCOVERY_INDEX, on_discovered, client);
    if (!call)
        return;
    tide_redis_topology_write_query(&client->topology, call->out);
    client->discovering = true;
}

static void await_owner(tide_redis_client *client, tide_redis_route *route)
{
    if (client->discovery.failing) {
        route->last_error = client->discovery.last_error;
        route->failing = true;
    } else if (client->discover_ms == INT64_MAX && client->discovered_ms >= route->retry_ms &&
               route->failures++) {
        tide_error_set(&route->last_error, TIDE_FAILED, "broker.unavailable", "no node of %s serves slot %u",
                       client->settings->url->redacted, route->slot);
        back_off(client, route);
    }
    discover_soon(client);
    tide_redis_discover(client);
}

tide_redis_call *tide_redis_route_call(tide_redis_route *route, tide_redis_handler *handler, void *data)
{
    tide_redis_client *client = route->client;
    tide_redis_discover(client);
    if (!tide_redis_due(client, route->retry_ms))
        return NULL;
    const tide_redis_address *address =
        route->asking ? &route->ask_target : tide_redis_topology_owner(&client->topology, route->slot);
    if (!address) {
        await_owner(client, route);
        return NULL;
    }

    tide_redis_call *call = tide_redis_client_call(client, address, route->connection_index, handler, data);
    if (!call) {
        tide_error_no_memory(&route->last_error);
        route->failures++;
        back_off(client, route);
        (void)tide_redis_due(client, route->retry_ms);
        return NULL;
    }
    call->route = route;
    call->open_calls = &route->open_calls;
    route->open_calls++;
    if (route->asking) {
        tide_redis_command(call->out, 0, "ASKING");
        call->ignored = 1;
    }
    return call;
}

/* Follows MOVED or ASK. Returns whether the call is worth repeating at once. */
static bool follow_redirect(tide_redis_client *client, tide_redis_route *route, const tide_redis_call *call)
{
    bool moved = tide_redis_call_has_error(call, "MOVED");
    if (!moved && !tide_redis_call_has_error(call, "ASK"))
        return tide_redis_call_has_error(call, "UNBLOCKED") ||
               (route->transient_error && tide_redis_call_has_error(call, route->transient_error));

    tide_redis_address target;
    if (!tide_redis_parse_redirect(tide_redis_call_error(call), &call->connection->address, &target))
        return false;
    route->asking = !moved;
    route->ask_target = target;
    if (moved)
        discover_soon(client);
    return !moved || tide_redis_topology_move(&client->topology, route->slot, &target);
}

static bool server_is_unavailable(const tide_redis_call *call)
{
    static const char *const words[] = {"READONLY", "LOADING", "MASTERDOWN", "CLUSTERDOWN", "NOAUTH"};
    for (size_t i = 0; i < sizeof words / sizeof *words; i++)
        if (tide_redis_call_has_error(call, words[i]))
            return true;
    return false;
}

/* The next connection may lead elsewhere: through a proxy, a name, another sentinel or a new slot map. */
static void rediscover(tide_redis_client *client, tide_redis_route *route, const tide_redis_call *call)
{
    route->asking = false;
    client->topology.seed_node += !client->discovering;
    discover_soon(client);
    if (client->topology.deployment == TIDE_REDIS_SENTINEL)
        client->topology.node_count = 0;
    if (!call->failure) {
        tide_error reason;
        tide_bytes text = tide_redis_call_error(call);
        tide_error_set(&reason, TIDE_FAILED, "", "%.*s", (int)text.size, (const char *)text.data);
        disconnect_from(client, &call->connection->address, reason.message);
    }
}

static void raise_limit(tide_redis_route *route, const tide_redis_call *call)
{
    if (route->limit > 0 && call->item_count >= route->limit && ++route->successes % SUCCESSES_TO_GROW == 0)
        route->limit *= 2;
}

/* Returns whether the next call will be smaller. */
static bool lower_limit(tide_redis_route *route, const tide_redis_call *call)
{
    if (call->item_count <= 1 || !tide_redis_call_may_be_too_large(call))
        return false;
    route->limit = call->item_count / 2;
    route->successes = 0;
    return true;
}

/* Whether an EVALSHA failed where EVAL may work. ACLs that were written for version 1.0 allow only EVAL. */
static bool needs_eval(tide_redis_route *route, const tide_redis_call *call)
{
    if (!call->evalsha || call->failure)
        return false;
    route->evalsha_denied =
        tide_redis_call_has_error(call, "NOPERM") || tide_redis_call_has_error(call, "ERR unknown command");
    return route->evalsha_denied || tide_redis_call_has_error(call, "NOSCRIPT");
}

bool tide_redis_call_succeeded(const tide_redis_call *call)
{
    tide_redis_route *route = call->route;
    tide_redis_client *client = route->client;
    if (!call->failure && call->reply->first_error == SIZE_MAX) {
        recover(route);
        raise_limit(route, call);
        return true;
    }
    route->cached_scripts = 0;
    if ((call->failure && call->connection->half_closed) || needs_eval(route, call))
        return false;
    if (lower_limit(route, call) && !call->failure)
        return false;

    count_failure(route, call);
    if (call->failure || server_is_unavailable(call))
        rediscover(client, route, call);
    else if (follow_redirect(client, route, call) && route->failures <= FREE_REDIRECTS)
        return false;
    back_off(client, route);
    return false;
}
