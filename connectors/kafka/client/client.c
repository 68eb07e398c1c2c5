/* Creates and destroys librdkafka handles, and passes on their logs and errors. */
#include "kafka/client/client.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <syslog.h>
#include <time.h>
#include <unistd.h>

/* While some broker may still be up, a failure counts only if none answers for this long. */
#define GRACE_MS 6000

/* The library reports an error that goes on only every 30 s. */
#define REFUSAL_LASTS_MS 60000

static void on_log(const rd_kafka_t *handle, int severity, const char *facility, const char *text)
{
    tide_kafka_client *client = rd_kafka_opaque(handle);
    tide_kafka_compat_on_log(client, facility, text);
    if (severity == LOG_DEBUG && !client->shows_debug)
        return;
    bool noise = severity > LOG_WARNING || tide_kafka_compat_is_noise(facility, text);
    tide_logger_log(client->logger, noise ? TIDE_LOG_DEBUG : TIDE_LOG_WARN, "librdkafka: %s", text);
}

void tide_kafka_client_serve_logs(tide_kafka_client *client)
{
    rd_kafka_queue_poll_callback(client->logs, 0);
    tide_kafka_credentials_refresh(client);
}

static const char *explain_refused_login(const tide_kafka_client *client, tide_kafka_cause cause)
{
    const rd_kafka_conf_t *conf = rd_kafka_conf(client->handle);
    bool scram = tide_kafka_property_is(conf, "sasl.mechanisms", "SCRAM-SHA-256") ||
                 tide_kafka_property_is(conf, "sasl.mechanisms", "SCRAM-SHA-512");
    if (cause == TIDE_KAFKA_CAUSE_SASL_MECHANISM)
        return "the broker does not offer this sasl.mechanism";
    if (scram && tide_kafka_older_than(2, 6, 1))
        return "wrong user name or password, or the broker is Kafka 4, with which SCRAM needs librdkafka "
               "2.6.1 or later; upgrade librdkafka, or use PLAIN over TLS";
    if (scram || tide_kafka_property_is(conf, "sasl.mechanisms", "PLAIN"))
        return "wrong user name or password";
    if (tide_kafka_property_is(conf, "sasl.mechanisms", "GSSAPI") && tide_kafka_older_than(2, 11, 0))
        return "the login failed; with Kafka 4.0.0, Kerberos needs librdkafka 2.11 or later";
    return "the login failed";
}

static const char *explain(const tide_kafka_client *client, rd_kafka_resp_err_t code, tide_kafka_cause cause)
{
    if (code == RD_KAFKA_RESP_ERR__AUTHENTICATION)
        return explain_refused_login(client, cause);
    if (cause == TIDE_KAFKA_CAUSE_BROKER_CERTIFICATE)
        return "its certificate is not trusted, or is for another host name; see ssl.ca.location";
    if (cause == TIDE_KAFKA_CAUSE_CLIENT_CERTIFICATE)
        return "it wants a client certificate that it trusts; see ssl.certificate.location";
    return code == RD_KAFKA_RESP_ERR__SSL ? "TLS failed" : "no connection";
}

static void clear_stale_error(tide_kafka_client *client)
{
    if (client->last_error.since_ms && client->requests.answered_ms > client->last_error.last_ms)
        memset(&client->last_error, 0, sizeof client->last_error);
}

/* While any broker answers there is no problem to report, so this is all that tells of the others. */
static void warn_of_single_broker(tide_kafka_client *client, const char *reason)
{
    if (!tide_kafka_client_problem(client, tide_monotonic_ms()))
        tide_logger_log(client->logger, TIDE_LOG_WARN,
                        "Kafka at %s: cannot connect to one of its brokers; if that is up, see its "
                        "advertised.listeners (librdkafka: %s)",
                        client->connection->servers, reason);
}

static void on_error(rd_kafka_t *handle, int number, const char *reason, void *data)
{
    (void)handle;
    tide_kafka_client *client = data;
    rd_kafka_resp_err_t code = (rd_kafka_resp_err_t)number;
    tide_logger_log(client->logger, TIDE_LOG_DEBUG, "librdkafka: %s: %s", rd_kafka_err2name(code), reason);
    if (code == RD_KAFKA_RESP_ERR__FATAL)
        return;

    clear_stale_error(client);
    bool first = !client->last_error.since_ms;
    tide_kafka_cause cause = tide_kafka_compat_cause_of(reason);
    bool refused = code == RD_KAFKA_RESP_ERR__AUTHENTICATION || code == RD_KAFKA_RESP_ERR__SSL ||
                   (cause != TIDE_KAFKA_CAUSE_UNKNOWN && cause != TIDE_KAFKA_CAUSE_UNREACHABLE);
    client->last_error.last_ms = tide_monotonic_ms();
    if (refused)
        client->refused_ms = client->last_error.last_ms;
    if (first)
        client->last_error.since_ms = client->last_error.last_ms;
    if (code == RD_KAFKA_RESP_ERR__ALL_BROKERS_DOWN)
        client->last_error.all_brokers_down = true;
    if (refused || code == RD_KAFKA_RESP_ERR__RESOLVE || cause == TIDE_KAFKA_CAUSE_UNREACHABLE)
        warn_of_single_broker(client, reason);

    /* The text changes only for a new cause: not for another try, nor for the vaguer errors that follow a
     * cause. */
    bool vaguer = code == RD_KAFKA_RESP_ERR__ALL_BROKERS_DOWN || (client->last_error.refused && !refused);
    if (!first && (vaguer || code == client->last_error.code))
        return;
    client->last_error.code = code;
    client->last_error.refused = refused;
    snprintf(client->last_error.text, sizeof client->last_error.text, "Kafka at %s: %s (librdkafka %s: %s)",
             client->connection->servers, explain(client, code, cause), rd_kafka_version_str(), reason);
    tide_logger_redact(client->logger, client->last_error.text);
}

const char *tide_kafka_client_problem(tide_kafka_client *client, int64_t now_ms)
{
    clear_stale_error(client);
    if (!client->last_error.since_ms)
        return NULL;
    bool certain = client->last_error.all_brokers_down || !client->requests.answered_ms ||
                   now_ms - client->last_error.since_ms > GRACE_MS;
    return certain ? client->last_error.text : NULL;
}

rd_kafka_resp_err_t tide_kafka_client_fatal(tide_kafka_client *client, tide_error *error)
{
    char cause[512];
    rd_kafka_resp_err_t code = rd_kafka_fatal_error(client->handle, cause, sizeof cause);
    if (!code)
        return code;
    tide_logger_redact(client->logger, cause);
    tide_error_set(error, TIDE_FAILED, "kafka.fatal", "the client of Kafka at %s cannot go on: %s%s",
                   client->connection->servers, cause,
                   code == RD_KAFKA_RESP_ERR_FENCED_INSTANCE_ID
                       ? "; give each worker a group.instance.id of its own"
                       : "");
    return code;
}

bool tide_kafka_client_is_outdated(const tide_kafka_client *client)
{
    return client->credentials.replaced && client->refused_ms &&
           tide_monotonic_ms() - client->refused_ms < REFUSAL_LASTS_MS;
}

static void *destroy(void *data)
{
    tide_kafka_client *client = data;
    tide_kafka_call_drop(&client->call);
    tide_kafka_call_drop(&client->topic_check);
    if (client->handle) {
        rd_kafka_queue_destroy(client->logs);
        rd_kafka_destroy_flags(client->handle, RD_KAFKA_DESTROY_F_NO_CONSUMER_CLOSE);
    }
    if (client->wakeup_fd >= 0)
        close(client->wakeup_fd);
    free(client);
    return NULL;
}

void tide_kafka_client_watch_queue(const tide_kafka_client *client, rd_kafka_queue_t *queue)
{
    uint64_t one = 1; /* what an eventfd takes */
    rd_kafka_queue_io_event_enable(queue, client->wakeup_fd, &one, sizeof one);
}

static void route_events(tide_kafka_client *client, rd_kafka_type_t type)
{
    client->logs = rd_kafka_queue_new(client->handle);
    rd_kafka_set_log_queue(client->handle, client->logs);
    if (type == RD_KAFKA_CONSUMER)
        rd_kafka_poll_set_consumer(client->handle);
    rd_kafka_queue_t *events = type == RD_KAFKA_CONSUMER ? rd_kafka_queue_get_consumer(client->handle)
                                                         : rd_kafka_queue_get_main(client->handle);
    tide_kafka_client_watch_queue(client, events);
    rd_kafka_queue_destroy(events);
}

tide_status tide_kafka_client_open(const tide_kafka_connection *connection, rd_kafka_conf_t *conf,
                                   rd_kafka_type_t type, const tide_wakeup *wakeup, void *owner,
                                   tide_kafka_client **client, tide_error *error)
{
    tide_kafka_client *self = calloc(1, sizeof *self);
    if (!self) {
        rd_kafka_conf_destroy(conf);
        return tide_error_no_memory(error);
    }
    self->connection = connection;
    self->logger = connection->options->logger;
    self->owner = owner;
    self->wakeup_fd = fcntl(tide_wakeup_fd(wakeup), F_DUPFD_CLOEXEC, 0);

    char cause[512];
    tide_status status = tide_kafka_oauthbearer_configure(self, conf, error);
    if (status != TIDE_OK)
        goto failed;
    self->shows_debug = !tide_kafka_property_is(conf, "debug", "");
    if (type == RD_KAFKA_CONSUMER)
        tide_kafka_compat_configure_consumer(conf);
    tide_kafka_credentials_init(&self->credentials, conf);
    rd_kafka_conf_set_opaque(conf, self);
    rd_kafka_conf_set_log_cb(conf, on_log);
    rd_kafka_conf_set_error_cb(conf, on_error);
    tide_kafka_interceptor_install(&self->requests, conf);
    if (self->wakeup_fd < 0)
        snprintf(cause, sizeof cause, "%s", strerror(errno));
    else if (rd_kafka_conf_set(conf, "bootstrap.servers", connection->servers, cause, sizeof cause) ==
             RD_KAFKA_CONF_OK)
        self->handle = rd_kafka_new(type, conf, cause, sizeof cause);
    if (!self->handle) {
        tide_kafka_compat_destroy_refused(conf);
        conf = NULL;
        tide_logger_redact(self->logger, cause);
        status =
            tide_error_set(error, TIDE_INVALID, "kafka.client", "cannot create a Kafka client: %s", cause);
        goto failed;
    }
    route_events(self, type);
    *client = self;
    return TIDE_OK;

failed:
    if (conf)
        rd_kafka_conf_destroy(conf);
    destroy(self);
    return status;
}

/* Destroying a handle waits for its broker and for name resolution, with no limit. */
void tide_kafka_client_close(tide_kafka_client *client, int64_t deadline_ms)
{
    pthread_t thread;
    if (!client || tide_thread_start(&thread, "kafka-close", destroy, client, NULL) != TIDE_OK)
        return;
    int64_t wall_ms = tide_wall_ms() + tide_kafka_until(deadline_ms);
    struct timespec until = {.tv_sec = wall_ms / 1000, .tv_nsec = wall_ms % 1000 * 1000000};
    if (pthread_timedjoin_np(thread, NULL, &until) != 0)
        pthread_detach(thread);
}
