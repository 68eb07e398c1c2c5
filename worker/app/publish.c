/* Lends a running app's scheduler to any thread that publishes or inspects. */
#include "app/boot.h"
#include "app/run.h"
#include "pipeline/propagation.h"

#include <assert.h>

typedef struct tide_publish_state {
    atomic_bool closed;
    pthread_rwlock_t lock; /* callers hold it for reading while they use the scheduler */
    tide_scheduler *scheduler;
    tide_publish_interceptor *intercept;
    void *intercept_data;
} publish_state;

publish_state *tide_publish_state_create(tide_app *app)
{
    publish_state *self = tide_app_alloc(app, 1, sizeof *self);
    if (self)
        *self = (publish_state){.lock = PTHREAD_RWLOCK_INITIALIZER};
    return self;
}

void tide_publish_state_destroy(publish_state *self)
{
    assert(self->closed);
    pthread_rwlock_destroy(&self->lock);
}

void tide_publish_lend(tide_app *app, tide_scheduler *scheduler)
{
    publish_state *self = tide_app_parts(app)->publish;
    assert(!scheduler || (!self->closed && !self->scheduler && !self->intercept));
    self->closed = !scheduler; /* ends the callers' waits, so that they release the lock */
    pthread_rwlock_wrlock(&self->lock);
    self->scheduler = scheduler;
    pthread_rwlock_unlock(&self->lock);
}

void tide_publish_intercept(tide_app *app, tide_publish_interceptor *intercept, void *data)
{
    tide_app_parts(app)->publish->intercept = intercept;
    tide_app_parts(app)->publish->intercept_data = data;
}

static tide_status encode(const tide_app *app, const tide_emit_options *options, tide_outgoing *outgoing,
                          tide_error *error)
{
    size_t connection_index;
    tide_status status = tide_app_find_connection(app, options->connector, &connection_index, error);
    if (status != TIDE_OK)
        return status;
    tide_codec *codec =
        tide_codec_create(&(tide_codec_options){.serializers = tide_app_essentials(app)->serializers});
    if (!codec)
        return tide_error_no_memory(error);
    const tide_tracing tracing = tide_app_tracing(app);
    status = tide_outgoing_add_traced(outgoing, codec, options, connection_index,
                                      &(tide_cause){.tracing = &tracing}, error);
    tide_codec_destroy(codec);
    return status;
}

/* Checking `closed` first keeps a stream of callers from starving the thread that ends the scheduler. */
static tide_scheduler *borrow_scheduler(publish_state *self)
{
    if (self->closed)
        return NULL;
    pthread_rwlock_rdlock(&self->lock);
    if (self->scheduler)
        return self->scheduler;
    pthread_rwlock_unlock(&self->lock);
    return NULL;
}

tide_status tide_publish_with(tide_app *app, const tide_emit_options *options, int64_t timeout_ms,
                              tide_error *error)
{
    tide_emit_options wanted;
    tide_status status = tide_options_copy(&wanted, sizeof wanted, options, error);
    if (status != TIDE_OK)
        return status;
    publish_state *self = tide_app_parts(app)->publish;
    tide_scheduler *scheduler = borrow_scheduler(self);
    if (!scheduler && !self->intercept)
        return tide_error_set(error, TIDE_INVALID, "publish.not_running",
                              "tide_publish works from on_start until on_stop returns");

    tide_outgoing outgoing = {0};
    status = encode(app, &wanted, &outgoing, error);
    if (status == TIDE_OK)
        status = scheduler ? tide_scheduler_publish(scheduler, &outgoing, timeout_ms, &self->closed, error)
                           : self->intercept(&outgoing, self->intercept_data, error);
    if (scheduler)
        pthread_rwlock_unlock(&self->lock);
    tide_outgoing_free(&outgoing);
    return status;
}

void tide_app_inspect(tide_app *app, tide_consumer_visitor *visit, void *data)
{
    publish_state *self = tide_app_parts(app)->publish;
    tide_scheduler *scheduler = borrow_scheduler(self);
    if (!scheduler)
        return;
    tide_scheduler_inspect(scheduler, visit, data);
    pthread_rwlock_unlock(&self->lock);
}
