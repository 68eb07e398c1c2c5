/* The event emitter. Listeners run outside its lock, so they may subscribe, unsubscribe and emit. */
#include "app/essentials.h"

#include <stdlib.h>

typedef struct entry {
    tide_subscription id;
    char *event;
    tide_emitter_listener *listener;
    void *data;
    bool once;
} entry;

struct tide_emitter {
    pthread_mutex_t lock;
    TIDE_ARRAY(entry) subscribers; /* by rising id */
    tide_subscription last_id;
};

tide_emitter *tide_emitter_create(void)
{
    tide_emitter *emitter = malloc(sizeof *emitter);
    if (emitter)
        *emitter = (tide_emitter){.lock = PTHREAD_MUTEX_INITIALIZER};
    return emitter;
}

void tide_emitter_destroy(tide_emitter *emitter)
{
    if (!emitter)
        return;
    for (size_t i = 0; i < emitter->subscribers.count; i++)
        free(emitter->subscribers.items[i].event);
    free(emitter->subscribers.items);
    pthread_mutex_destroy(&emitter->lock);
    free(emitter);
}

static tide_subscription subscribe(tide_emitter *emitter, const char *event, entry added)
{
    if (!event || !added.listener || !(added.event = strdup(event)))
        return 0;
    pthread_mutex_lock(&emitter->lock);
    added.id = ++emitter->last_id;
    bool kept = tide_array_push(&emitter->subscribers, added);
    pthread_mutex_unlock(&emitter->lock);
    if (!kept)
        free(added.event);
    return kept ? added.id : 0;
}

tide_subscription tide_emitter_on(tide_emitter *emitter, const char *event, tide_emitter_listener *listener,
                                  void *data)
{
    return subscribe(emitter, event, (entry){.listener = listener, .data = data});
}

tide_subscription tide_emitter_once(tide_emitter *emitter, const char *event, tide_emitter_listener *listener,
                                    void *data)
{
    return subscribe(emitter, event, (entry){.listener = listener, .data = data, .once = true});
}

static size_t first_from(const tide_emitter *emitter, tide_subscription id)
{
    size_t low = 0;
    size_t high = emitter->subscribers.count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (emitter->subscribers.items[middle].id < id)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static void remove_at(tide_emitter *emitter, size_t index)
{
    entry *gone = &emitter->subscribers.items[index];
    free(gone->event);
    memmove(gone, gone + 1, (--emitter->subscribers.count - index) * sizeof *gone);
}

bool tide_emitter_off(tide_emitter *emitter, tide_subscription subscription)
{
    pthread_mutex_lock(&emitter->lock);
    size_t index = first_from(emitter, subscription);
    bool found = index < emitter->subscribers.count && emitter->subscribers.items[index].id == subscription;
    if (found)
        remove_at(emitter, index);
    pthread_mutex_unlock(&emitter->lock);
    return found;
}

size_t tide_emitter_emit(tide_emitter *emitter, const char *event, const void *detail)
{
    size_t called = 0;
    pthread_mutex_lock(&emitter->lock);
    tide_subscription newest = emitter->last_id;
    size_t index = 0;
    while (index < emitter->subscribers.count && emitter->subscribers.items[index].id <= newest) {
        entry next = emitter->subscribers.items[index];
        if (strcmp(next.event, event) != 0) {
            index++;
            continue;
        }
        if (next.once)
            remove_at(emitter, index);
        pthread_mutex_unlock(&emitter->lock);
        next.listener(event, detail, next.data);
        called++;
        pthread_mutex_lock(&emitter->lock);
        index = first_from(emitter, next.id + 1); /* the list may have changed */
    }
    pthread_mutex_unlock(&emitter->lock);
    return called;
}
