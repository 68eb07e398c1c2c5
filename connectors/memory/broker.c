/* Topics, groups and their queues. */
#include "memory/broker.h"

#include <assert.h>
#include <stdlib.h>
#include <tidemill/sys/support.h>

/* A topic that no group reads keeps its newest entry, and this much of those before it. */
enum {
    BACKLOG_SIZE = 64 << 20
};

static bool queue_add(memory_queue *queue, memory_entry *entry)
{
    memory_item *item = malloc(sizeof *item);
    if (!item)
        return false;
    *item = (memory_item){.entry = entry, .previous = queue->last};
    *(queue->last ? &queue->last->next : &queue->first) = item;
    queue->last = item;
    queue->count++;
    queue->size += entry->size;
    entry->references++;
    return true;
}

void tide_memory_entry_release(memory_entry *entry)
{
    assert(entry->references > 0);
    if (--entry->references == 0)
        free(entry);
}

void tide_memory_queue_remove(memory_queue *queue, memory_item *item)
{
    assert(queue->count > 0 && queue->size >= item->entry->size);
    assert(item->previous ? item->previous->next == item : queue->first == item);
    *(item->previous ? &item->previous->next : &queue->first) = item->next;
    *(item->next ? &item->next->previous : &queue->last) = item->previous;
    queue->count--;
    queue->size -= item->entry->size;
    tide_memory_entry_release(item->entry);
    free(item);
}

/* Removes the oldest entries until at most `size` bytes are left. */
static void queue_trim(memory_queue *queue, size_t size)
{
    for (memory_item *item = queue->first, *next; item && queue->size > size; item = next) {
        next = item->next;
        tide_memory_queue_remove(queue, item);
    }
}

void tide_memory_group_remove(memory_topic *topic, memory_group *group)
{
    assert(!group->owner);
    memory_group **link = &topic->groups;
    while (*link != group)
        link = &(*link)->next;
    *link = group->next;
    queue_trim(&group->unfinished, 0);
    free(group->name);
    free(group);
}

memory_group *tide_memory_group(memory_topic *topic, const char *name, tide_read_mode mode, bool from_start)
{
    for (memory_group *group = topic->groups; name && group; group = group->next)
        if (group->name && group->mode == mode && strcmp(group->name, name) == 0)
            return group;
    memory_group *group = malloc(sizeof *group);
    if (!group)
        return NULL;
    *group = (memory_group){.name = name ? strdup(name) : NULL, .mode = mode, .next = topic->groups};
    topic->groups = group;
    const memory_item *item = from_start ? topic->backlog.first : NULL;
    while (item && queue_add(&group->unfinished, item->entry))
        item = item->next;
    if (!item && (group->name || !name))
        return group;
    tide_memory_group_remove(topic, group);
    return NULL;
}

memory_topic *tide_memory_topic(memory_broker *broker, const char *name)
{
    for (memory_topic *topic = broker->topics; topic; topic = topic->next)
        if (strcmp(topic->partition.source, name) == 0)
            return topic;
    size_t name_size = strlen(name) + 1;
    memory_topic *topic = malloc(sizeof *topic + name_size);
    if (!topic)
        return NULL;
    *topic = (memory_topic){.partition.source = memcpy(topic + 1, name, name_size), .next = broker->topics};
    broker->topics = topic;
    return topic;
}

static memory_entry *entry_create(memory_topic *topic, const tide_record *record)
{
    tide_message message = {.partition = &topic->partition,
                            .position.major = topic->end,
                            .key = record->key,
                            .payload = record->payload,
                            .headers = record->headers,
                            .header_count = record->header_count,
                            .flags = record->flags,
                            .time_ms = record->time_ms != 0 ? record->time_ms : tide_wall_ms()};
    size_t size = sizeof(memory_entry) + tide_message_copy_size(&message);
    memory_entry *entry = malloc(size);
    if (!entry)
        return NULL;
    *entry = (memory_entry){.references = 1, .size = size, .message = message};
    tide_message_copy_bytes(&entry->message, entry + 1);
    return entry;
}

/* Adds the entry to every queue or to none. */
static bool distribute(memory_topic *topic, memory_entry *entry, bool to_backlog)
{
    memory_group *end = topic->groups;
    while (end && queue_add(&end->unfinished, entry))
        end = end->next;
    bool added = !end && (!to_backlog || queue_add(&topic->backlog, entry));
    for (memory_group *group = topic->groups; group != end; group = group->next)
        if (!added)
            tide_memory_queue_remove(&group->unfinished, group->unfinished.last);
        else if (!group->unread)
            group->unread = group->unfinished.last;
    return added;
}

static bool is_read(const memory_topic *topic)
{
    const memory_group *group = topic->groups;
    while (group && group->mode != TIDE_READ_GROUP)
        group = group->next;
    return group != NULL;
}

bool tide_memory_append(const memory_broker *broker, memory_topic *topic, const tide_record *record,
                        memory_entry **unread)
{
    bool shown = !is_read(topic) && broker->options->unread;
    bool kept = !is_read(topic) && !shown;
    queue_trim(&topic->backlog, BACKLOG_SIZE);
    memory_entry *entry = entry_create(topic, record);
    if (!entry || !distribute(topic, entry, kept)) {
        free(entry);
        return false;
    }
    topic->end++;
    if (shown)
        *unread = entry;
    else
        tide_memory_entry_release(entry);
    return true;
}

void tide_memory_topics_free(memory_broker *broker)
{
    while (broker->topics) {
        memory_topic *topic = broker->topics;
        broker->topics = topic->next;
        while (topic->groups)
            tide_memory_group_remove(topic, topic->groups);
        queue_trim(&topic->backlog, 0);
        free(topic);
    }
}
