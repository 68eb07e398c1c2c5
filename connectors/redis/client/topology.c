/* Reads what sentinels and cluster nodes say about where things are. */
#include "redis/client/topology.h"

#include <assert.h>
#include <stdlib.h>

enum {
    MAX_NODES = 4096
};

void tide_redis_topology_free(tide_redis_topology *topology)
{
    free(topology->nodes);
    free(topology->owners);
}

/* The key's hash tag, if it has one; else all of it. */
static tide_bytes hashed_part(tide_bytes key)
{
    const char *open = key.size ? memchr(key.data, '{', key.size) : NULL;
    if (!open)
        return key;
    tide_bytes rest = tide_redis_after(key, (size_t)(open + 1 - (const char *)key.data));
    const char *close = memchr(rest.data, '}', rest.size);
    return close && close > open + 1 ? (tide_bytes){rest.data, (size_t)(close - open - 1)} : key;
}

uint16_t tide_redis_slot_of(tide_bytes key)
{
    tide_bytes part = hashed_part(key);
    unsigned crc = 0; /* CRC-16/XMODEM */
    for (size_t i = 0; i < part.size; i++) {
        crc ^= (unsigned)((const uint8_t *)part.data)[i] << 8;
        for (int bit = 0; bit < 8; bit++)
            crc = crc & 0x8000 ? crc << 1 ^ 0x1021 : crc << 1;
    }
    return (uint16_t)(crc % TIDE_REDIS_SLOT_COUNT);
}

const tide_redis_address *tide_redis_topology_owner(const tide_redis_topology *topology, uint16_t slot)
{
    if (topology->deployment == TIDE_REDIS_SINGLE)
        return topology->settings->seeds;
    if (topology->deployment == TIDE_REDIS_SENTINEL)
        return topology->node_count ? topology->nodes : NULL;
    assert(!topology->owners || topology->owners[slot] <= topology->node_count);
    return topology->owners && topology->owners[slot] ? &topology->nodes[topology->owners[slot] - 1] : NULL;
}

const tide_redis_address *tide_redis_topology_seed_node(const tide_redis_topology *topology)
{
    size_t seeds = topology->settings->seed_count;
    size_t nodes = topology->deployment == TIDE_REDIS_CLUSTER ? topology->node_count : 0;
    size_t turn = topology->seed_node % (seeds + nodes);
    return turn < seeds ? &topology->settings->seeds[turn] : &topology->nodes[turn - seeds];
}

void tide_redis_topology_write_query(const tide_redis_topology *topology, tide_redis_output *out)
{
    if (topology->deployment == TIDE_REDIS_CLUSTER) {
        tide_redis_command(out, 0, "CLUSTER SLOTS");
        return;
    }
    tide_redis_command(out, 1, "SENTINEL get-master-addr-by-name");
    tide_redis_put(out, topology->settings->primary_name);
}

/* The node's index plus 1; 0 when there is no room for it. */
static uint16_t add_node(tide_redis_topology *topology, const tide_redis_address *address)
{
    for (size_t i = 0; i < topology->node_count; i++)
        if (tide_redis_address_equal(&topology->nodes[i], address))
            return (uint16_t)(i + 1);
    if (topology->node_count == MAX_NODES)
        return 0;
    tide_redis_address *nodes = realloc(topology->nodes, (topology->node_count + 1) * sizeof *nodes);
    if (!nodes)
        return 0;
    topology->nodes = nodes;
    nodes[topology->node_count++] = *address;
    return (uint16_t)topology->node_count;
}

/* A node that does not know its own host leaves it out: it is the one that was asked. */
static bool set_node(tide_redis_address *node, tide_bytes host, uint64_t port,
                     const tide_redis_address *asked)
{
    if (host.size == 0 || tide_bytes_equal(host, TIDE_REDIS_TEXT("?")))
        host = tide_text(asked->port ? asked->host : "localhost");
    return port > 0 && port <= UINT16_MAX && tide_redis_address_set(node, host, (uint16_t)port);
}

static tide_status read_primary(tide_redis_topology *topology, const tide_redis_address *seed_node,
                                const tide_redis_reply *reply, tide_error *error)
{
    tide_redis_address primary;
    uint64_t port = 0;
    tide_bytes name = topology->settings->primary_name;
    if (!tide_redis_parse_number(tide_redis_text_at(reply, 2), &port) ||
        !set_node(&primary, tide_redis_text_at(reply, 1), port, seed_node))
        return tide_error_set(error, TIDE_NOT_FOUND, "broker.unavailable",
                              "it knows no primary named \"%.*s\"", (int)name.size, (const char *)name.data);
    topology->node_count = 0;
    return add_node(topology, &primary) ? TIDE_OK : tide_error_no_memory(error);
}

/* A range is its first and last slot, its primary and then its replicas. */
static void read_slot_range(tide_redis_topology *topology, const tide_redis_address *seed_node,
                            const tide_redis_reply *reply, size_t index)
{
    uint64_t first = (uint64_t)tide_redis_integer_at(reply, index + 1);
    uint64_t last = (uint64_t)tide_redis_integer_at(reply, index + 2);
    size_t end = tide_redis_skip(reply, index);
    for (size_t at = index + 3; at < end; at = tide_redis_skip(reply, at)) {
        tide_redis_address address;
        uint64_t port = (uint64_t)tide_redis_integer_at(reply, at + 2);
        if (!set_node(&address, tide_redis_text_at(reply, at + 1), port, seed_node))
            continue;
        uint16_t node = add_node(topology, &address);
        for (uint64_t slot = first; at == index + 3 && slot <= last && slot < TIDE_REDIS_SLOT_COUNT; slot++)
            topology->owners[slot] = node;
    }
}

static bool become_cluster(tide_redis_topology *topology)
{
    if (!topology->owners && !(topology->owners = calloc(TIDE_REDIS_SLOT_COUNT, sizeof *topology->owners)))
        return false;
    topology->deployment = TIDE_REDIS_CLUSTER;
    return true;
}

tide_status tide_redis_topology_update(tide_redis_topology *topology, const tide_redis_address *seed_node,
                                       const tide_redis_reply *reply, tide_error *error)
{
    if (topology->deployment == TIDE_REDIS_SENTINEL)
        return read_primary(topology, seed_node, reply, error);
    if (tide_redis_length_at(reply, 0) == 0)
        return tide_error_set(error, TIDE_NOT_FOUND, "broker.unavailable", "the cluster serves no slots");
    if (!become_cluster(topology))
        return tide_error_no_memory(error);

    topology->node_count = 0;
    memset(topology->owners, 0, TIDE_REDIS_SLOT_COUNT * sizeof *topology->owners);
    for (size_t index = 1; index < reply->count; index = tide_redis_skip(reply, index))
        read_slot_range(topology, seed_node, reply, index);
    return TIDE_OK;
}

bool tide_redis_topology_move(tide_redis_topology *topology, uint16_t slot, const tide_redis_address *owner)
{
    if (topology->deployment == TIDE_REDIS_SENTINEL || !become_cluster(topology))
        return false;
    topology->owners[slot] = add_node(topology, owner);
    return topology->owners[slot] != 0;
}

bool tide_redis_parse_redirect(tide_bytes error, const tide_redis_address *sender, tide_redis_address *target)
{
    const char *space = memrchr(error.data, ' ', error.size);
    const char *colon = memrchr(error.data, ':', error.size);
    if (!space || !colon || colon < space)
        return false;
    uint64_t port = 0;
    tide_bytes digits = tide_redis_after(error, (size_t)(colon + 1 - (const char *)error.data));
    return tide_redis_parse_number(digits, &port) &&
           set_node(target, (tide_bytes){space + 1, (size_t)(colon - space - 1)}, port, sender);
}
