/* Reading from the in-process broker. */
#include "memory/broker.h"

#include <assert.h>
#include <stdlib.h>
#include <tidemill/sys/support.h>

typedef struct subscription {
    tide_partition partition;
    memory_topic *topic;
    memory_group *group;
    uint64_t end; /* where a sweep stops */
    size_t in_flight;
    struct subscription *next;
} subscription;

struct memory_source {
    memory_broker *broker;
    const tide_source_options *options;
    tide_source_host *host;
    subscription *subscriptions;
    size_t subscription_count;
    bool connected;
    tide_wakeup *wakeup;
    memory_source *next;
};

static bool subscribe(memory_source *source, memory_topic *topic)
{
    const tide_source_options *options = source->options;
    for (const subscription *known = source->subscriptions; known; known = known->next)
        if (known->topic == topic)
            return true;
    if (!tide_source_reads(options, topic->partition.source))
        return true;
    subscription *added = malloc(sizeof *added);
    const char *name = options->mode == TIDE_READ_OBSERVE ? NULL : options->group;
    memory_group *group =
        added ? tide_memory_group(topic, name, options->mode, !options->start_at_latest) : NULL;
    if (!group) {
        free(added);
        return false;
    }
    *added = (subscription){.partition.source = topic->partition.source,
                            .topic = topic,
                            .group = group,
                            .end = options->mode == TIDE_READ_SWEEP ? topic->end : UINT64_MAX,
                            .next = source->subscriptions};
    source->subscriptions = added;
    source->subscription_count++;
    return true;
}

bool tide_memory_sources_subscribe(memory_broker *broker, memory_topic *topic)
{
    for (memory_source *source = broker->sources; source; source = source->next)
        if (!subscribe(source, topic))
            return false;
    return true;
}

void tide_memory_sources_wake(memory_broker *broker)
{
    for (memory_source *source = broker->sources; source; source = source->next)
        tide_wakeup_signal(source->wakeup);
}

static tide_status close_source(void *self, int64_t deadline_ms, tide_error *error)
{
    (void)deadline_ms;
    (void)error;
    memory_source *source = self;
    memory_broker *broker = source->broker;
    pthread_mutex_lock(&broker->lock);
    memory_source **link = &broker->sources;
    while (*link != source)
        link = &(*link)->next;
    *link = source->next;
    while (source->subscriptions) {
        subscription *left = source->subscriptions;
        source->subscriptions = left->next;
        if (left->group->owner == source) {
            left->group->owner = NULL;
            source->host->released(source->host, &left->partition);
        }
        if (!left->group->name)
            tide_memory_group_remove(left->topic, left->group);
        free(left);
    }
    tide_memory_sources_wake(broker);
    pthread_mutex_unlock(&broker->lock);
    tide_wakeup_destroy(source->wakeup);
    free(source);
    return TIDE_OK;
}

/* The groups exist from here on, so that what is published before the first poll waits for them. */
static tide_status open_source(void *connection, const tide_source_options *options, tide_source_host *host,
                               void **self, tide_error *error)
{
    memory_broker *broker = connection;
    memory_source *source = malloc(sizeof *source);
    if (!source)
        return tide_error_no_memory(error);
    *source = (memory_source){.broker = broker, .options = options, .host = host};
    tide_status status = tide_wakeup_create(&source->wakeup, error);
    if (status != TIDE_OK) {
        free(source);
        return status;
    }
    pthread_mutex_lock(&broker->lock);
    source->next = broker->sources;
    broker->sources = source;
    bool ok = true;
    for (size_t i = 0; ok && i < options->source_count; i++)
        ok = options->sources[i][0] == '^' || tide_memory_topic(broker, options->sources[i]);
    for (memory_topic *topic = broker->topics; ok && topic; topic = topic->next)
        ok = subscribe(source, topic);
    pthread_mutex_unlock(&broker->lock);
    if (!ok) {
        close_source(source, 0, NULL);
        return tide_error_no_memory(error);
    }
    *self = source;
    return TIDE_OK;
}

static bool has_unread(const subscription *subscribed)
{
    const memory_item *item = subscribed->group->unread;
    return item && item->entry->message.position.major < subscribed->end;
}

/* Each topic may fill only its share of the window. */
static size_t deliver_from(memory_source *source, subscription *subscribed, tide_room *room)
{
    memory_group *group = subscribed->group;
    size_t share =
        (source->options->max_in_flight + source->subscription_count - 1) / source->subscription_count;
    size_t delivered = 0;
    while (room->messages > 0 && room->bytes > 0 && subscribed->in_flight < share && has_unread(subscribed)) {
        tide_message *message = source->host->deliver(source->host);
        if (!message)
            break;
        memory_item *item = group->unread;
        *message = item->entry->message;
        message->partition = &subscribed->partition;
        message->receipt = (uintptr_t)item;
        group->unread = item->next;
        subscribed->in_flight++;
        delivered++;
        size_t size = tide_message_size(message);
        room->messages--;
        room->bytes -= size < room->bytes ? size : room->bytes;
    }
    return delivered;
}

/* Moves the first topic to the end, so that topics are served in turn. */
static void rotate(memory_source *source)
{
    subscription *first = source->subscriptions;
    subscription **end = &source->subscriptions;
    for (*end = first->next; *end; end = &(*end)->next)
        continue;
    *end = first;
    first->next = NULL;
}

static size_t deliver(memory_source *source, tide_room room)
{
    size_t delivered = 0;
    pthread_mutex_lock(&source->broker->lock);
    for (subscription *subscribed = source->subscriptions; subscribed; subscribed = subscribed->next) {
        memory_group *group = subscribed->group;
        if (!group->owner) {
            group->owner = source;
            group->unread = group->unfinished.first;
            source->host->assigned(source->host, &subscribed->partition);
        }
        if (group->owner != source)
            continue;
        delivered += deliver_from(source, subscribed, &room);
        source->host->lag(source->host, &subscribed->partition, (int64_t)group->unfinished.count);
    }
    if (delivered > 0)
        rotate(source);
    pthread_mutex_unlock(&source->broker->lock);
    return delivered;
}

static tide_status poll_source(void *self, tide_room room, int timeout_ms, tide_error *error)
{
    (void)error;
    memory_source *source = self;
    if (!source->connected)
        source->host->connectivity(source->host, NULL);
    source->connected = true;

    if (deliver(source, room) == 0) {
        tide_wakeup_wait(source->wakeup, timeout_ms);
        deliver(source, room);
    }
    return TIDE_OK;
}

static void wake_source(void *self)
{
    memory_source *source = self;
    tide_wakeup_signal(source->wakeup);
}

static void settle(memory_source *source, tide_message *const *messages, size_t count, bool finished)
{
    pthread_mutex_lock(&source->broker->lock);
    for (size_t i = 0; i < count; i++) {
        subscription *subscribed = (subscription *)messages[i]->partition;
        assert(subscribed->in_flight > 0 && subscribed->group->owner == source);
        subscribed->in_flight--;
        memory_item *item = (memory_item *)(uintptr_t)messages[i]->receipt;
        assert(item != subscribed->group->unread);
        if (finished)
            tide_memory_queue_remove(&subscribed->group->unfinished, item);
    }
    pthread_mutex_unlock(&source->broker->lock);
}

static void acknowledge(void *self, tide_message *const *messages, size_t count)
{
    settle(self, messages, count, true);
}

static void abandon(void *self, tide_message *const *messages, size_t count)
{
    settle(self, messages, count, false);
}

/* An entry is the broker's only copy, so it stays until it is acknowledged. */
static void unpin(void *self, tide_message *message)
{
    (void)self;
    message->buffer = NULL;
}

static bool caught_up(void *self)
{
    memory_source *source = self;
    pthread_mutex_lock(&source->broker->lock);
    bool done = true;
    for (const subscription *subscribed = source->subscriptions; subscribed; subscribed = subscribed->next) {
        const memory_group *group = subscribed->group;
        bool sweeping = group->mode != TIDE_READ_GROUP && group->owner == source;
        done &= sweeping ? !has_unread(subscribed) : group->unfinished.count == 0;
    }
    pthread_mutex_unlock(&source->broker->lock);
    return done;
}

const tide_source_ops tide_memory_source_ops = {.open = open_source,
                                                .poll = poll_source,
                                                .wake = wake_source,
                                                .acknowledge = acknowledge,
                                                .abandon = abandon,
                                                .unpin = unpin,
                                                .caught_up = caught_up,
                                                .close = close_source};
