/* Which server has which key: the one in the URL, the primary that the sentinels name, or a slot's owner. */
#ifndef TIDE_REDIS_CLIENT_TOPOLOGY_H
#define TIDE_REDIS_CLIENT_TOPOLOGY_H

#include "redis/client/command.h"
#include "redis/client/reply.h"
#include "redis/client/settings.h"

enum {
    TIDE_REDIS_SLOT_COUNT = 16384
};

typedef struct tide_redis_topology {
    const tide_redis_settings *settings;
    tide_redis_deployment deployment; /* a single server turns out to be a cluster when it redirects */
    tide_redis_address *nodes;        /* a cluster's, or the primary; none until they are known */
    size_t node_count;
    uint16_t *owners; /* for each slot, its node's index plus 1; 0 while nobody serves it */
    size_t seed_node; /* whose turn it is to be asked, among the seeds and a cluster's nodes */
} tide_redis_topology;

void tide_redis_topology_free(tide_redis_topology *topology);

uint16_t tide_redis_slot_of(tide_bytes key);

/* NULL while it is not known. Valid until the topology next changes. */
const tide_redis_address *tide_redis_topology_owner(const tide_redis_topology *topology, uint16_t slot);

/* Which server to ask for the topology, and the command that asks. */
const tide_redis_address *tide_redis_topology_seed_node(const tide_redis_topology *topology);
void tide_redis_topology_write_query(const tide_redis_topology *topology, tide_redis_output *out);

/* Takes in the answer that `seed_node` gave. */
tide_status tide_redis_topology_update(tide_redis_topology *topology, const tide_redis_address *seed_node,
                                       const tide_redis_reply *reply, tide_error *error);

/* Notes that a slot has moved; false when memory runs out. */
bool tide_redis_topology_move(tide_redis_topology *topology, uint16_t slot, const tide_redis_address *owner);

/* Reads the target of a MOVED or ASK error that `sender` gave. */
bool tide_redis_parse_redirect(tide_bytes error, const tide_redis_address *sender,
                               tide_redis_address *target);

#endif
