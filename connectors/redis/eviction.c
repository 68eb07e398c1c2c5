/* Warns of a server whose maxmemory-policy can evict what the connector stores. It reads the policy from
 * INFO, since managed services refuse CONFIG. */
#include "redis/client/settings.h"
#include "redis/client/text.h"
#include "redis/connector.h"

#include <tidemill/log.h>

/* The rest of the line that `start` begins; empty if there is none. */
static tide_bytes find_field(tide_bytes info, tide_bytes start)
{
    const char *found = info.data ? memmem(info.data, info.size, start.data, start.size) : NULL;
    if (!found)
        return TIDE_REDIS_TEXT("");
    tide_bytes rest = tide_redis_after(info, (size_t)(found - (const char *)info.data) + start.size);
    const char *end = memchr(rest.data, '\r', rest.size);
    return end ? (tide_bytes){rest.data, (size_t)(end - (const char *)rest.data)} : rest;
}

static bool stores_marks(const tide_connection_options *options)
{
    const tide_blueprint *keys = options->blueprint;
    const char *consumer;
    for (size_t i = 0; (consumer = tide_blueprint_name(keys, i, "consumers")); i++) {
        const char *store = tide_blueprint_text(keys, "", "consumers.%s.deduplicate.store", consumer);
        const char *by = tide_blueprint_text(keys, "", "consumers.%s.deduplicate.by", consumer);
        if (strcmp(store, options->name) == 0 && strcmp(by, "none") != 0)
            return true;
    }
    return false;
}

static void warn_of_eviction(const tide_redis_settings *settings, tide_bytes info)
{
    if (tide_bytes_equal(find_field(info, TIDE_REDIS_TEXT("\nmaxmemory:")), TIDE_REDIS_TEXT("0")))
        return;
    tide_bytes policy = find_field(info, TIDE_REDIS_TEXT("\nmaxmemory_policy:"));
    const char *victims;
    if (tide_redis_starts_with(policy, TIDE_REDIS_TEXT("allkeys-")))
        victims = "any key: whole streams with their unhandled entries, and deduplication marks";
    else if (tide_redis_starts_with(policy, TIDE_REDIS_TEXT("volatile-")) && stores_marks(settings->options))
        victims = "deduplication marks, and duplicates are then handled again";
    else
        return;
    tide_logger_log(settings->options->logger, TIDE_LOG_WARN,
                    "%s has maxmemory-policy %.*s, so when it is full it can evict %s; set the policy to "
                    "noeviction",
                    settings->url->redacted, (int)policy.size, (const char *)policy.data, victims);
}

tide_status tide_redis_create(const tide_connection_options *options, void **settings, tide_error *error)
{
    return tide_redis_settings_create(options, warn_of_eviction, settings, error);
}
