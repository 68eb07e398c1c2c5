/* The memory of deduplication: one expiring key for each name. */
#include "redis/client/sync_call.h"
#include "redis/connector.h"

#include <stdlib.h>

#define PREFIX TIDE_REDIS_TEXT("tidemill:seen:")

enum {
    NAMES_AT_ONCE = 128,
    KEPT_KEY_BYTES = 64 << 10,
};

typedef struct redis_store {
    tide_redis_client client;
    tide_arena *keys; /* of the requests */
    tide_redis_sync_call requests[NAMES_AT_ONCE];
} redis_store;

static void close_store(void *self)
{
    redis_store *store = self;
    tide_redis_client_close(&store->client);
    tide_arena_destroy(store->keys);
    free(store);
}

static tide_status open_store(void *settings, void **result, tide_error *error)
{
    redis_store *store = malloc(sizeof *store);
    if (!store)
        return tide_error_no_memory(error);
    store->keys = tide_arena_create();
    tide_status status = tide_redis_client_open(&store->client, settings, TIDE_REDIS_FOR_WRITES, error);
    if (status == TIDE_OK && !store->keys)
        status = tide_error_no_memory(error);
    if (status == TIDE_OK)
        *result = store;
    else
        close_store(store);
    return status;
}

/* The argument is the lifetime of a key to set, or NULL to ask whether it exists. */
static void write_command(const tide_redis_sync_call *request, tide_redis_call *call)
{
    const int64_t *lifetime_ms = request->argument;
    tide_redis_command(call->out, lifetime_ms ? 4 : 1, "%s", lifetime_ms ? "SET" : "EXISTS");
    tide_redis_put(call->out, request->key);
    if (lifetime_ms)
        tide_redis_put_words(call->out, "1 PX %" PRId64, *lifetime_ms > 0 ? *lifetime_ms : 1);
}

/* Makes one call for each name, and tells whether the first was answered with a number other than 0. */
static tide_status call_for_each(redis_store *store, const tide_bytes *names, size_t count,
                                 const int64_t *lifetime_ms, bool *yes, tide_error *error)
{
    tide_arena_reset(store->keys, KEPT_KEY_BYTES);
    for (size_t i = 0; i < count; i++) {
        size_t size = PREFIX.size + names[i].size;
        char *key = tide_arena_alloc(store->keys, size);
        if (!key)
            return tide_error_no_memory(error);
        memcpy(key, PREFIX.data, PREFIX.size);
        if (names[i].size > 0)
            memcpy(key + PREFIX.size, names[i].data, names[i].size);
        store->requests[i] =
            (tide_redis_sync_call){.key = {key, size}, .write = write_command, .argument = lifetime_ms};
    }
    int64_t deadline_ms = tide_redis_client_tick(&store->client) + store->client.settings->reply_timeout_ms;
    tide_status status = tide_redis_sync_run(&store->client, store->requests, count, deadline_ms, error);
    *yes = status == TIDE_OK && tide_redis_integer_at(store->requests[0].reply, 0) != 0;
    for (size_t i = 0; i < count; i++)
        tide_redis_reply_release(store->requests[i].reply);
    return status;
}

static tide_status contains(void *self, tide_bytes name, bool *found, tide_error *error)
{
    return call_for_each(self, &name, 1, NULL, found, error);
}

static tide_status insert(void *self, const tide_bytes *names, size_t count, int64_t lifetime_ms,
                          tide_error *error)
{
    tide_status status = TIDE_OK;
    for (size_t done = 0; done < count && status == TIDE_OK; done += NAMES_AT_ONCE) {
        size_t part = count - done < NAMES_AT_ONCE ? count - done : NAMES_AT_ONCE;
        status = call_for_each(self, names + done, part, &lifetime_ms, &(bool){false}, error);
    }
    return status;
}

const tide_store_ops tide_redis_store_ops = {
    .open = open_store,
    .contains = contains,
    .insert = insert,
    .close = close_store,
};
