/* The thread that drives a sink, and the queues on either side of it. */
#include "scheduler/outbox.h"

#include "base/array.h"
#include "base/clock.h"
#include "base/thread.h"

#include <stdio.h>
#include <stdlib.h>
#include <tidemill/log.h>

enum {
    IDLE_POLL_MS = 1000,
    FULL_POLL_MS = 20,
    REPEAT_WARNING_MS = 30000,
    DESTINATION_SIZE = 256
};

typedef struct transit {
    tide_staged *first;
    tide_staged *last;
} transit;

struct tide_outbox {
    const tide_named_connection *connection;
    tide_logger *logger;
    bool threaded;

    /* The outbox thread's alone. */
    tide_sink_host host;
    transit unsent;
    transit finished;
    size_t sent; /* and not yet finished */
    int64_t next_warning_ms;
    char stalled_destination[DESTINATION_SIZE]; /* empty for all */

    pthread_mutex_t lock; /* for the rest; only the outbox thread writes `sink` and `stalled` */
    void *sink;
    transit posted;
    bool polling;
    bool stalled;
    bool failed;
    bool stopping;
    bool started;
    pthread_t thread;
    tide_error stall;
    tide_error failure;
};

static void append(transit *list, transit more)
{
    if (!more.first)
        return;
    *(list->first ? &list->last->next_in_list : &list->first) = more.first;
    list->last = more.last;
}

static void finish(tide_outbox *outbox, tide_staged *staged, const tide_error *refusal)
{
    if (staged->span)
        staged->span->tracer->end_send(staged->span, &staged->record, outbox->connection->name,
                                       outbox->connection->connector->name, refusal);
    free(staged->refusal);
    staged->refused = refusal != NULL;
    staged->refusal = refusal ? malloc(sizeof *refusal) : NULL;
    if (staged->refusal)
        tide_error_set(staged->refusal, TIDE_INVALID, refusal->kind, "%s", refusal->message);
    staged->next_in_list = NULL;
    append(&outbox->finished, (transit){staged, staged});
}

static bool ends_stall(const tide_outbox *outbox, const tide_record *record)
{
    const char *destination = outbox->stalled_destination;
    return outbox->sent == 0 || !*destination ||
           strncmp(destination, record->destination, DESTINATION_SIZE - 1) == 0;
}

static void on_finished(tide_sink_host *host, tide_record *record, const tide_error *refusal)
{
    tide_outbox *outbox = TIDE_CONTAINER_OF(host, tide_outbox, host);
    outbox->sent--;
    if (outbox->stalled && ends_stall(outbox, record)) {
        pthread_mutex_lock(&outbox->lock);
        outbox->stalled = false;
        pthread_mutex_unlock(&outbox->lock);
        tide_log(outbox->logger, TIDE_LOG_INFO, "connector \"%s\" publishes again", outbox->connection->name);
    }
    finish(outbox, TIDE_CONTAINER_OF(record, tide_staged, record), refusal);
}

static void on_stalled(tide_sink_host *host, const char *destination, const char *problem)
{
    tide_outbox *outbox = TIDE_CONTAINER_OF(host, tide_outbox, host);
    if (outbox->sent == 0 && !outbox->unsent.first)
        return;
    tide_error stall;
    tide_error_set(&stall, TIDE_NOT_YET, "publish.stalled", "cannot publish%s%s: %s",
                   destination ? " to " : "", destination ? destination : "", problem);
    int64_t now_ms = tide_monotonic_ms();
    if (!outbox->stalled || now_ms >= outbox->next_warning_ms ||
        strcmp(stall.message, outbox->stall.message) != 0) {
        outbox->next_warning_ms = now_ms + REPEAT_WARNING_MS;
        tide_log(outbox->logger, TIDE_LOG_WARN,
                 "connector \"%s\" %s; it keeps trying, and acknowledges nothing that depends on it",
                 outbox->connection->name, stall.message);
    }
    (void)snprintf(outbox->stalled_destination, DESTINATION_SIZE, "%s", destination ? destination : "");
    pthread_mutex_lock(&outbox->lock);
    outbox->stalled = true;
    tide_error_set(&outbox->stall, TIDE_NOT_YET, stall.kind, "%s", stall.message);
    pthread_mutex_unlock(&outbox->lock);
}

/* Hold the lock. */
static void fail(tide_outbox *outbox, const tide_error *error)
{
    outbox->failed = true;
    tide_error_set(&outbox->failure, TIDE_FAILED, error->kind, "connector \"%s\" cannot publish: %s",
                   outbox->connection->name, error->message);
}

static void offer_unsent(tide_outbox *outbox)
{
    while (outbox->unsent.first) {
        tide_staged *staged = outbox->unsent.first;
        tide_error error;
        tide_status status = outbox->connection->connector->sink->send(outbox->sink, &staged->record, &error);
        if (status != TIDE_OK && status != TIDE_INVALID)
            return;
        outbox->unsent.first = staged->next_in_list;
        if (status == TIDE_OK)
            outbox->sent++;
        else
            finish(outbox, staged, &error);
    }
}

/* Neighbours mostly share their sender, so they go back in runs. */
static void return_finished(tide_outbox *outbox)
{
    while (outbox->finished.first) {
        tide_staged *first = outbox->finished.first;
        tide_staged *last = first;
        while (last->next_in_list && last->next_in_list->sender == first->sender)
            last = last->next_in_list;
        outbox->finished.first = last->next_in_list;
        last->next_in_list = NULL;
        first->sender->receive(first->sender, first, last);
    }
}

/* Takes what was posted, with the sink open. False when there is no sink to work with. */
static bool take_posted(tide_outbox *outbox)
{
    tide_error error;
    pthread_mutex_lock(&outbox->lock);
    append(&outbox->unsent, outbox->posted);
    outbox->posted = (transit){0};
    outbox->polling = true;
    if (!outbox->sink && !outbox->failed &&
        outbox->connection->connector->sink->open(outbox->connection->handle, &outbox->host, &outbox->sink,
                                                  &error) != TIDE_OK) {
        outbox->sink = NULL;
        fail(outbox, &error);
    }
    bool usable = !outbox->failed && !outbox->stopping;
    pthread_mutex_unlock(&outbox->lock);
    return usable;
}

bool tide_outbox_step(tide_outbox *outbox, int timeout_ms)
{
    if (!take_posted(outbox))
        return false;
    offer_unsent(outbox);
    return_finished(outbox);
    if (outbox->unsent.first && timeout_ms > FULL_POLL_MS)
        timeout_ms = FULL_POLL_MS;
    tide_error error;
    if (outbox->connection->connector->sink->poll(outbox->sink, timeout_ms, &error) != TIDE_OK) {
        pthread_mutex_lock(&outbox->lock);
        fail(outbox, &error);
        pthread_mutex_unlock(&outbox->lock);
    }
    return_finished(outbox);
    return true;
}

static void *run(void *data)
{
    while (tide_outbox_step(data, IDLE_POLL_MS))
        continue;
    return NULL;
}

/* Hold the lock. One wake serves all that is posted until the thread next looks. */
static void rouse(tide_outbox *outbox)
{
    if (outbox->polling && outbox->sink)
        outbox->connection->connector->sink->wake(outbox->sink);
    outbox->polling = false;
}

void tide_outbox_post(tide_outbox *outbox, tide_staged *first, tide_staged *last)
{
    pthread_mutex_lock(&outbox->lock);
    append(&outbox->posted, (transit){first, last});
    rouse(outbox);
    if (outbox->threaded && !outbox->started && !outbox->failed) {
        tide_error error;
        outbox->started = tide_thread_start(&outbox->thread, "outbox", run, outbox, &error) == TIDE_OK;
        if (!outbox->started)
            fail(outbox, &error);
    }
    pthread_mutex_unlock(&outbox->lock);
}

static bool copy_if(tide_outbox *outbox, const bool *condition, const tide_error *from, tide_error *to)
{
    pthread_mutex_lock(&outbox->lock);
    bool holds = *condition;
    if (holds)
        tide_error_set(to, TIDE_FAILED, from->kind, "%s", from->message);
    pthread_mutex_unlock(&outbox->lock);
    return holds;
}

bool tide_outbox_stalled(tide_outbox *outbox, tide_error *problem)
{
    return copy_if(outbox, &outbox->stalled, &outbox->stall, problem);
}

bool tide_outbox_failed(tide_outbox *outbox, tide_error *error)
{
    return copy_if(outbox, &outbox->failed, &outbox->failure, error);
}

tide_outbox *tide_outbox_create(const tide_named_connection *connection, tide_logger *logger, bool threaded)
{
    tide_outbox *outbox = malloc(sizeof *outbox);
    if (!outbox)
        return NULL;
    *outbox = (tide_outbox){
        .connection = connection, .logger = logger, .threaded = threaded, .host = {on_finished, on_stalled}};
    pthread_mutex_init(&outbox->lock, NULL);
    return outbox;
}

void tide_outbox_destroy(tide_outbox *outbox)
{
    if (!outbox)
        return;
    pthread_mutex_lock(&outbox->lock);
    outbox->stopping = true;
    rouse(outbox);
    pthread_mutex_unlock(&outbox->lock);
    if (outbox->started)
        pthread_join(outbox->thread, NULL);
    if (outbox->sink)
        outbox->connection->connector->sink->close(outbox->sink);
    pthread_mutex_destroy(&outbox->lock);
    free(outbox);
}
