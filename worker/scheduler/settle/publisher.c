/* The thread that drives a sink, and the queues on either side of it. */
#include "scheduler/settle/publisher.h"

#include "base/array.h"
#include "base/clock.h"
#include "base/thread.h"

#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <tidemill/log.h>

enum {
    IDLE_POLL_MS = 1000,
    FULL_POLL_MS = 20,
    REPEAT_WARNING_MS = 30000,
    DESTINATION_SIZE = 256
};

struct tide_publisher {
    const tide_named_connection *connection;
    tide_logger *logger;
    bool threaded;

    /* The publisher thread's alone. */
    tide_sink_host host;
    tide_record_list unsent;
    tide_record_list finished;
    size_t sent; /* and not yet finished */
    int64_t next_warning_ms;
    char stalled_destination[DESTINATION_SIZE]; /* empty for all */

    pthread_mutex_t lock; /* for the rest; only the publisher thread writes `sink` and `stalled` */
    void *sink;
    tide_record_list posted;
    bool polling;
    bool stalled;
    bool failed;
    bool stopping;
    bool started;
    pthread_t thread;
    tide_error stall;
    tide_error failure;
};

static void finish(tide_publisher *publisher, tide_staged *staged, const tide_error *refusal)
{
    if (staged->span)
        staged->span->tracer->end_send(staged->span, &staged->record, publisher->connection->name,
                                       publisher->connection->connector->name, refusal);
    free(staged->refusal);
    staged->refused = refusal != NULL;
    staged->refusal = refusal ? malloc(sizeof *refusal) : NULL;
    if (staged->refusal)
        tide_error_set(staged->refusal, TIDE_INVALID, refusal->kind, "%s", refusal->message);
    staged->next_in_list = NULL;
    tide_record_list_append(&publisher->finished, (tide_record_list){staged, staged});
}

static bool ends_stall(const tide_publisher *publisher, const tide_record *record)
{
    const char *destination = publisher->stalled_destination;
    return publisher->sent == 0 || !*destination ||
           strncmp(destination, record->destination, DESTINATION_SIZE - 1) == 0;
}

static void on_finished(tide_sink_host *host, tide_record *record, const tide_error *refusal)
{
    tide_publisher *publisher = TIDE_CONTAINER_OF(host, tide_publisher, host);
    publisher->sent--;
    if (publisher->stalled && ends_stall(publisher, record)) {
        pthread_mutex_lock(&publisher->lock);
        publisher->stalled = false;
        pthread_mutex_unlock(&publisher->lock);
        tide_log(publisher->logger, TIDE_LOG_INFO, "connector \"%s\" publishes again",
                 publisher->connection->name);
    }
    finish(publisher, TIDE_CONTAINER_OF(record, tide_staged, record), refusal);
}

static void on_stalled(tide_sink_host *host, const char *destination, const char *problem)
{
    tide_publisher *publisher = TIDE_CONTAINER_OF(host, tide_publisher, host);
    if (publisher->sent == 0 && !publisher->unsent.first)
        return;
    tide_error stall;
    tide_error_set(&stall, TIDE_NOT_YET, "publish.stalled", "cannot publish%s%s: %s",
                   destination ? " to " : "", destination ? destination : "", problem);
    int64_t now_ms = tide_monotonic_ms();
    if (!publisher->stalled || now_ms >= publisher->next_warning_ms ||
        strcmp(stall.message, publisher->stall.message) != 0) {
        publisher->next_warning_ms = now_ms + REPEAT_WARNING_MS;
        tide_log(publisher->logger, TIDE_LOG_WARN,
                 "connector \"%s\" %s; it keeps trying, and acknowledges nothing that depends on it",
                 publisher->connection->name, stall.message);
    }
    (void)snprintf(publisher->stalled_destination, DESTINATION_SIZE, "%s", destination ? destination : "");
    pthread_mutex_lock(&publisher->lock);
    publisher->stalled = true;
    tide_error_set(&publisher->stall, TIDE_NOT_YET, stall.kind, "%s", stall.message);
    pthread_mutex_unlock(&publisher->lock);
}

/* Hold the lock. */
static void fail(tide_publisher *publisher, const tide_error *error)
{
    publisher->failed = true;
    tide_error_set(&publisher->failure, TIDE_FAILED, error->kind, "connector \"%s\" cannot publish: %s",
                   publisher->connection->name, error->message);
}

static void offer_unsent(tide_publisher *publisher)
{
    while (publisher->unsent.first) {
        tide_staged *staged = publisher->unsent.first;
        tide_error error;
        tide_status status =
            publisher->connection->connector->sink->send(publisher->sink, &staged->record, &error);
        if (status != TIDE_OK && status != TIDE_INVALID)
            return;
        publisher->unsent.first = staged->next_in_list;
        if (status == TIDE_OK)
            publisher->sent++;
        else
            finish(publisher, staged, &error);
    }
}

/* Neighbours mostly share their sender, so they go back in runs. */
static void return_finished(tide_publisher *publisher)
{
    while (publisher->finished.first) {
        tide_staged *first = publisher->finished.first;
        tide_staged *last = first;
        while (last->next_in_list && last->next_in_list->sender == first->sender)
            last = last->next_in_list;
        publisher->finished.first = last->next_in_list;
        last->next_in_list = NULL;
        first->sender->receive(first->sender, (tide_record_list){first, last});
    }
}

/* Takes what was posted, with the sink open. False when there is no sink to work with. */
static bool take_posted(tide_publisher *publisher)
{
    tide_error error;
    pthread_mutex_lock(&publisher->lock);
    if (publisher->posted.first)
        tide_record_list_append(&publisher->unsent, publisher->posted);
    publisher->posted = (tide_record_list){0};
    publisher->polling = true;
    if (!publisher->sink && !publisher->failed &&
        publisher->connection->connector->sink->open(publisher->connection->handle, &publisher->host,
                                                     &publisher->sink, &error) != TIDE_OK) {
        publisher->sink = NULL;
        fail(publisher, &error);
    }
    bool usable = !publisher->failed && !publisher->stopping;
    pthread_mutex_unlock(&publisher->lock);
    return usable;
}

bool tide_publisher_step(tide_publisher *publisher, int timeout_ms)
{
    if (!take_posted(publisher))
        return false;
    offer_unsent(publisher);
    return_finished(publisher);
    if (publisher->unsent.first && timeout_ms > FULL_POLL_MS)
        timeout_ms = FULL_POLL_MS;
    tide_error error;
    if (publisher->connection->connector->sink->poll(publisher->sink, timeout_ms, &error) != TIDE_OK) {
        pthread_mutex_lock(&publisher->lock);
        fail(publisher, &error);
        pthread_mutex_unlock(&publisher->lock);
    }
    return_finished(publisher);
    return true;
}

static void *run(void *data)
{
    while (tide_publisher_step(data, IDLE_POLL_MS))
        continue;
    return NULL;
}

/* Hold the lock. One wake serves all that is posted until the thread next looks. */
static void wake(tide_publisher *publisher)
{
    if (publisher->polling && publisher->sink)
        publisher->connection->connector->sink->wake(publisher->sink);
    publisher->polling = false;
}

void tide_publisher_post(tide_publisher *publisher, tide_record_list records)
{
    assert(records.first && !records.last->next_in_list);
    pthread_mutex_lock(&publisher->lock);
    tide_record_list_append(&publisher->posted, records);
    wake(publisher);
    if (publisher->threaded && !publisher->started && !publisher->failed) {
        tide_error error;
        publisher->started =
            tide_thread_start(&publisher->thread, "publisher", run, publisher, &error) == TIDE_OK;
        if (!publisher->started)
            fail(publisher, &error);
    }
    pthread_mutex_unlock(&publisher->lock);
}

static bool copy_if(tide_publisher *publisher, const bool *condition, const tide_error *from, tide_error *to)
{
    pthread_mutex_lock(&publisher->lock);
    bool holds = *condition;
    if (holds)
        tide_error_set(to, TIDE_FAILED, from->kind, "%s", from->message);
    pthread_mutex_unlock(&publisher->lock);
    return holds;
}

bool tide_publisher_stalled(tide_publisher *publisher, tide_error *problem)
{
    return copy_if(publisher, &publisher->stalled, &publisher->stall, problem);
}

bool tide_publisher_failed(tide_publisher *publisher, tide_error *error)
{
    return copy_if(publisher, &publisher->failed, &publisher->failure, error);
}

tide_publisher *tide_publisher_create(const tide_named_connection *connection, tide_logger *logger,
                                      bool threaded)
{
    tide_publisher *publisher = malloc(sizeof *publisher);
    if (!publisher)
        return NULL;
    *publisher = (tide_publisher){
        .connection = connection, .logger = logger, .threaded = threaded, .host = {on_finished, on_stalled}};
    pthread_mutex_init(&publisher->lock, NULL);
    return publisher;
}

void tide_publisher_destroy(tide_publisher *publisher)
{
    if (!publisher)
        return;
    pthread_mutex_lock(&publisher->lock);
    publisher->stopping = true;
    wake(publisher);
    pthread_mutex_unlock(&publisher->lock);
    if (publisher->started)
        pthread_join(publisher->thread, NULL);
    if (publisher->sink)
        publisher->connection->connector->sink->close(publisher->sink);
    pthread_mutex_destroy(&publisher->lock);
    free(publisher);
}
