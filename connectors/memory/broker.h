/* The in-process broker: topics of one partition, and a queue of unfinished entries for each group. */
#ifndef TIDE_MEMORY_BROKER_H
#define TIDE_MEMORY_BROKER_H

#include <tidemill/sys/connector.h>
#include <tidemill/sys/thread.h>

typedef struct memory_source memory_source;

/* One allocation, followed by its headers and bytes. It is reference-counted. */
typedef struct memory_entry {
    size_t references;
    size_t size;
    tide_message message;
} memory_entry;

typedef struct memory_item {
    memory_entry *entry;
    struct memory_item *previous;
    struct memory_item *next;
} memory_item;

typedef struct memory_queue {
    memory_item *first;
    memory_item *last;
    size_t count;
    size_t size;
} memory_queue;

typedef struct memory_group {
    char *name; /* NULL for an observer's, which ends with it */
    tide_read_mode mode;
    memory_queue unfinished;
    memory_source *owner; /* the one member that reads; the others stand by */
    memory_item *unread;  /* the first that the owner has not been given */
    struct memory_group *next;
} memory_group;

typedef struct memory_topic {
    tide_partition partition;
    uint64_t end;
    memory_queue backlog; /* entries published while no group read; new groups start with them */
    memory_group *groups;
    struct memory_topic *next;
} memory_topic;

typedef struct memory_broker {
    const tide_connection_options *options;
    pthread_mutex_t lock; /* for all of the broker, its sources included */
    memory_topic *topics;
    memory_source *sources;
} memory_broker;

extern const tide_source_ops tide_memory_source_ops;
extern const tide_sink_ops tide_memory_sink_ops;

/* Call only when nothing else uses the broker. */
void tide_memory_topics_free(memory_broker *broker);

/* The functions below require the broker's lock. NULL and false mean that memory ran out. */

/* Both create what is missing. A group without a name is always new. */
memory_topic *tide_memory_topic(memory_broker *broker, const char *name);
memory_group *tide_memory_group(memory_topic *topic, const char *name, tide_read_mode mode, bool from_start);
void tide_memory_group_remove(memory_topic *topic, memory_group *group);

/* Subscribes each source that wants this topic and does not read it yet. */
bool tide_memory_sources_subscribe(memory_broker *broker, memory_topic *topic);

/* Stores a record. If it goes to the `unread` callback instead, sets `*unread`; the caller releases it. */
bool tide_memory_append(const memory_broker *broker, memory_topic *topic, const tide_record *record,
                        memory_entry **unread);

void tide_memory_entry_release(memory_entry *entry);
void tide_memory_queue_remove(memory_queue *queue, memory_item *item);

/* Wakes every source, because any of them may have something to read. */
void tide_memory_sources_wake(memory_broker *broker);

#endif
