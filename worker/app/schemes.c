/* The table of URL schemes: the one place in worker/ that names a broker. */
#include "app/schemes.h"

#include "base/text.h"

extern const tide_connector tide_memory_connector;
extern const tide_connector tide_redis_connector;
extern const tide_connector tide_kafka_connector;

const tide_connector *const tide_builtin_connectors[] = {&tide_memory_connector, &tide_redis_connector,
                                                         &tide_kafka_connector, NULL};

const tide_url_form tide_url_forms[] = {
    {"redis+cluster", "rediss+cluster", "cluster", "", TIDE_PATH_DATABASE, NULL, false},
    {"redis+sentinel", "rediss+sentinel", "sentinel", "26379", TIDE_PATH_PRIMARY, NULL, false},
    {"redis+unix", NULL, "unix sock", "", TIDE_PATH_SOCKET, NULL, false},
    {"kafka", "kafkas", "kafka plaintext sasl", "9092 9093 9094 9096 9098 19092 29092", TIDE_PATH_NONE, NULL,
     true},
    {"redis", "rediss", "redis valkey", "6379 6380", TIDE_PATH_DATABASE, &tide_url_forms[0], true},
    {"memory", NULL, "memory", "", TIDE_PATH_NONE, NULL, false},
    {0},
};

const char tide_tls_scheme_words[] = "ssl tls https kafkas rediss valkeys";

bool tide_connector_accepts(const tide_connector *connector, const char *url)
{
    tide_bytes scheme = {url, strcspn(url, ":")};
    for (const char *const *known = connector->schemes; *known && url[scheme.size] == ':'; known++)
        if (tide_text_equal_fold(scheme, tide_text(*known)))
            return true;
    return false;
}

static const tide_connector *find(const char *url)
{
    for (const tide_connector *const *connector = tide_builtin_connectors; url && *connector; connector++)
        if (tide_connector_accepts(*connector, url))
            return *connector;
    return NULL;
}

const tide_connector *tide_connector_builtin(const char *url)
{
    const tide_connector *connector = find(url);
    return connector && connector->create ? connector : NULL;
}

const char *tide_scheme_build_option(const char *url)
{
    const tide_connector *connector = find(url);
    if (!connector || connector->create)
        return NULL;
    return connector == &tide_kafka_connector ? "TIDEMILL_KAFKA" : "TIDEMILL_REDIS";
}
