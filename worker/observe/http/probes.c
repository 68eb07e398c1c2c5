/* The provider "health": runs the providers' checks in the background, and evaluates the probes. */
#include "base/arena.h"
#include "base/clock.h"
#include "observe/http/port.h"
#include "observe/providers.h"
#include "observe/ticker.h"

#include <inttypes.h>
#include <tidemill/health.h>
#include <tidemill/inspect.h>
#include <tidemill/log.h>

enum {
    DEFAULT_INTERVAL_MS = 5000,
    DEFAULT_TIMEOUT_MS = 5000,
};

typedef struct health_check {
    tide_health_check_options options;
    tide_logger *logger;
    tide_ticker ticker;
    struct health_check *next;

    pthread_mutex_t lock;
    int64_t overdue_ns; /* TIDE_NEVER between runs */
    bool answered;
    bool failed;
    tide_error failure;
} health_check;

typedef struct health_state {
    health_check *checks;
    bool frozen; /* from the end of the boot on, probes read the list */
    tide_arena arena;
} health_state;

static void record_result(health_check *check, tide_status status, const tide_error *error)
{
    pthread_mutex_lock(&check->lock);
    bool changed = check->failed != (status != TIDE_OK);
    check->overdue_ns = TIDE_NEVER;
    check->answered = true;
    check->failed = status != TIDE_OK;
    check->failure = *error;
    pthread_mutex_unlock(&check->lock);

    if (changed && status != TIDE_OK)
        tide_log(check->logger, TIDE_LOG_WARN, "check \"%s\" fails: %s", check->options.name, error->message);
    else if (changed)
        tide_log(check->logger, TIDE_LOG_INFO, "check \"%s\" passes again", check->options.name);
}

static void run_check(void *data)
{
    health_check *check = data;
    pthread_mutex_lock(&check->lock);
    check->overdue_ns = tide_time_after(tide_monotonic_ns(), check->options.timeout_ms);
    pthread_mutex_unlock(&check->lock);

    tide_error error = {.message = "it gave no reason"};
    tide_status status = check->options.run(check->options.data, &error);
    record_result(check, status, &error);
}

static void freeze_checks(tide_app *app, void *data)
{
    (void)app;
    ((health_state *)data)->frozen = true;
}

static void start_checks(tide_app *app, void *data)
{
    const health_state *health = data;
    if (!tide_serves_http(app))
        return;
    for (health_check *check = health->checks; check; check = check->next) {
        tide_error error;
        if (tide_ticker_start(&check->ticker, "tide-check", check->options.interval_ms, run_check, check,
                              &error) != TIDE_OK)
            record_result(check, TIDE_FAILED, &error);
    }
}

static void close_checks(tide_app *app, void *data)
{
    (void)app;
    for (health_check *check = ((health_state *)data)->checks; check; check = check->next)
        tide_ticker_close(&check->ticker);
}

static void stop_checks(tide_app *app, void *data)
{
    (void)app;
    for (health_check *check = ((health_state *)data)->checks; check; check = check->next)
        tide_ticker_stop(&check->ticker);
}

static void health_register(tide_app *app)
{
    tide_add_hooks(app, .on_blueprint_prepared = freeze_checks, .on_start = start_checks,
                   .on_draining = close_checks, .on_stop = stop_checks,
                   .data = tide_provider_state(app, NULL));
}

static void health_destroy(void *self)
{
    stop_checks(NULL, self);
    tide_arena_free(&((health_state *)self)->arena);
}

const tide_provider tide_health_provider =
    TIDE_PROVIDER_INIT("health", .tier = TIDE_TIER_CORE, .on_register = health_register,
                       .size = sizeof(health_state), .destroy = health_destroy);

static bool add_check(tide_app *app, health_state *health, tide_health_check_options options)
{
    health_check **link = &health->checks;
    while (*link && strcmp((*link)->options.name, options.name) != 0)
        link = &(*link)->next;
    health_check *check = tide_arena_alloc(&health->arena, sizeof *check);
    options.name = tide_arena_copy(&health->arena, tide_text(options.name));
    if (!check || !options.name)
        return false;
    options.interval_ms = options.interval_ms > 0 ? options.interval_ms : DEFAULT_INTERVAL_MS;
    options.timeout_ms = options.timeout_ms > 0 ? options.timeout_ms : DEFAULT_TIMEOUT_MS;
    *check = (health_check){.options = options,
                            .logger = tide_app_logger(app),
                            .next = *link ? (*link)->next : NULL,
                            .lock = PTHREAD_MUTEX_INITIALIZER,
                            .overdue_ns = TIDE_NEVER};
    *link = check;
    return true;
}

void tide_add_health_check_with(tide_app *app, const tide_health_check_options *options)
{
    health_state *health = tide_provider_state(app, "health");
    tide_health_check_options given;
    tide_error error;
    if (tide_options_copy(&given, sizeof given, options, &error) != TIDE_OK)
        tide_app_report_from(app, options->location, "a health check: %s", error.message);
    else if (!given.name || !given.run)
        tide_app_report_from(app, given.location, "a health check needs a name and `.run`");
    else if (given.interval_ms < 0 || given.timeout_ms < 0)
        tide_app_report_from(app, given.location, "health check \"%s\" has a negative time", given.name);
    else if (!health && tide_blueprint_bool(tide_app_blueprint(app), true, "providers.health.enabled"))
        tide_app_report_from(app, given.location,
                             "health check \"%s\" is added before the app registers; add it in on_register "
                             "or on_boot",
                             given.name);
    else if (health && health->frozen)
        tide_log(
            tide_app_logger(app), TIDE_LOG_ERROR,
            "health check \"%s\" is added after the boot, and will not run; add it in on_register or on_boot",
            given.name);
    else if (health && !add_check(app, health, given))
        tide_app_report_from(app, given.location, "health check \"%s\": out of memory", given.name);
}

typedef struct probe_result {
    bool is_readiness;
    tide_logger *logger;
    tide_buffer *reasons;
} probe_result;

TIDE_PRINTF(2, 3)
static void add_failure(probe_result *result, const char *format, ...)
{
    tide_buffer reason = {0};
    va_list arguments;
    va_start(arguments, format);
    tide_buffer_vformat(&reason, format, arguments);
    va_end(arguments);

    tide_logger_redact(result->logger, reason.data);
    for (char *at = reason.data; at && *at; at++)
        if (*at < ' ' || *at > '~')
            *at = '?';
    tide_buffer_format(result->reasons, "%s\n", tide_buffer_text(&reason));
    tide_buffer_free(&reason);
}

static void evaluate_consumer(const tide_consumer_report *report, void *data)
{
    probe_result *result = data;
    if (report->hung > 0)
        add_failure(result, "consumer \"%s\": %zu hung handler%s, ignoring the timeout", report->name,
                    report->hung, report->hung == 1 ? "" : "s");
    if (!result->is_readiness)
        return;
    if (!report->connected)
        add_failure(result, "consumer \"%s\": connector \"%s\" is down: %s", report->name, report->connector,
                    report->problem ? report->problem : "no reason was given");
    if (report->publish_problem)
        add_failure(result, "consumer \"%s\" cannot publish: %s", report->name, report->publish_problem);
}

static void evaluate_check(probe_result *result, health_check *check)
{
    const char *name = check->options.name;
    pthread_mutex_lock(&check->lock);
    if (tide_monotonic_ns() >= check->overdue_ns)
        add_failure(result, "check \"%s\": no answer within %" PRId64 " ms", name, check->options.timeout_ms);
    else if (check->failed)
        add_failure(result, "check \"%s\": %s", name, check->failure.message);
    else if (!check->answered && result->is_readiness)
        add_failure(result, "check \"%s\": no answer yet", name);
    pthread_mutex_unlock(&check->lock);
}

static bool probe(tide_app *app, bool is_readiness, tide_buffer *body)
{
    probe_result result = {is_readiness, tide_app_logger(app), body};
    tide_state state = tide_app_state(app);
    if (state == TIDE_RUNNING) {
        tide_app_inspect(app, evaluate_consumer, &result);
        const health_state *health = tide_provider_state(app, "health");
        for (health_check *check = health ? health->checks : NULL; check; check = check->next)
            if (is_readiness || check->options.liveness)
                evaluate_check(&result, check);
    } else if (is_readiness) { /* start-up and shutdown have deadlines, so liveness passes */
        add_failure(&result, "%s", state == TIDE_STARTING ? "starting" : "draining");
    }
    bool passes = body->size == 0 && !body->failed;
    tide_buffer_add_text(body, passes ? "ok\n" : "");
    return passes;
}

bool tide_livez_write(tide_app *app, tide_buffer *body)
{
    return probe(app, false, body);
}

bool tide_readyz_write(tide_app *app, tide_buffer *body)
{
    return probe(app, true, body);
}
