/* The Kafka connector: its URL schemes and its configuration keys, which a build without it knows too. */
#include "kafka/connector.h"

#include <tidemill/blueprint.h>

static const char *const schemes[] = {"kafka", "kafkas", NULL};

static const tide_option options[] = {
    {.path = "connectors.*.properties",
     .type = TIDE_OPTION_PROPERTIES,
     .help = "Kafka: librdkafka's properties. Those that would break a promise are refused."},
    {.path = "connectors.*.commit_interval",
     .type = TIDE_OPTION_DURATION,
     .default_value = "500ms",
     .min = "10ms",
     .max = "1h",
     .help = "Kafka: how often finished work is committed. A crash repeats about this much of it."},
    {.path = "connectors.*.max_uncommitted",
     .type = TIDE_OPTION_DURATION,
     .default_value = "30s",
     .min = "100ms",
     .help = "Kafka: no message starts while finished work has waited this long for its commit, as in a slow "
             "rebalance. Twice commit_interval applies if that is longer."},
    {.path = "consumers.*.properties",
     .type = TIDE_OPTION_PROPERTIES,
     .help = "Kafka: librdkafka's properties for this consumer alone, over those of its connector."},
};

const tide_connector tide_kafka_connector = {
    .struct_size = offsetof(tide_connector, check_name), /* see tide_connector_builtin */
    .name = "kafka",
    .schemes = schemes,
    .options = options,
    .option_count = sizeof options / sizeof *options,
#ifdef TIDEMILL_WITH_KAFKA
    .create = tide_kafka_connection_create,
    .destroy = tide_kafka_connection_destroy,
    .source = &tide_kafka_source_ops,
    .sink = &tide_kafka_sink_ops,
    .probe = tide_kafka_probe,
    .measure_lag = tide_kafka_measure_lag,
    .check_name = tide_kafka_check_name,
    .probe_dead_letters = tide_kafka_probe_dead_letters,
#endif
};
