/* An app's run: start-up, the wait for a reason to stop, and the drain. All on the app's own thread. */
#include "app/app.h"

#include "base/error.h"

#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

enum {
    TICK_MS = 500
}; /* a failed sink is not announced */

static void wake(void *data)
{
    const tide_app *app = data;
    const uint64_t one = 1;
    int saved = errno;
    while (write(app->wake_fd, &one, sizeof one) < 0 && errno == EINTR) {
    }
    errno = saved;
}

static void wait_for_wakeup(const tide_app *app, int timeout_ms)
{
    struct pollfd readable = {.fd = app->wake_fd, .events = POLLIN};
    eventfd_t count;
    if (poll(&readable, 1, timeout_ms) > 0)
        eventfd_read(app->wake_fd, &count);
}

void tide_app_stop(tide_app *app)
{
    app->stopping = true;
    wake(app);
}

static void set_scheduler(tide_app *app, tide_scheduler *scheduler)
{
    pthread_rwlock_wrlock(&app->scheduler_lock);
    app->scheduler = scheduler;
    pthread_rwlock_unlock(&app->scheduler_lock);
}

static tide_status open_scheduler(tide_app *app, const tide_run_request *request, tide_error *error)
{
    tide_scheduler_options options = {
        .connections = app->connections,
        .connection_count = app->connection_count,
        .configs = request->configs,
        .config_count = request->config_count,
        .logger = app->logger,
        .journal = app->journal,
        .watch_idle = request->until_idle,
        .changed = wake,
        .data = app,
    };
    tide_scheduler *scheduler = NULL;
    tide_status status = tide_scheduler_create(&options, &scheduler, error);
    if (status == TIDE_OK)
        set_scheduler(app, scheduler);
    return status;
}

static void close_scheduler(tide_app *app)
{
    tide_scheduler *scheduler = app->scheduler;
    app->closed = true; /* sends publishers away, so that the lock comes free */
    set_scheduler(app, NULL);
    if (!app->drain_timed_out)
        tide_scheduler_destroy(scheduler);
}

static void log_consumers(const tide_app *app, const tide_run_request *request)
{
    if (request->config_count == 0 && !app->options.dry_run)
        tide_logger_log(app->logger, TIDE_LOG_WARN, TIDE_NO_CONSUMER_FORMAT, app->name);
    for (size_t i = 0; i < request->config_count; i++) {
        tide_buffer summary = {0};
        tide_consumer_config_describe(&request->configs[i], &summary);
        tide_logger_log(app->logger, TIDE_LOG_INFO, "%s", tide_buffer_text(&summary));
        tide_buffer_free(&summary);
    }
}

/* A failure ends this too; the drain reports it. */
static void consume(tide_app *app, const tide_run_request *request)
{
    bool ready = false;
    tide_error failure;
    while (!app->stopping && !tide_scheduler_failed(app->scheduler, &failure)) {
        bool idle = request->until_idle && tide_scheduler_idle(app->scheduler);
        if (!ready && (idle || tide_scheduler_connected(app->scheduler))) {
            ready = true;
            if (!app->options.dry_run)
                tide_logger_log(app->logger, TIDE_LOG_INFO, "%s is ready", app->name);
            tide_app_fire(app, TIDE_APP_HOOK(on_ready));
            continue; /* a hook may have published */
        }
        if (idle)
            return;
        tide_logger_flush(app->logger);
        wait_for_wakeup(app, TICK_MS);
    }
}

static tide_status drain(tide_app *app, tide_error *error)
{
    int64_t timeout_ms = app->shutdown_timeout_ms;
    int64_t deadline_ms = tide_monotonic_ms() + timeout_ms;
    app->state = TIDE_DRAINING;
    tide_scheduler_drain(app->scheduler, deadline_ms);
    if (app->stopping && !app->options.dry_run)
        tide_logger_log(app->logger, TIDE_LOG_INFO, "draining, for up to %" PRId64 " ms", timeout_ms);
    tide_app_fire(app, TIDE_APP_HOOK(on_draining));

    while (!tide_scheduler_drained(app->scheduler)) {
        int64_t left_ms = deadline_ms - tide_monotonic_ms();
        if (left_ms <= 0) {
            app->drain_timed_out = true;
            tide_journal_note_exiting(app->journal);
            return tide_error_set(error, TIDE_TIMED_OUT, "shutdown.timeout",
                                  "the drain did not finish within shutdown_timeout (%" PRId64
                                  " ms); unfinished messages will come again",
                                  timeout_ms);
        }
        wait_for_wakeup(app, left_ms < TICK_MS ? (int)left_ms : TICK_MS);
    }
    tide_error failure;
    bool failed = tide_scheduler_failed(app->scheduler, &failure);
    tide_app_fire(app, TIDE_APP_HOOK(on_stop));
    return failed ? tide_error_set(error, TIDE_FAILED, failure.kind, "%s", failure.message) : TIDE_OK;
}

static tide_status serve(tide_app *app, const tide_run_request *request, tide_error *error)
{
    tide_status status = tide_app_fire_start(app, error);
    if (status == TIDE_OK && request->prepare)
        status = request->prepare(app, request->data, error);
    if (status == TIDE_OK && !app->stopping) {
        log_consumers(app, request);
        app->state = TIDE_RUNNING;
        status = tide_scheduler_start(app->scheduler, error);
    }
    if (status == TIDE_OK)
        consume(app, request);

    tide_status drained = drain(app, status == TIDE_OK ? error : NULL);
    close_scheduler(app);
    return status == TIDE_OK ? drained : status;
}

tide_status tide_app_run_request(tide_app *app, const tide_run_request *request, tide_error *error)
{
    if (app->has_run)
        return tide_error_set(error, TIDE_INVALID, "app", "this app has run already; create a new one");
    app->has_run = true;

    tide_status status = app->options.dry_run ? TIDE_OK : tide_app_build_eager(app, error);
    if (app->stopping) {
        status = TIDE_OK;
    } else if (status == TIDE_OK) {
        status = open_scheduler(app, request, error);
        if (status == TIDE_OK)
            status = serve(app, request, error);
    }
    app->state = TIDE_STOPPED;
    if (status == TIDE_OK && !app->options.dry_run)
        tide_logger_log(app->logger, TIDE_LOG_INFO, "%s has stopped", app->name);
    return status;
}

tide_status tide_app_run(tide_app *app, const tide_run_options *options, tide_error *error)
{
    tide_run_options wanted;
    tide_status status = tide_options_copy(&wanted, sizeof wanted, options, error);
    if (status == TIDE_OK)
        status = tide_app_boot(app, error);
    if (status != TIDE_OK)
        return status;
    if (app->options.dry_run || app->clock.is_virtual)
        return tide_error_set(error, TIDE_INVALID, "app", "an app for a dry run or a test kit cannot run");
    tide_run_request request = {
        .configs = app->configs, .config_count = app->config_count, .until_idle = wanted.until_idle};
    return tide_app_run_request(app, &request, error);
}
