/* A connection: its URL, and the checks of its settings that need no broker. */
#include <stdio.h>
#include <stdlib.h>
#include <tidemill/blueprint.h>
#include <tidemill/log.h>

#include "kafka/connector.h"
#include "kafka/settings.h"

#define DEFAULT_PORT 9092

void tide_kafka_connection_destroy(void *connection)
{
    tide_kafka_connection *self = connection;
    if (!self)
        return;
    tide_url_destroy(self->url);
    free(self->servers);
    free(self);
}

static tide_status list_servers(tide_kafka_connection *self, tide_error *error)
{
    const tide_url *url = self->url;
    if (url->host_count == 0 || url->parameter_count > 0 || (*url->path && strcmp(url->path, "/") != 0))
        return tide_error_set(error, TIDE_INVALID, "kafka.url",
                              "%s: the form is kafka://host:port[,host:port...], with no path; topics go "
                              "under consumers.NAME.source, and settings under "
                              "connectors.%s.properties",
                              url->redacted, self->options->name);
    size_t size = 0;
    FILE *text = open_memstream(&self->servers, &size);
    if (!text)
        return tide_error_no_memory(error);
    for (size_t i = 0; i < url->host_count; i++)
        fprintf(text, strchr(url->hosts[i].name, ':') ? "%s[%s]:%d" : "%s%s:%d", i ? "," : "",
                url->hosts[i].name, url->hosts[i].port ? url->hosts[i].port : DEFAULT_PORT);
    bool failed = ferror(text);
    return fclose(text) != 0 || failed ? tide_error_no_memory(error) : TIDE_OK;
}

/* A handle without brokers stays off the network, unless it fetches its own tickets or tokens. */
static tide_status validate_role(tide_kafka_connection *self, tide_kafka_role role, const char *consumer,
                                 tide_error *error)
{
    tide_source_options source = {.consumer = consumer};
    rd_kafka_conf_t *conf = NULL;
    tide_status status = tide_kafka_configure(self, role, consumer ? &source : NULL, &conf, error);
    if (status != TIDE_OK)
        return status;
    bool kerberos = tide_kafka_property_is(conf, "sasl.mechanisms", "GSSAPI") &&
                    (tide_kafka_property_is(conf, "security.protocol", "sasl_ssl") ||
                     tide_kafka_property_is(conf, "security.protocol", "sasl_plaintext"));
    if (kerberos || tide_kafka_property_is(conf, "sasl.oauthbearer.method", "oidc")) {
        rd_kafka_conf_destroy(conf);
        return TIDE_OK;
    }

    char cause[512];
    rd_kafka_type_t type = role == TIDE_KAFKA_MEMBER ? RD_KAFKA_CONSUMER : RD_KAFKA_PRODUCER;
    if (tide_kafka_try_conf(type, conf, cause, sizeof cause))
        return TIDE_OK;
    tide_logger_redact(self->options->logger, cause);
    return tide_error_set(error, TIDE_INVALID, "kafka.settings", "%s.%s.properties: librdkafka %s: %s",
                          consumer ? "consumers" : "connectors", consumer ? consumer : self->options->name,
                          rd_kafka_version_str(), cause);
}

static tide_status check_properties(tide_kafka_connection *self, tide_error *error)
{
    const tide_blueprint *blueprint = self->options->blueprint;
    bool any =
        tide_blueprint_has(blueprint, "connectors.%s.properties", self->options->name) || self->url->user;
    tide_status status = any ? validate_role(self, TIDE_KAFKA_PRODUCER, NULL, error) : TIDE_OK;
    if (any && status == TIDE_OK)
        status = validate_role(self, TIDE_KAFKA_MEMBER, NULL, error);

    const char *consumer = NULL;
    for (size_t i = 0; status == TIDE_OK && (consumer = tide_blueprint_name(blueprint, i, "consumers"));
         i++) {
        const char *connector = tide_blueprint_text(blueprint, "default", "consumers.%s.connector", consumer);
        if (strcmp(connector, self->options->name) == 0 &&
            tide_blueprint_has(blueprint, "consumers.%s.properties", consumer))
            status = validate_role(self, TIDE_KAFKA_MEMBER, consumer, error);
    }
    return status;
}

tide_status tide_kafka_connection_create(const tide_connection_options *settings, void **connection,
                                         tide_error *error)
{
    tide_kafka_connection *self = calloc(1, sizeof *self);
    if (!self)
        return tide_error_no_memory(error);
    self->options = settings;

    tide_status status = tide_url_parse(settings->url, &self->url, error);
    if (status == TIDE_OK && self->url->password)
        status = tide_logger_hide(settings->logger, self->url->password);
    if (status == TIDE_OK)
        status = list_servers(self, error);
    if (status == TIDE_OK)
        status = tide_kafka_check_each_property(self, error);
    if (status == TIDE_OK)
        status = check_properties(self, error);
    if (status == TIDE_OK)
        *connection = self;
    else
        tide_kafka_connection_destroy(self);
    return status;
}
