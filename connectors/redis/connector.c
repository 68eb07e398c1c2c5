/* The Redis Streams connector's URL schemes and configuration keys. A build without Redis has them too. */
#include "redis/connector.h"

#ifdef TIDEMILL_WITH_REDIS
#include "redis/client/settings.h"
#endif

#include <tidemill/blueprint.h>

static const char *const schemes[] = {
    "redis",           "rediss",           "redis+unix",     "redis+sentinel",  "rediss+sentinel",
    "redis+cluster",   "rediss+cluster",   "valkey",         "valkeys",         "valkey+unix",
    "valkey+sentinel", "valkeys+sentinel", "valkey+cluster", "valkeys+cluster", NULL,
};

static const tide_option options[] = {
    {.path = "connectors.*.claim_after",
     .type = TIDE_OPTION_DURATION,
     .default_value = "30s",
     .min = "100ms",
     .max = "720h",
     .help = "Redis: how long a worker may be silent before others take its entries and its leases."},
    {.path = "connectors.*.reply_timeout",
     .type = TIDE_OPTION_DURATION,
     .default_value = "5s",
     .min = "100ms",
     .max = "1h",
     .help = "Redis: how long a server may be silent before its connection is replaced."},
    {.path = "connectors.*.replicas",
     .type = TIDE_OPTION_INT,
     .default_value = "0",
     .min = "0",
     .help = "Redis: how many replicas must have an emit or a dead letter before it counts as written."},
    {.path = "connectors.*.trim",
     .type = TIDE_OPTION_BOOL,
     .default_value = "false",
     .help = "Redis: delete the entries that every group has finished from the streams published to."},
    {.path = "connectors.*.max_length",
     .type = TIDE_OPTION_INT,
     .default_value = "0",
     .min = "0",
     .help = "Redis: cap the streams published to at about this many entries, even if nobody has read them. "
             "Dead letters are exempt, and 0 sets no cap."},
    {.path = "connectors.*.tls.ca_file",
     .default_help = "the system's authorities",
     .help = "Redis: the PEM file of the authorities that may vouch for the server."},
    {.path = "connectors.*.tls.certificate_file",
     .help = "Redis: the PEM file of the worker's own certificate, for mutual TLS."},
    {.path = "connectors.*.tls.key_file",
     .default_help = "the certificate's file",
     .help = "Redis: the PEM file of that certificate's key."},
    {.path = "connectors.*.tls.key_password", .secret = true, .help = "Redis: the password of that key."},
    {.path = "connectors.*.tls.server_name",
     .default_help = "the host connected to",
     .help = "Redis: the name that every server's certificate must carry."},
    {.path = "connectors.*.sentinel.user",
     .help = "Redis: the user name for the sentinels. The one in the URL is for the primary."},
    {.path = "connectors.*.sentinel.password",
     .secret = true,
     .help = "Redis: the password for the sentinels."},
    {.path = "consumers.*.exclusive",
     .type = TIDE_OPTION_BOOL,
     .default_value = "false",
     .help = "Redis: lease each stream to one worker at a time, which keeps key order across workers."},
    {.path = "consumers.*.trim",
     .type = TIDE_OPTION_BOOL,
     .default_value = "false",
     .help = "Redis: delete the entries that every group has finished from the consumer's sources."},
};

const tide_connector tide_redis_connector = {
    .struct_size = offsetof(tide_connector, check_name), /* see tide_connector_builtin */
    .name = "redis",
    .schemes = schemes,
    .options = options,
    .option_count = sizeof options / sizeof *options,
#ifdef TIDEMILL_WITH_REDIS
    .create = tide_redis_create,
    .destroy = tide_redis_settings_destroy,
    .source = &tide_redis_source_ops,
    .sink = &tide_redis_sink_ops,
    .store = &tide_redis_store_ops,
    .probe = tide_redis_probe,
    .measure_lag = tide_redis_measure_lag,
    .check_name = tide_redis_check_name,
    .probe_dead_letters = tide_redis_probe_dead_letters,
#endif
};
