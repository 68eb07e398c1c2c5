/* Publishing to the in-process broker. */
#include "memory/broker.h"

#include <stdlib.h>
#include <tidemill/sys/support.h>

typedef struct memory_sink {
    memory_broker *broker;
    tide_sink_host *host;
    tide_record *first;
    tide_record *last;
    tide_wakeup *wakeup;
} memory_sink;

static tide_status open_sink(void *connection, tide_sink_host *host, void **self, tide_error *error)
{
    memory_sink *sink = malloc(sizeof *sink);
    if (!sink)
        return tide_error_no_memory(error);
    *sink = (memory_sink){.broker = connection, .host = host};
    tide_status status = tide_wakeup_create(&sink->wakeup, error);
    if (status == TIDE_OK)
        *self = sink;
    else
        free(sink);
    return status;
}

static tide_status accept_record(void *self, tide_record *record, tide_error *error)
{
    (void)error;
    memory_sink *sink = self;
    record->next = NULL;
    *(sink->first ? &sink->last->next : &sink->first) = record;
    sink->last = record;
    return TIDE_OK;
}

/* The caller holds the lock. It is released around the `unread` callback, which may block on a pipe. */
static bool store_first(memory_sink *sink)
{
    memory_broker *broker = sink->broker;
    tide_record *record = sink->first;
    memory_entry *unread = NULL;
    memory_topic *topic = tide_memory_topic(broker, record->destination);
    if (!topic || (topic->end == 0 && !tide_memory_sources_subscribe(broker, topic)) ||
        !tide_memory_append(broker, topic, record, &unread)) {
        sink->host->stalled(sink->host, NULL, "out of memory");
        return false;
    }
    if (unread) {
        pthread_mutex_unlock(&broker->lock);
        broker->options->unread(&unread->message, broker->options->unread_data);
        pthread_mutex_lock(&broker->lock);
        tide_memory_entry_release(unread);
    }
    sink->first = record->next;
    sink->host->finished(sink->host, record, NULL);
    return true;
}

static tide_status poll_sink(void *self, int timeout_ms, tide_error *error)
{
    (void)error;
    memory_sink *sink = self;
    memory_broker *broker = sink->broker;
    bool stored = false;
    pthread_mutex_lock(&broker->lock);
    while (sink->first && store_first(sink))
        stored = true;
    if (stored)
        tide_memory_sources_wake(broker);
    pthread_mutex_unlock(&broker->lock);
    tide_wakeup_wait(sink->wakeup, stored ? 0 : timeout_ms);
    return TIDE_OK;
}

static void wake_sink(void *self)
{
    memory_sink *sink = self;
    tide_wakeup_signal(sink->wakeup);
}

static void close_sink(void *self)
{
    memory_sink *sink = self;
    tide_wakeup_destroy(sink->wakeup);
    free(sink);
}

const tide_sink_ops tide_memory_sink_ops = {
    .open = open_sink, .send = accept_record, .poll = poll_sink, .wake = wake_sink, .close = close_sink};
