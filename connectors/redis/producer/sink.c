/* The writing half of the connector: sorts records by their destination. */
#include "redis/connector.h"
#include "redis/producer/destination.h"

#include <assert.h>
#include <search.h>
#include <stdlib.h>

enum {
    KEPT_DESTINATIONS = 64 /* beyond this many, as with a stream for each reply, idle ones are freed */
};

static int compare_names(const void *left, const void *right)
{
    return strcmp(*(const char *const *)left, *(const char *const *)right);
}

static void forget(tide_redis_sink *sink, tide_redis_destination **place)
{
    tide_redis_destination *destination = *place;
    assert(sink->closing || (!destination->first && destination->route.open_calls == 0));
    *place = destination->next;
    tdelete(destination, &sink->by_name, compare_names);
    sink->recent = NULL;
    sink->count--;
    free(destination);
}

static void close_sink(void *self)
{
    tide_redis_sink *sink = self;
    sink->closing = true;
    tide_redis_client_close(&sink->client);
    while (sink->all)
        forget(sink, &sink->all);
    free(sink);
}

static tide_status open_sink(void *settings, tide_sink_host *host, void **result, tide_error *error)
{
    tide_redis_sink *sink = calloc(1, sizeof *sink);
    if (!sink)
        return tide_error_no_memory(error);
    const tide_connection_options *options = ((const tide_redis_settings *)settings)->options;
    const tide_blueprint *keys = options->blueprint;
    sink->host = host;
    sink->replicas = (uint64_t)tide_blueprint_int(keys, 0, "connectors.%s.replicas", options->name);
    sink->max_length = (uint64_t)tide_blueprint_int(keys, 0, "connectors.%s.max_length", options->name);
    sink->trims = tide_blueprint_bool(keys, false, "connectors.%s.trim", options->name);
    tide_status status = tide_redis_client_open(&sink->client, settings, TIDE_REDIS_FOR_TRANSACTIONS, error);
    if (status == TIDE_OK)
        *result = sink;
    else
        close_sink(sink);
    return status;
}

/* NULL when memory runs out. */
static tide_redis_destination *find_or_add(tide_redis_sink *sink, const char *name)
{
    tide_redis_destination **found = tfind(&name, &sink->by_name, compare_names);
    if (found)
        return *found;

    size_t size = strlen(name) + 1;
    tide_redis_destination *destination = malloc(sizeof *destination + size);
    if (!destination)
        return NULL;
    *destination = (tide_redis_destination){
        .name = memcpy(destination + 1, name, size), .sink = sink, .next = sink->all};
    if (!tsearch(destination, &sink->by_name, compare_names)) {
        free(destination);
        return NULL;
    }
    tide_redis_route_init(&destination->route, &sink->client, tide_text(name));
    sink->count++;
    return sink->all = destination;
}

/* The queues are made of the host's own records, so its window is their bound. */
static tide_status send_record(void *self, tide_record *record, tide_error *error)
{
    tide_redis_sink *sink = self;
    if (!record->destination || !*record->destination)
        return tide_error_set(error, TIDE_INVALID, "publish.invalid", "a stream's name may not be empty");
    if (!sink->recent || strcmp(sink->recent->name, record->destination) != 0)
        sink->recent = find_or_add(sink, record->destination);
    tide_redis_destination *destination = sink->recent;
    if (!destination)
        return tide_error_no_memory(error);

    assert(!destination->first || !destination->last->next);
    record->next = NULL;
    if (destination->first)
        destination->last->next = record;
    else
        destination->first = record;
    destination->last = record;
    return TIDE_OK;
}

/* Returns whether a record has finished in this poll. */
static bool step(void *self)
{
    tide_redis_sink *sink = self;
    /* The first record after an idle period must not go to a primary that has been replaced. */
    if (sink->count > 0)
        tide_redis_discover(&sink->client);
    for (tide_redis_destination **place = &sink->all; *place;) {
        tide_redis_destination *destination = *place;
        tide_redis_destination_advance(destination);
        bool idle = !destination->first && destination->route.open_calls == 0 && !destination->untrimmed;
        if (idle && sink->count > KEPT_DESTINATIONS)
            forget(sink, place);
        else
            place = &destination->next;
    }
    return sink->finished_any;
}

static tide_status poll_sink(void *self, int timeout_ms, tide_error *error)
{
    (void)error;
    tide_redis_sink *sink = self;
    sink->finished_any = false;
    tide_redis_client_poll(&sink->client, timeout_ms, step, sink);
    return TIDE_OK;
}

static void wake(void *self)
{
    tide_redis_sink *sink = self;
    tide_wakeup_signal(sink->client.wakeup);
}

const tide_sink_ops tide_redis_sink_ops = {
    .open = open_sink,
    .send = send_record,
    .poll = poll_sink,
    .wake = wake,
    .close = close_sink,
};
