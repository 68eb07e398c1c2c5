/* The parts that make up the Redis Streams connector. */
#ifndef TIDE_REDIS_CONNECTOR_H
#define TIDE_REDIS_CONNECTOR_H

#include <tidemill/sys/connector.h>

extern const tide_connector tide_redis_connector;

extern const tide_source_ops tide_redis_source_ops;
extern const tide_sink_ops tide_redis_sink_ops;
extern const tide_store_ops tide_redis_store_ops;

/* Makes the client's settings, with a check of the server's eviction policy. */
tide_status tide_redis_create(const tide_connection_options *options, void **settings, tide_error *error);

tide_status tide_redis_probe(void *settings, const tide_source_options *options, int timeout_ms,
                             tide_error *error);
tide_status tide_redis_probe_dead_letters(void *settings, const tide_source_options *options, int timeout_ms,
                                          tide_dead_letter_resolver *resolve, void *data, tide_error *error);
tide_status tide_redis_measure_lag(void *settings, const tide_source_options *options, int timeout_ms,
                                   tide_lag_visitor *visit, void *data, tide_error *error);

/* Both refuse what cannot name a stream. */
tide_status tide_redis_check_name(tide_name_kind kind, const char *name, tide_error *error);
tide_status tide_redis_check_sources(const tide_source_options *options, tide_error *error);

#endif
