/* The library does not say when it is about to log in, so the client checks the files every second. */
#include "kafka/client/credentials.h"

#include <stdlib.h>
#include <sys/stat.h>
#define XXH_INLINE_ALL
#include <xxhash.h>

#include "kafka/client/client.h"

enum {
    INTERVAL_MS = 1000
};

static const char *const loaded_once[] = {
    "ssl.ca.location",
    "ssl.ca.pem",
    "ssl.certificate.location",
    "ssl.certificate.pem",
    "ssl.key.location",
    "ssl.key.pem",
    "ssl.key.password",
    "ssl.crl.location",
    "ssl.keystore.location",
    "ssl.keystore.password",
    "sasl.oauthbearer.client.secret",
};

static uint64_t hash_credentials(const rd_kafka_conf_t *conf)
{
    uint64_t hash = 0;
    for (size_t i = 0; i < sizeof loaded_once / sizeof *loaded_once; i++) {
        char *value = tide_kafka_property(conf, loaded_once[i]);
        struct stat file;
        if (value && strstr(loaded_once[i], ".location") && stat(value, &file) == 0) {
            uint64_t version[] = {file.st_ino, (uint64_t)file.st_ctim.tv_sec, (uint64_t)file.st_ctim.tv_nsec};
            hash = XXH64(version, sizeof version, hash);
        }
        hash = XXH64(value, tide_text(value).size, hash);
        free(value);
    }
    return hash;
}

void tide_kafka_credentials_init(tide_kafka_credentials *credentials, const rd_kafka_conf_t *conf)
{
    bool has_none = tide_kafka_property_is(conf, "security.protocol", "plaintext");
    *credentials = (tide_kafka_credentials){
        .due_ms = has_none ? INT64_MAX : tide_monotonic_ms() + INTERVAL_MS,
        .loaded = hash_credentials(conf),
    };
    credentials->latest = credentials->loaded;
}

static bool differs(rd_kafka_t *handle, const char *name, const char *value)
{
    char *current = tide_kafka_property(rd_kafka_conf(handle), name);
    bool result = current && strcmp(current, value) != 0;
    free(current);
    return result;
}

static void update_login(tide_kafka_client *client, const rd_kafka_conf_t *conf)
{
    char *user = tide_kafka_property(conf, "sasl.username");
    char *password = tide_kafka_property(conf, "sasl.password");
    if (user && password &&
        (differs(client->handle, "sasl.username", user) ||
         differs(client->handle, "sasl.password", password)))
        tide_kafka_code_of(rd_kafka_sasl_set_credentials(client->handle, user, password));
    free(user);
    free(password);
}

/* A certificate may be replaced before its key. A handle with no brokers and no SASL only loads the files. */
static bool can_load(const tide_kafka_client *client, const rd_kafka_conf_t *conf)
{
    char cause[512];
    rd_kafka_conf_t *copy = rd_kafka_conf_dup(conf);
    rd_kafka_conf_set(copy, "security.protocol", "ssl", NULL, 0);
    rd_kafka_conf_set(copy, "sasl.mechanisms", "PLAIN", NULL, 0);
    if (tide_kafka_try_conf(RD_KAFKA_CONSUMER, copy, cause, sizeof cause))
        return true;
    tide_logger_log(client->logger, TIDE_LOG_WARN,
                    "Kafka's TLS files have changed, but cannot be loaded as they are: %s", cause);
    return false;
}

void tide_kafka_credentials_refresh(tide_kafka_client *client)
{
    tide_kafka_credentials *self = &client->credentials;
    if (self->due_ms == INT64_MAX || tide_monotonic_ms() < self->due_ms)
        return;
    self->due_ms = tide_monotonic_ms() + INTERVAL_MS;

    rd_kafka_conf_t *conf = NULL;
    tide_source_options source = {.consumer = self->consumer};
    if (tide_kafka_configure(client->connection, TIDE_KAFKA_STANDALONE, &source, &conf, NULL) != TIDE_OK)
        return;
    update_login(client, conf);
    uint64_t hash = hash_credentials(conf);
    if (hash != self->latest)
        self->replaced = hash != self->loaded && can_load(client, conf);
    self->latest = hash;
    rd_kafka_conf_destroy(conf);
}
