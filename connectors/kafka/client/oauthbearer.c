/* Passes tokens from the app's tide_kafka_token_source to librdkafka. */
#include <tidemill/scope.h>

#include "kafka/client/client.h"

static void on_token_needed(rd_kafka_t *handle, const char *settings, void *data)
{
    (void)settings;
    tide_kafka_client *client = data;
    tide_kafka_token token = {0};
    tide_error error = {.message = "the token source gave no token"};
    tide_status status =
        client->tokens.fetch(client->connection->options->name, &token, client->tokens.data, &error);

    size_t extension_count = 0;
    while (token.extensions && token.extensions[extension_count])
        extension_count++;
    if (status != TIDE_OK || !token.value ||
        rd_kafka_oauthbearer_set_token(
            handle, token.value, token.expires_at_ms, token.principal ? token.principal : "",
            (const char **)token.extensions, extension_count, error.message, sizeof error.message))
        rd_kafka_oauthbearer_set_token_failure(handle,
                                               *error.message ? error.message : "no reason was given");
}

tide_status tide_kafka_oauthbearer_configure(tide_kafka_client *client, rd_kafka_conf_t *conf,
                                             tide_error *error)
{
    if (!tide_kafka_property_is(conf, "sasl.mechanisms", "OAUTHBEARER") ||
        tide_kafka_property_is(conf, "sasl.oauthbearer.method", "oidc") ||
        tide_kafka_property_is(conf, "enable.sasl.oauthbearer.unsecure.jwt", "true"))
        return TIDE_OK;

    tide_app *app = client->connection->options->app;
    const tide_kafka_token_source *tokens = app ? tide_get(app, tide_kafka_token_source) : NULL;
    tide_status status = tide_options_copy(&client->tokens, sizeof client->tokens, tokens, error);
    if (status != TIDE_OK)
        return status;
    if (!client->tokens.fetch)
        return tide_error_set(error, TIDE_INVALID, "kafka.settings",
                              "OAUTHBEARER needs tokens: register a tide_kafka_token_source, or set "
                              "sasl.oauthbearer.method=oidc where librdkafka is built with it");
    rd_kafka_conf_set_oauthbearer_token_refresh_cb(conf, on_token_needed);
    return TIDE_OK;
}
