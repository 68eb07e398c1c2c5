/* What any thread may ask of a running app's scheduler: to publish, and to report. */
#include "app/app.h"

#include "base/error.h"
#include "pipeline/propagation.h"

static tide_status encode(const tide_app *app, const tide_emit_options *options, tide_outgoing *outgoing,
                          tide_error *error)
{
    size_t connection_index;
    tide_status status = tide_app_find_connection(app, options->connector, &connection_index, error);
    if (status != TIDE_OK)
        return status;
    tide_codec *codec = tide_codec_create(&(tide_codec_options){.serializers = app->serializers});
    if (!codec)
        return tide_error_no_memory(error);
    const tide_tracing tracing = tide_app_tracing(app);
    status = tide_outgoing_add_traced(outgoing, codec, options, connection_index,
                                      &(tide_cause){.tracing = &tracing}, error);
    tide_codec_destroy(codec);
    return status;
}

/* Checking `closed` first keeps a stream of callers from starving the thread that ends the scheduler. */
static tide_scheduler *borrow_scheduler(tide_app *app)
{
    if (app->closed)
        return NULL;
    pthread_rwlock_rdlock(&app->scheduler_lock);
    if (app->scheduler)
        return app->scheduler;
    pthread_rwlock_unlock(&app->scheduler_lock);
    return NULL;
}

tide_status tide_publish_with(tide_app *app, const tide_emit_options *options, int64_t timeout_ms,
                              tide_error *error)
{
    tide_emit_options wanted;
    tide_status status = tide_options_copy(&wanted, sizeof wanted, options, error);
    if (status != TIDE_OK)
        return status;
    tide_scheduler *scheduler = borrow_scheduler(app);
    if (!scheduler && !app->intercept)
        return tide_error_set(error, TIDE_INVALID, "publish.not_running",
                              "tide_publish works from on_start until on_stop returns");

    tide_outgoing outgoing = {0};
    status = encode(app, &wanted, &outgoing, error);
    if (status == TIDE_OK)
        status = scheduler ? tide_scheduler_publish(scheduler, &outgoing, timeout_ms, &app->closed, error)
                           : app->intercept(&outgoing, app->intercept_data, error);
    if (scheduler)
        pthread_rwlock_unlock(&app->scheduler_lock);
    tide_outgoing_free(&outgoing);
    return status;
}

void tide_app_inspect(tide_app *app, tide_consumer_visitor *visit, void *data)
{
    tide_scheduler *scheduler = borrow_scheduler(app);
    if (!scheduler)
        return;
    tide_scheduler_inspect(scheduler, visit, data);
    pthread_rwlock_unlock(&app->scheduler_lock);
}
