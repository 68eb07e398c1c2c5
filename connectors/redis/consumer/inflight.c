/* Keeps entries in one array, whose slots are used again and again. */
#include "redis/consumer/inflight.h"

#include "redis/client/text.h"

#include <stdlib.h>

static bool grow(tide_redis_ledger *ledger)
{
    if (ledger->capacity > UINT32_MAX / 2)
        return false;
    uint32_t capacity = ledger->capacity + ledger->capacity / 2 + 16;
    tide_redis_slot *slots = realloc(ledger->slots, capacity * sizeof *slots);
    if (!slots)
        return false;
    ledger->slots = slots;
    memset(slots + ledger->capacity, 0, (capacity - ledger->capacity) * sizeof *slots);
    while (ledger->capacity < capacity)
        tide_redis_ledger_forget(ledger, ledger->capacity++);
    return true;
}

bool tide_redis_ledger_admit(tide_redis_ledger *ledger, const tide_redis_slot *entry)
{
    if (ledger->free.count == 0 && !grow(ledger))
        return false;
    uint32_t index = tide_redis_queue_pop(ledger, &ledger->free);
    ledger->slots[index] = *entry;
    ledger->slots[index].state = TIDE_REDIS_SLOT_READY;
    ledger->bytes += entry->size;
    tide_redis_queue_push(ledger, &ledger->ready, index);
    return true;
}

void tide_redis_ledger_abandon_ready(tide_redis_ledger *ledger)
{
    while (ledger->ready.count > 0) {
        tide_redis_slot *slot = &ledger->slots[tide_redis_queue_pop(ledger, &ledger->ready)];
        tide_redis_reply_release(slot->reply);
        slot->state = TIDE_REDIS_SLOT_ABANDONED;
        ledger->bytes -= slot->size;
    }
}

size_t tide_redis_ledger_forget_abandoned(tide_redis_ledger *ledger)
{
    size_t deleted = 0;
    for (uint32_t i = 0; i < ledger->capacity; i++) {
        if (ledger->slots[i].state == TIDE_REDIS_SLOT_ABANDONED) {
            deleted += ledger->slots[i].deleted;
            tide_redis_ledger_forget(ledger, i);
        }
    }
    return deleted;
}

void tide_redis_ledger_orphan_all(tide_redis_ledger *ledger)
{
    while (ledger->finished.count > 0)
        tide_redis_ledger_forget(ledger, tide_redis_queue_pop(ledger, &ledger->finished));
    for (uint32_t i = 0; i < ledger->capacity; i++)
        ledger->slots[i].orphaned = true;
}

void tide_redis_ledger_orphan_from(tide_redis_ledger *ledger, tide_position first)
{
    for (uint32_t i = 0; i < ledger->capacity; i++)
        if (tide_redis_id_compare(ledger->slots[i].id, first) >= 0)
            ledger->slots[i].orphaned = true;
}

int64_t tide_redis_ledger_stalest_ms(const tide_redis_ledger *ledger)
{
    int64_t stalest_ms = INT64_MAX;
    for (uint32_t i = 0; i < ledger->capacity; i++)
        if (tide_redis_slot_is_held(&ledger->slots[i]) && ledger->slots[i].fresh_ms < stalest_ms)
            stalest_ms = ledger->slots[i].fresh_ms;
    return stalest_ms;
}

static int compare_ids(const void *left, const void *right)
{
    return tide_redis_id_compare(*(const tide_position *)left, *(const tide_position *)right);
}

bool tide_redis_ledger_list(const tide_redis_ledger *ledger, tide_position first, tide_position last,
                            tide_redis_id_set *set)
{
    *set = (tide_redis_id_set){.ids = malloc((ledger->capacity - ledger->free.count + 1) * sizeof *set->ids)};
    if (!set->ids)
        return false;
    for (uint32_t i = 0; i < ledger->capacity; i++) {
        const tide_redis_slot *slot = &ledger->slots[i];
        if (slot->state != TIDE_REDIS_SLOT_FREE && !slot->orphaned &&
            tide_redis_id_compare(slot->id, first) >= 0 && tide_redis_id_compare(slot->id, last) <= 0)
            set->ids[set->count++] = slot->id;
    }
    qsort(set->ids, set->count, sizeof *set->ids, compare_ids);
    return true;
}

bool tide_redis_id_set_has(const tide_redis_id_set *set, tide_position id)
{
    return bsearch(&id, set->ids, set->count, sizeof *set->ids, compare_ids) != NULL;
}

void tide_redis_ledger_free(tide_redis_ledger *ledger)
{
    tide_redis_ledger_abandon_ready(ledger);
    free(ledger->slots);
}
