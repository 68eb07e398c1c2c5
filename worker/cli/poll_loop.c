/* A minimal source host: it acknowledges or abandons each batch before it polls for the next. */
#include "cli/commands.h"

#include <inttypes.h>
#include <stdlib.h>

enum {
    BATCH_MESSAGES = 1024,
    BATCH_BYTES = 8 << 20,
    POLL_MS = 20,
    CLOSE_MS = 10000,
};

typedef struct poll_loop {
    tide_source_host host;
    tide_app *app;
    const tide_poll_options *polling;
    const tide_source_ops *ops;
    void *source;
    tide_error problem; /* its message is empty while there is none */
    size_t count;
    tide_message messages[BATCH_MESSAGES];
    tide_message *pointers[BATCH_MESSAGES];
    bool done[BATCH_MESSAGES];
} poll_loop;

static tide_message *deliver(tide_source_host *host)
{
    poll_loop *self = TIDE_CONTAINER_OF(host, poll_loop, host);
    if (self->count == BATCH_MESSAGES)
        return NULL;
    size_t index = self->count++;
    self->messages[index] = (tide_message){0};
    self->done[index] = false;
    return self->pointers[index] = &self->messages[index];
}

static void connectivity(tide_source_host *host, const char *problem)
{
    poll_loop *self = TIDE_CONTAINER_OF(host, poll_loop, host);
    if (problem && self->problem.message[0] == '\0')
        tide_app_log(self->app, TIDE_LOG_WARN, "not connected: %s", problem);
    else if (!problem)
        tide_app_log(self->app, TIDE_LOG_DEBUG, "connected");
    tide_error_set(&self->problem, TIDE_FAILED, "broker", "%s", problem ? problem : "");
}

static void count_event(tide_source_host *host, tide_source_event event, uint64_t amount)
{
    const poll_loop *self = TIDE_CONTAINER_OF(host, poll_loop, host);
    if (event == TIDE_SOURCE_LOST)
        tide_app_log(self->app, TIDE_LOG_WARN,
                     "the broker dropped %" PRIu64 " messages before they were read", amount);
}

static void ignore_partition(tide_source_host *host, tide_partition *partition)
{
    (void)host, (void)partition;
}

static void ignore_revoking(tide_source_host *host, tide_partition *partition, bool lost)
{
    (void)host, (void)partition, (void)lost;
}

static void ignore_lag(tide_source_host *host, tide_partition *partition, int64_t messages)
{
    (void)host, (void)partition, (void)messages;
}

static void settle(poll_loop *self)
{
    for (size_t first = 0, end = 0; first < self->count; first = end) {
        while (end < self->count && self->done[end] == self->done[first])
            end++;
        (self->done[first] ? self->ops->acknowledge
                           : self->ops->abandon)(self->source, self->pointers + first, end - first);
    }
    self->count = 0;
}

static tide_status poll_until_done(poll_loop *self, tide_error *error)
{
    const tide_poll_options *polling = self->polling;
    const char *problem = self->problem.message;
    int64_t active_ms = tide_monotonic_ms();
    while (!tide_app_is_stopping(self->app)) {
        tide_status status =
            self->ops->poll(self->source, (tide_room){BATCH_MESSAGES, BATCH_BYTES}, POLL_MS, error);
        tide_poll_batch batch = {.messages = self->pointers, .done = self->done, .count = self->count};
        if (status == TIDE_OK && batch.count > 0)
            status = polling->on_batch(&batch, polling->data, error);
        settle(self);
        if (status != TIDE_OK || batch.stop)
            return status;
        if (batch.count > 0 || polling->follow)
            active_ms = tide_monotonic_ms();
        else if (self->ops->caught_up(self->source))
            return TIDE_OK;
        else if (tide_monotonic_ms() - active_ms >= polling->timeout_ms)
            return tide_error_set(error, TIDE_TIMED_OUT, "broker.timeout",
                                  "cannot read \"%s\" within --timeout: %s", polling->source.sources[0],
                                  *problem ? problem : "the broker is silent");
    }
    return tide_error_set(error, TIDE_CANCELLED, "interrupted", "interrupted");
}

tide_status tide_poll_source(tide_app *app, const tide_poll_options *polling, tide_error *error)
{
    poll_loop *self = calloc(1, sizeof *self);
    if (!self)
        return tide_error_no_memory(error);
    self->host = (tide_source_host){.deliver = deliver,
                                    .assigned = ignore_partition,
                                    .revoking = ignore_revoking,
                                    .released = ignore_partition,
                                    .connectivity = connectivity,
                                    .lag = ignore_lag,
                                    .count = count_event};
    self->app = app;
    self->polling = polling;
    self->ops = polling->connection->connector->source;
    tide_source_options options = polling->source;
    options.max_in_flight = 4 * BATCH_MESSAGES;
    options.max_in_flight_bytes = 4 * BATCH_BYTES;

    tide_status status =
        self->ops->open(polling->connection->handle, &options, &self->host, &self->source, error);
    if (status == TIDE_OK) {
        tide_app_set_state(app, TIDE_RUNNING);
        status = poll_until_done(self, error);
        bool ok = status == TIDE_OK || status == TIDE_CANCELLED;
        tide_error failure;
        if (self->ops->close(self->source, tide_monotonic_ms() + CLOSE_MS, &failure) != TIDE_OK && ok)
            status = tide_error_set(error, TIDE_FAILED, failure.kind, "%s", failure.message);
        tide_app_set_state(app, TIDE_STARTING);
    }
    free(self);
    return status;
}
