/* The memory of deduplication: one expiring key for each name. */
#include "redis/client/sync_call.h"
#include "redis/connector.h"

#include <stdlib.h>

#define PREFIX TIDE_REDIS_TEXT("tidemill:seen:")

enum {
    NAMES_AT_ONCE = 128
};

typedef struct redis_store {
    tide_redis_client client;
    int64_t lifetime_ms;
    tide_redis_sync_call requests[NAMES_AT_ONCE];
} redis_store;

static void close_store(void *self)
{
    redis_store *store = self;
    tide_redis_client_close(&store->client);
    free(store);
}

static tide_status open_store(void *settings, void **result, tide_error *error)
{
    redis_store *store = malloc(sizeof *store);
    if (!store)
        return tide_error_no_memory(error);
    tide_status status = tide_redis_client_open(&store->client, settings, TIDE_REDIS_FOR_WRITES, error);
    if (status == TIDE_OK)
        *result = store;
    else
        close_store(store);
    return status;
}

static void write_exists(const tide_redis_sync_call *request, tide_redis_call *call)
{
    tide_redis_command(call->out, "EXISTS", 1);
    tide_redis_put_joined(call->out, PREFIX, *(const tide_bytes *)request->argument);
}

static void write_set(const tide_redis_sync_call *request, tide_redis_call *call)
{
    const redis_store *store = (const redis_store *)request->client;
    tide_redis_command(call->out, "SET", 4);
    tide_redis_put_joined(call->out, PREFIX, *(const tide_bytes *)request->argument);
    tide_redis_put_words(call->out, "1 PX");
    tide_redis_put_number(call->out, store->lifetime_ms > 0 ? (uint64_t)store->lifetime_ms : 1);
}

static bool route_to_key(tide_redis_sync_call *request, const tide_bytes *name)
{
    char small[256];
    size_t size = PREFIX.size + name->size;
    char *key = size <= sizeof small ? small : malloc(size);
    if (!key)
        return false;
    memcpy(key, PREFIX.data, PREFIX.size);
    if (name->size > 0)
        memcpy(key + PREFIX.size, name->data, name->size);
    tide_redis_route_init(&request->route, (tide_bytes){key, size}, TIDE_REDIS_SHARED_INDEX);
    if (key != small)
        free(key);
    return true;
}

/* Makes one call for each name, and tells whether the first was answered with a number other than 0. */
static tide_status call_for_each(redis_store *store, const tide_bytes *names, size_t count,
                                 void (*write)(const tide_redis_sync_call *, tide_redis_call *), bool *yes,
                                 tide_error *error)
{
    for (size_t i = 0; i < count; i++) {
        store->requests[i] = (tide_redis_sync_call){.write = write, .argument = &names[i]};
        if (!route_to_key(&store->requests[i], &names[i]))
            return tide_error_no_memory(error);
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
    return call_for_each(self, &name, 1, write_exists, found, error);
}

static tide_status insert(void *self, const tide_bytes *names, size_t count, int64_t lifetime_ms,
                          tide_error *error)
{
    redis_store *store = self;
    store->lifetime_ms = lifetime_ms;
    tide_status status = TIDE_OK;
    for (size_t done = 0; done < count && status == TIDE_OK; done += NAMES_AT_ONCE) {
        size_t part = count - done < NAMES_AT_ONCE ? count - done : NAMES_AT_ONCE;
        status = call_for_each(store, names + done, part, write_set, &(bool){false}, error);
    }
    return status;
}

const tide_store_ops tide_redis_store_ops = {
    .open = open_store,
    .contains = contains,
    .insert = insert,
    .close = close_store,
};
