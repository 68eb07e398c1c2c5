/* The provider "http": a read-only port for probes, metrics and the status page. */
#include "base/array.h"
#include "observe/http/port.h"
#include "observe/providers.h"

#include <microhttpd.h>
#include <signal.h>
#include <tidemill/log.h>
#include <tidemill/metrics.h>

enum {
    MAX_CONNECTIONS = 256,
    IDLE_TIMEOUT_S = 5,
};

#define PLAIN_TEXT "text/plain; charset=utf-8"

typedef struct http_state {
    tide_app *app;
    const char *configured;
    tide_listen_address address;
    struct MHD_Daemon *daemon;
} http_state;

static bool write_metrics(tide_app *app, tide_buffer *body)
{
    if (tide_app_state(app) == TIDE_STOPPED) /* what collectors read is about to be destroyed */
        return false;
    char *text = tide_metrics_text(app);
    *body = (tide_buffer){.data = text, .size = text ? strlen(text) : 0, .failed = !text};
    return true;
}

static const struct endpoint {
    const char *path;
    const char *type;
    bool (*write)(tide_app *app, tide_buffer *body);
    unsigned failure_status; /* sent when `write` returns false */
} endpoints[] = {
    {"/livez", PLAIN_TEXT, tide_livez_write, MHD_HTTP_SERVICE_UNAVAILABLE},
    {"/readyz", PLAIN_TEXT, tide_readyz_write, MHD_HTTP_SERVICE_UNAVAILABLE},
    {"/metrics", "text/plain; version=0.0.4; charset=utf-8", write_metrics, MHD_HTTP_SERVICE_UNAVAILABLE},
    {"/", "text/html; charset=utf-8", tide_status_page_write, MHD_HTTP_NOT_FOUND},
    {"/status.json", "application/json", tide_status_json_write, MHD_HTTP_NOT_FOUND},
};

/* Takes ownership of the body. */
static enum MHD_Result respond(struct MHD_Connection *connection, unsigned status, const char *type,
                               tide_buffer *body)
{
    struct MHD_Response *response =
        body->failed ? NULL : MHD_create_response_from_buffer(body->size, body->data, MHD_RESPMEM_MUST_FREE);
    if (!response) {
        tide_buffer_free(body);
        return MHD_NO;
    }
    const char *const headers[][2] = {
        {"Content-Type", type},
        {"Allow", "GET, HEAD"},
        {"Cache-Control", "no-store"},
        {"Connection", "close"}, /* so that no client keeps a thread */
        {"X-Content-Type-Options", "nosniff"},
        {"Content-Security-Policy", "default-src 'none'; script-src 'unsafe-inline'; "
                                    "style-src 'unsafe-inline'; connect-src 'self'; img-src data:"},
    };
    bool whole = true;
    for (size_t i = 0; i < TIDE_COUNT_OF(headers); i++)
        whole &= MHD_add_response_header(response, headers[i][0], headers[i][1]) == MHD_YES;
    enum MHD_Result queued = whole ? MHD_queue_response(connection, status, response) : MHD_NO;
    MHD_destroy_response(response);
    return queued;
}

static enum MHD_Result
on_request(void *data, struct MHD_Connection *connection, const char *path, const char *method,
           const char *version, const char *upload,
           size_t *upload_size, /* NOLINT(readability-non-const-parameter): libmicrohttpd's type */
           void **request)
{
    (void)version, (void)upload, (void)upload_size, (void)request;
    const http_state *http = data;
    tide_buffer body = {0};
    if (strcmp(method, "GET") != 0 && strcmp(method, "HEAD") != 0) {
        tide_buffer_add_text(&body, "this port is read-only\n");
        return respond(connection, MHD_HTTP_METHOD_NOT_ALLOWED, PLAIN_TEXT, &body);
    }
    for (const struct endpoint *at = endpoints; at < endpoints + TIDE_COUNT_OF(endpoints); at++)
        if (strcmp(path, at->path) == 0)
            return respond(connection, at->write(http->app, &body) ? MHD_HTTP_OK : at->failure_status,
                           at->type, &body);
    tide_buffer_add_text(&body, "not found; try /, /livez, /readyz or /metrics\n");
    return respond(connection, MHD_HTTP_NOT_FOUND, PLAIN_TEXT, &body);
}

/* Uses a thread for each connection, with signals blocked, so that no probe waits behind a slow scrape.
 * The caller must not close the descriptor: a failed start may close it, depending on version and cause. */
static struct MHD_Daemon *start_daemon(http_state *http, int descriptor)
{
    sigset_t all;
    sigset_t former;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &former);
    struct MHD_Daemon *daemon = MHD_start_daemon(
        MHD_USE_THREAD_PER_CONNECTION | MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC, 0, NULL, NULL, on_request,
        http, MHD_OPTION_LISTEN_SOCKET, descriptor, MHD_OPTION_CONNECTION_LIMIT, (unsigned)MAX_CONNECTIONS,
        MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)IDLE_TIMEOUT_S, MHD_OPTION_END);
    pthread_sigmask(SIG_SETMASK, &former, NULL);
    return daemon;
}

/* Runs after the boot, so that no request sees a half-built app, and before any slow start-up step. */
static void open_port(tide_app *app, void *data)
{
    http_state *http = data;
    tide_error error = {.message = "libmicrohttpd cannot start"};
    int descriptor = tide_listen(&http->address, &error);
    http->daemon = descriptor >= 0 ? start_daemon(http, descriptor) : NULL;
    if (http->daemon)
        tide_log(
            tide_app_logger(app), TIDE_LOG_INFO, "serving probes, metrics and the status page on %.*s:%u",
            (int)(strrchr(http->configured, ':') - http->configured), http->configured, http->address.port);
    else
        tide_app_report_from(app, tide_blueprint_origin(tide_app_blueprint(app), "http.listen"),
                             "http.listen is \"%s\": %s", http->configured, error.message);
}

static void http_destroy(void *self)
{
    http_state *http = self;
    if (http->daemon)
        MHD_stop_daemon(http->daemon);
    http->daemon = NULL;
}

static void close_port(tide_app *app, void *data)
{
    (void)app;
    http_destroy(data);
}

static void http_boot(tide_app *app)
{
    http_state *http = tide_provider_state(app, NULL);
    *http = (http_state){.app = app, .configured = tide_listen_setting(app)};
    if (http->configured && !tide_listen_address_parse(http->configured, &http->address))
        tide_app_report_from(
            app, tide_blueprint_origin(tide_app_blueprint(app), "http.listen"),
            "http.listen is \"%s\"; write host:port, such as \"127.0.0.1:8080\", or \":8080\" "
            "for every address",
            http->configured);
    else if (tide_serves_http(app))
        tide_add_hooks(app, .on_blueprint_prepared = open_port, .on_stop = close_port, .data = http);
}

/* It boots last of the core, so that it is destroyed before what it shows. */
const tide_provider tide_http_provider =
    TIDE_PROVIDER_INIT("http", .tier = TIDE_TIER_CORE,
                       .after = TIDE_NAMES("consumer_metrics", "process_metrics", "health", "status_page"),
                       .on_boot = http_boot, .size = sizeof(http_state), .destroy = http_destroy);
