/* Asks a connector's store on the handlers' threads, and writes to it on a thread of its own. */
#include "deduplication/shared_store.h"

#include "base/buffer.h"
#include "base/thread.h"
#include "pipeline/identity.h"

#include <assert.h>
#include <inttypes.h>
#include <stdlib.h>

enum {
    QUEUE_SIZE = 1 << 18,
    WRITE_SIZE = 512,
    PAUSE_MS = 500, /* after a failure */
};

/* A connection to the store, and a buffer for the names of one call. */
typedef struct store_client {
    void *handle;
    tide_buffer names;
    struct store_client *next;
} store_client;

struct tide_shared_store {
    const tide_store_ops *ops;
    void *connection;
    const tide_pipeline *pipeline;
    int64_t window_ms;
    pthread_t writer;

    pthread_mutex_t lock; /* guards all that follows; never held during a call to the store */
    pthread_cond_t changed;
    store_client *idle;
    bool down;
    int64_t try_at_ns; /* while it is down; TIDE_NEVER while a thread tries */
    tide_error problem;
    bool stopping;
    uint64_t queued; /* these two count from the start */
    uint64_t written;
    uint64_t dropped;
    tide_digest queue[QUEUE_SIZE];
};

/* Workers of different releases share these names, so their format is fixed. */
static void add_name(const tide_shared_store *store, tide_buffer *names, tide_digest digest)
{
    tide_buffer_format(names, "%s:%s:%016" PRIx64 "%016" PRIx64, store->pipeline->group,
                       store->pipeline->consumer.name, digest.high64, digest.low64);
}

/* Returns NULL on a failure. */
static store_client *acquire_client(tide_shared_store *store, tide_error *error)
{
    pthread_mutex_lock(&store->lock);
    store_client *client = store->idle;
    if (client)
        store->idle = client->next;
    pthread_mutex_unlock(&store->lock);
    if (client)
        return client;

    if (!(client = calloc(1, sizeof *client)))
        tide_error_no_memory(error);
    else if (store->ops->open(store->connection, &client->handle, error) == TIDE_OK)
        return client;
    free(client);
    return NULL;
}

static void release_client(tide_shared_store *store, store_client *client)
{
    tide_buffer_clear(&client->names);
    pthread_mutex_lock(&store->lock);
    client->next = store->idle;
    store->idle = client;
    pthread_mutex_unlock(&store->lock);
}

/* While the store is down, only one thread at a time probes it. */
static bool may_query(tide_shared_store *store, tide_error *error)
{
    pthread_mutex_lock(&store->lock);
    bool may = !store->down || tide_monotonic_ns() >= store->try_at_ns;
    if (may)
        store->try_at_ns = TIDE_NEVER;
    else
        *error = store->problem;
    pthread_mutex_unlock(&store->lock);
    return may;
}

static void record_result(tide_shared_store *store, const tide_error *problem)
{
    pthread_mutex_lock(&store->lock);
    bool has_changed = store->down != (problem != NULL);
    store->down = problem != NULL;
    if (problem) {
        store->problem = *problem;
        store->try_at_ns = tide_time_after(tide_monotonic_ns(), PAUSE_MS);
    }
    pthread_mutex_unlock(&store->lock);
    if (has_changed && problem)
        tide_pipeline_log(store->pipeline, NULL, TIDE_LOG_WARN, "the deduplication store is down: %s",
                          problem->message);
    else if (has_changed)
        tide_pipeline_log(store->pipeline, NULL, TIDE_LOG_INFO, "the deduplication store is back");
}

bool tide_shared_store_query(tide_shared_store *store, tide_digest digest, bool *found, tide_error *error)
{
    if (!may_query(store, error))
        return false;
    store_client *client = acquire_client(store, error);
    tide_status status = TIDE_FAILED;
    if (client) {
        add_name(store, &client->names, digest);
        tide_bytes name = {client->names.data, client->names.size};
        status = client->names.failed ? tide_error_no_memory(error)
                                      : store->ops->contains(client->handle, name, found, error);
        release_client(store, client);
    }
    record_result(store, status == TIDE_OK ? NULL : error);
    return status == TIDE_OK;
}

void tide_shared_store_add(tide_shared_store *store, tide_digest digest)
{
    pthread_mutex_lock(&store->lock);
    assert(!store->stopping);
    bool was_empty = store->queued == store->written;
    if (store->queued - store->written < QUEUE_SIZE)
        store->queue[store->queued++ % QUEUE_SIZE] = digest;
    else
        store->dropped++;
    if (was_empty)
        pthread_cond_signal(&store->changed);
    pthread_mutex_unlock(&store->lock);
}

/* Reads the queue without the lock: no thread writes to those slots until `written` has passed them. */
static tide_status write_digests(tide_shared_store *store, uint64_t first, size_t count, tide_error *error)
{
    assert(count > 0 && count <= WRITE_SIZE);
    store_client *client = acquire_client(store, error);
    if (!client)
        return TIDE_FAILED;
    for (size_t i = 0; i < count; i++)
        add_name(store, &client->names, store->queue[(first + i) % QUEUE_SIZE]);
    tide_bytes names[WRITE_SIZE];
    assert(client->names.failed || client->names.size % count == 0); /* all names have one length */
    size_t size = client->names.size / count;
    for (size_t i = 0; i < count && !client->names.failed; i++)
        names[i] = (tide_bytes){client->names.data + (i * size), size};
    tide_status status = client->names.failed
                             ? tide_error_no_memory(error)
                             : store->ops->insert(client->handle, names, count, store->window_ms, error);
    release_client(store, client);
    return status;
}

static void report_unwritten(const tide_shared_store *store, uint64_t count)
{
    if (count > 0)
        tide_pipeline_log(store->pipeline, NULL, TIDE_LOG_WARN,
                          "the deduplication store was not told of %" PRIu64
                          " finished messages, so other workers will not know their duplicates",
                          count);
}

/* Holds the lock except while it writes. After a failure it pauses and tries again, unless it is stopping. */
static void *run_writer(void *data)
{
    tide_shared_store *store = data;
    bool failing = false;
    pthread_mutex_lock(&store->lock);
    for (;;) {
        while (store->queued == store->written && !store->stopping)
            pthread_cond_wait(&store->changed, &store->lock);
        if (store->queued == store->written)
            break;
        assert(store->queued - store->written <= QUEUE_SIZE);
        uint64_t first = store->written;
        size_t count = store->queued - first < WRITE_SIZE ? (size_t)(store->queued - first) : WRITE_SIZE;
        uint64_t dropped = store->dropped;
        pthread_mutex_unlock(&store->lock);
        tide_error error;
        bool failed = write_digests(store, first, count, &error) != TIDE_OK;
        if (failed && !failing)
            tide_pipeline_log(store->pipeline, NULL, TIDE_LOG_WARN,
                              "cannot write to the deduplication store: %s", error.message);
        report_unwritten(store, failed ? 0 : dropped);
        failing = failed;
        pthread_mutex_lock(&store->lock);

        if (!failed) {
            store->written += count;
            store->dropped -= dropped;
        } else if (store->stopping) {
            break;
        } else {
            tide_condition_wait_until(&store->changed, &store->lock,
                                      tide_time_after(tide_monotonic_ns(), PAUSE_MS));
        }
    }
    uint64_t unwritten = store->dropped + (store->queued - store->written);
    pthread_mutex_unlock(&store->lock);
    report_unwritten(store, unwritten);
    return NULL;
}

static void destroy(tide_shared_store *store)
{
    for (store_client *next; store->idle; store->idle = next) {
        next = store->idle->next;
        store->ops->close(store->idle->handle);
        tide_buffer_free(&store->idle->names);
        free(store->idle);
    }
    pthread_cond_destroy(&store->changed);
    pthread_mutex_destroy(&store->lock);
    free(store);
}

tide_status tide_shared_store_start(const tide_named_connection *connection, const tide_pipeline *pipeline,
                                    int64_t window_ms, tide_shared_store **store, tide_error *error)
{
    assert(connection->connector->store);
    tide_shared_store *started = calloc(1, sizeof *started);
    if (!started)
        return tide_error_no_memory(error);
    started->ops = connection->connector->store;
    started->connection = connection->handle;
    started->pipeline = pipeline;
    started->window_ms = window_ms;
    pthread_mutex_init(&started->lock, NULL);
    tide_condition_init(&started->changed);
    tide_status status = tide_thread_start(&started->writer, "deduplication", run_writer, started, error);
    if (status == TIDE_OK)
        *store = started;
    else
        destroy(started);
    return status;
}

void tide_shared_store_stop(tide_shared_store *store)
{
    if (!store)
        return;
    pthread_mutex_lock(&store->lock);
    store->stopping = true;
    pthread_cond_signal(&store->changed);
    pthread_mutex_unlock(&store->lock);
    pthread_join(store->writer, NULL);
    destroy(store);
}
