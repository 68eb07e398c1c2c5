/* Keeps entries in one array, whose elements are reused. */
#include "redis/consumer/inflight.h"

#include <assert.h>
#include <stdlib.h>

static bool grow(tide_redis_inflight *inflight)
{
    if (inflight->capacity > UINT32_MAX / 2)
        return false;
    uint32_t capacity = inflight->capacity + inflight->capacity / 2 + 16;
    tide_redis_inflight_entry *entries = realloc(inflight->entries, capacity * sizeof *entries);
    if (!entries)
        return false;
    inflight->entries = entries;
    memset(entries + inflight->capacity, 0, (capacity - inflight->capacity) * sizeof *entries);
    while (inflight->capacity < capacity)
        tide_redis_inflight_remove(inflight, inflight->capacity++);
    return true;
}

bool tide_redis_inflight_add(tide_redis_inflight *inflight, const tide_redis_inflight_entry *added)
{
    if (inflight->free.count == 0 && !grow(inflight))
        return false;
    uint32_t index = tide_redis_queue_pop(inflight, &inflight->free);
    assert(inflight->entries[index].state == TIDE_REDIS_ENTRY_FREE);
    assert(added->reply->references > 0);
    inflight->entries[index] = *added;
    inflight->entries[index].state = TIDE_REDIS_ENTRY_READY;
    inflight->bytes += added->size;
    if (added->renewed_ms < inflight->oldest_ms)
        inflight->oldest_ms = added->renewed_ms;
    tide_redis_queue_push(inflight, &inflight->ready, index);
    return true;
}

void tide_redis_inflight_abandon_ready(tide_redis_inflight *inflight)
{
    while (inflight->ready.count > 0) {
        tide_redis_inflight_entry *entry =
            &inflight->entries[tide_redis_queue_pop(inflight, &inflight->ready)];
        assert(entry->state == TIDE_REDIS_ENTRY_READY && inflight->bytes >= entry->size);
        tide_redis_reply_release(entry->reply);
        entry->state = TIDE_REDIS_ENTRY_ABANDONED;
        inflight->bytes -= entry->size;
    }
}

size_t tide_redis_inflight_remove_abandoned(tide_redis_inflight *inflight)
{
    size_t deleted = 0;
    for (uint32_t i = 0; i < inflight->capacity; i++) {
        if (inflight->entries[i].state == TIDE_REDIS_ENTRY_ABANDONED) {
            deleted += inflight->entries[i].deleted;
            tide_redis_inflight_remove(inflight, i);
        }
    }
    return deleted;
}

void tide_redis_inflight_orphan_all(tide_redis_inflight *inflight)
{
    while (inflight->finished.count > 0)
        tide_redis_inflight_remove(inflight, tide_redis_queue_pop(inflight, &inflight->finished));
    for (uint32_t i = 0; i < inflight->capacity; i++)
        inflight->entries[i].orphaned = true;
}

void tide_redis_inflight_orphan_from(tide_redis_inflight *inflight, tide_position first)
{
    for (uint32_t i = 0; i < inflight->capacity; i++)
        if (tide_redis_id_compare(inflight->entries[i].id, first) >= 0)
            inflight->entries[i].orphaned = true;
}

void tide_redis_inflight_update_oldest(tide_redis_inflight *inflight)
{
    int64_t oldest_ms = INT64_MAX;
    for (uint32_t i = 0; i < inflight->capacity; i++)
        if (tide_redis_entry_is_held(&inflight->entries[i]) && inflight->entries[i].renewed_ms < oldest_ms)
            oldest_ms = inflight->entries[i].renewed_ms;
    inflight->oldest_ms = oldest_ms;
}

static int compare_ids(const void *left, const void *right)
{
    return tide_redis_id_compare(*(const tide_position *)left, *(const tide_position *)right);
}

bool tide_redis_inflight_list(const tide_redis_inflight *inflight, tide_position first, tide_position last,
                              tide_redis_id_set *set)
{
    *set = (tide_redis_id_set){
        .ids = malloc((inflight->capacity - inflight->free.count + 1) * sizeof *set->ids)};
    if (!set->ids)
        return false;
    for (uint32_t i = 0; i < inflight->capacity; i++) {
        const tide_redis_inflight_entry *entry = &inflight->entries[i];
        if (entry->state != TIDE_REDIS_ENTRY_FREE && !entry->orphaned &&
            tide_redis_id_compare(entry->id, first) >= 0 && tide_redis_id_compare(entry->id, last) <= 0)
            set->ids[set->count++] = entry->id;
    }
    qsort(set->ids, set->count, sizeof *set->ids, compare_ids);
    return true;
}

bool tide_redis_id_set_has(const tide_redis_id_set *set, tide_position id)
{
    return bsearch(&id, set->ids, set->count, sizeof *set->ids, compare_ids) != NULL;
}

void tide_redis_inflight_free(tide_redis_inflight *inflight)
{
    tide_redis_inflight_abandon_ready(inflight);
    assert(inflight->delivered == 0 && inflight->bytes == 0);
    free(inflight->entries);
}
