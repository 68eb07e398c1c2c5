/* The local mirror of this worker's pending entries in one stream, from read to XACK or hand-back. */
#ifndef TIDE_REDIS_CONSUMER_INFLIGHT_H
#define TIDE_REDIS_CONSUMER_INFLIGHT_H

#include "redis/client/reply.h"
#include "redis/formats/entry_id.h"

#include <assert.h>

typedef enum tide_redis_entry_state {
    TIDE_REDIS_ENTRY_FREE,
    TIDE_REDIS_ENTRY_READY,     /* waits for room in the host */
    TIDE_REDIS_ENTRY_DELIVERED, /* the host has it */
    TIDE_REDIS_ENTRY_FINISHED,  /* waits for its acknowledgement to be confirmed */
    TIDE_REDIS_ENTRY_ABANDONED, /* waits to be handed back */
} tide_redis_entry_state;

typedef struct tide_redis_inflight_entry {
    tide_position id;
    int64_t renewed_ms;      /* the server's idle time for it started no earlier */
    tide_redis_reply *reply; /* while it is ready */
    uint32_t fields;         /* their index in the reply */
    uint32_t next;           /* in its queue */
    uint32_t size;
    uint16_t redeliveries;
    uint8_t state;
    bool orphaned : 1; /* its group has vanished or gone back, and its id may be used again */
    bool deleted : 1;  /* the server has no copy any more */
} tide_redis_inflight_entry;

/* A queue of entries, by their indexes. `first` and `last` mean nothing while it is empty. */
typedef struct tide_redis_queue {
    uint32_t first;
    uint32_t last;
    size_t count;
} tide_redis_queue;

/* Starts out zeroed, except that `oldest_ms` is INT64_MAX. */
typedef struct tide_redis_inflight {
    tide_redis_inflight_entry *entries;
    uint32_t capacity;
    tide_redis_queue free;
    tide_redis_queue ready;
    tide_redis_queue finished;
    size_t delivered;
    size_t bytes;      /* of those that are ready or delivered */
    int64_t oldest_ms; /* no held entry has a lower `renewed_ms` */
} tide_redis_inflight;

static inline void tide_redis_queue_push(tide_redis_inflight *inflight, tide_redis_queue *queue,
                                         uint32_t index)
{
    assert(index < inflight->capacity && queue->count < inflight->capacity);
    if (queue->count++ == 0)
        queue->first = index;
    else
        inflight->entries[queue->last].next = index;
    queue->last = index;
}

static inline uint32_t tide_redis_queue_pop(const tide_redis_inflight *inflight, tide_redis_queue *queue)
{
    assert(queue->count > 0);
    uint32_t index = queue->first;
    queue->first = inflight->entries[index].next;
    queue->count--;
    return index;
}

static inline void tide_redis_inflight_remove(tide_redis_inflight *inflight, uint32_t index)
{
    assert(inflight->entries[index].state != TIDE_REDIS_ENTRY_READY);
    inflight->entries[index].state = TIDE_REDIS_ENTRY_FREE;
    tide_redis_queue_push(inflight, &inflight->free, index);
}

/* Queues a ready entry, which owns a reference to its reply. False when memory runs out. */
bool tide_redis_inflight_add(tide_redis_inflight *inflight, const tide_redis_inflight_entry *added);

/* Abandons the entries that are ready. */
void tide_redis_inflight_abandon_ready(tide_redis_inflight *inflight);

/* Removes the abandoned entries, and returns how many of them were deleted. */
size_t tide_redis_inflight_remove_abandoned(tide_redis_inflight *inflight);

/* The group is gone: the host may finish what it has, but none of it is acknowledged. */
void tide_redis_inflight_orphan_all(tide_redis_inflight *inflight);

/* The group has gone back to before this id, so an acknowledgement from there on could hit another entry. */
void tide_redis_inflight_orphan_from(tide_redis_inflight *inflight, tide_position first);

/* Whether the server must be kept from giving the entry to another worker. */
static inline bool tide_redis_entry_is_held(const tide_redis_inflight_entry *entry)
{
    return entry->state != TIDE_REDIS_ENTRY_FREE && entry->state != TIDE_REDIS_ENTRY_FINISHED &&
           !entry->orphaned && !entry->deleted;
}

/* Raises `oldest_ms` to its exact value, which is INT64_MAX if no entry is held. */
void tide_redis_inflight_update_oldest(tide_redis_inflight *inflight);

/* The ids in flight at one moment. The caller frees `ids`. */
typedef struct tide_redis_id_set {
    tide_position *ids;
    size_t count;
} tide_redis_id_set;

/* Those from `first` to `last`. False when memory runs out. */
bool tide_redis_inflight_list(const tide_redis_inflight *inflight, tide_position first, tide_position last,
                              tide_redis_id_set *set);
bool tide_redis_id_set_has(const tide_redis_id_set *set, tide_position id);

void tide_redis_inflight_free(tide_redis_inflight *inflight);

#endif
