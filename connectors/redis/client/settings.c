/* Reads and checks a connector's URL and keys. */
#include "redis/client/settings.h"

#include "redis/client/text.h"
#include "redis/client/tls.h"

#include <sys/un.h>
#include <tidemill/log.h>

enum {
    SERVER_PORT = 6379,
    SENTINEL_PORT = 26379,
};

bool tide_redis_address_set(tide_redis_address *address, tide_bytes host, uint16_t port)
{
    if (host.size == 0 || host.size >= sizeof address->host)
        return false;
    memmove(address->host, host.data, host.size);
    address->host[host.size] = '\0';
    address->port = port;
    return true;
}

static tide_status refuse(const tide_redis_settings *settings, tide_error *error, const char *reason)
{
    return tide_error_set(error, TIDE_INVALID, "config.invalid", "%s %s", settings->url->redacted, reason);
}

static tide_status read_database(tide_redis_settings *settings, const char *in_path, tide_error *error)
{
    const tide_url *url = settings->url;
    for (size_t i = 0; i < url->parameter_count; i++)
        if (strcmp(url->parameters[i].name, "db") != 0)
            return tide_error_set(error, TIDE_INVALID, "config.invalid",
                                  "a Redis URL takes no parameter \"%s\", only \"db\"; other settings are "
                                  "keys under connectors.%s",
                                  url->parameters[i].name, settings->options->name);

    const char *number = *in_path ? in_path : tide_url_find(url, "db");
    if (number &&
        (!tide_redis_parse_number(tide_text(number), &settings->database) || settings->database > INT32_MAX))
        return refuse(settings, error, "must name its database by number, such as /0");
    return TIDE_OK;
}

static tide_status read_socket_path(tide_redis_settings *settings, tide_error *error)
{
    tide_bytes path = tide_text(settings->url->path);
    if (settings->url->host_count > 0 || path.size < 2)
        return refuse(settings, error, "must give a socket's path, as in redis+unix:///run/redis.sock?db=0");
    if (path.size >= sizeof((struct sockaddr_un){0}).sun_path)
        return refuse(settings, error, "has a path that is too long for a Unix socket");
    tide_redis_address_set(&settings->seeds[settings->seed_count++], path, 0);
    return read_database(settings, "", error);
}

static tide_status read_hosts(tide_redis_settings *settings, tide_error *error)
{
    const tide_url *url = settings->url;
    bool through_sentinels = settings->deployment == TIDE_REDIS_SENTINEL;
    if (url->host_count == 0)
        return refuse(settings, error, "names no host");
    if (url->host_count > 1 && settings->deployment == TIDE_REDIS_SINGLE)
        return refuse(settings, error, "names several hosts; use redis+cluster:// or redis+sentinel://");

    uint16_t usual_port = through_sentinels ? SENTINEL_PORT : SERVER_PORT;
    for (const tide_url_host *host = url->hosts; host < url->hosts + url->host_count; host++)
        if (!tide_redis_address_set(&settings->seeds[settings->seed_count++], tide_text(host->name),
                                    host->port ? host->port : usual_port))
            return refuse(settings, error, "has a host name that is empty or too long");

    const char *path = url->path + (*url->path == '/');
    if (through_sentinels) {
        settings->primary_name = (tide_bytes){path, strcspn(path, "/")};
        if (settings->primary_name.size == 0)
            return refuse(settings, error, "must name the primary, as in redis+sentinel://h1,h2/mymaster/0");
        path += settings->primary_name.size;
        path += *path == '/';
    }
    return read_database(settings, path, error);
}

static tide_status read_url(tide_redis_settings *settings, tide_error *error)
{
    const tide_url *url = settings->url;
    settings->seeds = calloc(url->host_count + 1, sizeof *settings->seeds);
    if (!settings->seeds)
        return tide_error_no_memory(error);

    const char *variant = url->scheme + strcspn(url->scheme, "+");
    if (strcmp(variant, "+unix") == 0)
        return read_socket_path(settings, error);
    if (strcmp(variant, "+sentinel") == 0)
        settings->deployment = TIDE_REDIS_SENTINEL;
    if (strcmp(variant, "+cluster") == 0)
        settings->deployment = TIDE_REDIS_CLUSTER;
    return read_hosts(settings, error);
}

/* An empty value counts as none, so that `${VARIABLE:-}` can leave a key out. */
static const char *text_key(const tide_connection_options *options, const char *key)
{
    const char *value = tide_blueprint_text(options->blueprint, "", "connectors.%s.%s", options->name, key);
    return *value ? value : NULL;
}

static tide_status read_tls(tide_redis_settings *settings, tide_error *error)
{
    const tide_connection_options *options = settings->options;
    tide_redis_tls_options tls = {
        .connection = options,
        .ca_file = text_key(options, "tls.ca_file"),
        .certificate_file = text_key(options, "tls.certificate_file"),
        .key_file = text_key(options, "tls.key_file"),
        .server_name = text_key(options, "tls.server_name"),
    };
    const char *scheme = settings->url->scheme;
    if (strncmp(scheme, "rediss", strlen("rediss")) == 0 ||
        strncmp(scheme, "valkeys", strlen("valkeys")) == 0)
        return tide_redis_tls_create(&tls, &settings->tls, error);
    if (tls.ca_file || tls.certificate_file || tls.key_file || tls.server_name)
        tide_logger_log(options->logger, TIDE_LOG_WARN,
                        "connectors.%s.tls is ignored, since %s is not encrypted; use rediss:// for TLS",
                        options->name, settings->url->redacted);
    return TIDE_OK;
}

tide_status tide_redis_settings_create(const tide_connection_options *options,
                                       tide_redis_memory_check *check_memory, void **result,
                                       tide_error *error)
{
    tide_redis_settings *settings = calloc(1, sizeof *settings);
    if (!settings)
        return tide_error_no_memory(error);
    settings->options = options;
    settings->check_memory = check_memory;
    settings->reply_timeout_ms =
        tide_blueprint_duration_ms(options->blueprint, 5000, "connectors.%s.reply_timeout", options->name);

    tide_status status = tide_url_parse(options->url, &settings->url, error);
    if (status == TIDE_OK)
        status = read_url(settings, error);
    if (status == TIDE_OK)
        status = read_tls(settings, error);
    if (status != TIDE_OK) {
        tide_redis_settings_destroy(settings);
        return status;
    }
    *result = settings;
    return TIDE_OK;
}

void tide_redis_settings_destroy(void *self)
{
    tide_redis_settings *settings = self;
    if (!settings)
        return;
    tide_redis_tls_destroy(settings->tls);
    tide_url_destroy(settings->url);
    free(settings->seeds);
    free(settings);
}
