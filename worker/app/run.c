/* Runs an app: start-up, the wait for a reason to stop, and the drain. */
#include "app/run.h"

#include "app/registrations.h"
#include "container/host.h"

#include <assert.h>
#include <inttypes.h>
#include <tidemill/sys/thread.h>

#define MAX_SHUTDOWN_MS (INT64_C(365) * 24 * 60 * 60 * 1000) /* keeps sums of times from wrapping */
#define TICK_MS 500 /* the scheduler does not signal a failed sink, so the app polls */

typedef struct tide_run_state {
    /* Any thread. */
    _Atomic tide_state state;
    atomic_bool stopping;
    tide_wakeup *wakeup;

    /* The app's thread. */
    tide_scheduler *scheduler; /* from before on_start until after on_stop */
    bool has_run;
    bool drain_timed_out;
} run_state;

run_state *tide_run_state_create(tide_app *app)
{
    run_state *self = tide_app_alloc(app, 1, sizeof *self);
    return self && tide_wakeup_create(&self->wakeup, NULL) == TIDE_OK ? self : NULL;
}

void tide_run_state_destroy(run_state *self)
{
    tide_wakeup_destroy(self->wakeup);
}

tide_state tide_app_state(const tide_app *app)
{
    return tide_app_parts(app)->run->state;
}

void tide_app_set_state(tide_app *app, tide_state state)
{
    assert(state > tide_app_state(app) || state == TIDE_STOPPED || tide_app_state(app) == TIDE_RUNNING);
    tide_app_parts(app)->run->state = state;
}

void tide_app_stop(tide_app *app)
{
    run_state *self = tide_app_parts(app)->run;
    self->stopping = true;
    tide_wakeup_signal(self->wakeup);
}

bool tide_app_is_stopping(const tide_app *app)
{
    return tide_app_parts(app)->run->stopping;
}

bool tide_app_drain_timed_out(const tide_app *app)
{
    return tide_app_parts(app)->run->drain_timed_out;
}

int64_t tide_app_shutdown_timeout_ms(const tide_app *app)
{
    int64_t timeout_ms = tide_blueprint_duration_ms(tide_app_blueprint(app), 0, "shutdown_timeout");
    return timeout_ms < MAX_SHUTDOWN_MS ? timeout_ms : MAX_SHUTDOWN_MS;
}

tide_status tide_app_send(tide_app *app, tide_outgoing *outgoing, int64_t timeout_ms, bool cancellable,
                          tide_error *error)
{
    run_state *self = tide_app_parts(app)->run;
    assert(self->scheduler);
    return tide_scheduler_publish(self->scheduler, outgoing, timeout_ms, cancellable ? &self->stopping : NULL,
                                  error);
}

static void log_waiting(const tide_error *reason, void *logger)
{
    tide_logger_log(logger, TIDE_LOG_INFO, "waiting to start: %s", reason->message);
}

tide_status tide_app_build_eager(tide_app *app, tide_error *error)
{
    tide_startup startup = {
        .timeout_ms = tide_blueprint_duration_ms(tide_app_blueprint(app), 0, "startup_timeout"),
        .stop = &tide_app_parts(app)->run->stopping,
        .clock = tide_app_essentials(app)->clock,
        .on_waiting = log_waiting,
        .data = tide_app_logger(app),
    };
    tide_status status = tide_container_start_with(tide_app_container(app), &startup, error);
    return status == TIDE_INVALID || status == TIDE_TIMED_OUT ? TIDE_FAILED : status;
}

static void wake(void *wakeup)
{
    tide_wakeup_signal(wakeup);
}

/* A dry run calls no app hook. */
static void fire(tide_app *app, size_t hook)
{
    if (!tide_app_is_dry_run(app))
        tide_app_fire(app, hook);
}

static void log_consumers(const tide_app *app, const tide_run_request *request)
{
    if (request->consumers.count == 0 && !tide_app_is_dry_run(app))
        tide_app_log(app, TIDE_LOG_WARN, TIDE_NO_CONSUMER_FORMAT, tide_app_name(app));
    for (size_t i = 0; i < request->consumers.count; i++) {
        tide_buffer summary = {0};
        tide_consumer_config_describe(&request->consumers.items[i], &summary);
        tide_app_log(app, TIDE_LOG_INFO, "%s", tide_buffer_text(&summary));
        tide_buffer_free(&summary);
    }
}

/* Returns on a request to stop, when idle, or on a failure, which the drain then reports. */
static void consume(tide_app *app, run_state *self, const tide_run_request *request)
{
    bool ready = false;
    tide_error failure;
    while (!self->stopping && !tide_scheduler_failed(self->scheduler, &failure)) {
        bool idle = request->until_idle && tide_scheduler_idle(self->scheduler);
        if (!ready && (idle || tide_scheduler_connected(self->scheduler))) {
            ready = true;
            if (!tide_app_is_dry_run(app))
                tide_app_log(app, TIDE_LOG_INFO, "%s is ready", tide_app_name(app));
            fire(app, TIDE_APP_HOOK(on_ready));
            continue; /* a hook may have published */
        }
        if (idle)
            return;
        tide_logger_flush(tide_app_logger(app));
        tide_wakeup_wait(self->wakeup, TICK_MS);
    }
}

static tide_status drain(tide_app *app, run_state *self, tide_error *error)
{
    int64_t timeout_ms = tide_app_shutdown_timeout_ms(app);
    int64_t deadline_ms = tide_monotonic_ms() + timeout_ms;
    tide_app_set_state(app, TIDE_DRAINING);
    tide_scheduler_drain(self->scheduler, deadline_ms);
    if (self->stopping && !tide_app_is_dry_run(app))
        tide_app_log(app, TIDE_LOG_INFO, "draining, for up to %" PRId64 " ms", timeout_ms);
    fire(app, TIDE_APP_HOOK(on_draining));

    while (!tide_scheduler_drained(self->scheduler)) {
        int64_t left_ms = deadline_ms - tide_monotonic_ms();
        if (left_ms <= 0) {
            self->drain_timed_out = true;
            tide_journal_note_exiting(tide_app_journal(app));
            return tide_error_set(error, TIDE_TIMED_OUT, "shutdown.timeout",
                                  "the drain did not finish within shutdown_timeout (%" PRId64
                                  " ms); unfinished messages will come again",
                                  timeout_ms);
        }
        tide_wakeup_wait(self->wakeup, left_ms < TICK_MS ? (int)left_ms : TICK_MS);
    }
    tide_error failure;
    bool failed = tide_scheduler_failed(self->scheduler, &failure);
    fire(app, TIDE_APP_HOOK(on_stop));
    return failed ? tide_error_set(error, TIDE_FAILED, failure.kind, "%s", failure.message) : TIDE_OK;
}

static tide_status serve(tide_app *app, run_state *self, const tide_run_request *request, tide_error *error)
{
    tide_scheduler_options options = {
        .connections = tide_app_connections(app).items,
        .connection_count = tide_app_connections(app).count,
        .configs = request->consumers.items,
        .config_count = request->consumers.count,
        .logger = tide_app_logger(app),
        .journal = tide_app_journal(app),
        .watch_idle = request->until_idle,
        .changed = wake,
        .data = self->wakeup,
    };
    tide_status status = tide_scheduler_create(&options, &self->scheduler, error);
    if (status != TIDE_OK)
        return status;

    tide_publish_lend(app, self->scheduler);
    fire(app, TIDE_APP_HOOK(on_start));
    status = tide_boot_check_late_errors(app, error);
    if (status == TIDE_OK && request->prepare)
        status = request->prepare(app, request->data, error);
    if (status == TIDE_OK && !self->stopping) {
        log_consumers(app, request);
        tide_app_set_state(app, TIDE_RUNNING);
        status = tide_scheduler_start(self->scheduler, error);
    }
    if (status == TIDE_OK)
        consume(app, self, request);

    tide_status drained = drain(app, self, status == TIDE_OK ? error : NULL);
    tide_publish_lend(app, NULL);
    if (!self->drain_timed_out)
        tide_scheduler_destroy(self->scheduler);
    self->scheduler = NULL;
    return status == TIDE_OK ? drained : status;
}

tide_status tide_app_run_request(tide_app *app, const tide_run_request *request, tide_error *error)
{
    run_state *self = tide_app_parts(app)->run;
    assert(tide_app_boot_info(app)->phase == TIDE_BOOT_PHASE_FROZEN &&
           tide_app_boot_info(app)->status == TIDE_OK);
    if (self->has_run)
        return tide_error_set(error, TIDE_INVALID, "app", "this app has run already; create a new one");
    self->has_run = true;

    tide_status status = tide_app_is_dry_run(app) ? TIDE_OK : tide_app_build_eager(app, error);
    if (self->stopping)
        status = TIDE_OK;
    else if (status == TIDE_OK)
        status = serve(app, self, request, error);
    tide_app_set_state(app, TIDE_STOPPED);
    if (status == TIDE_OK && !tide_app_is_dry_run(app))
        tide_app_log(app, TIDE_LOG_INFO, "%s has stopped", tide_app_name(app));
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
    if (tide_app_is_dry_run(app) || tide_app_clock(app)->is_virtual)
        return tide_error_set(error, TIDE_INVALID, "app", "an app for a dry run or a test kit cannot run");
    tide_run_request request = {.consumers = tide_app_consumers(app), .until_idle = wanted.until_idle};
    return tide_app_run_request(app, &request, error);
}
