/* The parts that make up the Kafka connector. The public headers give their contracts. */
#ifndef TIDE_KAFKA_CONNECTOR_H
#define TIDE_KAFKA_CONNECTOR_H

#include <tidemill/sys/connector.h>

extern const tide_source_ops tide_kafka_source_ops;
extern const tide_sink_ops tide_kafka_sink_ops;

tide_status tide_kafka_connection_create(const tide_connection_options *settings, void **connection,
                                         tide_error *error);
void tide_kafka_connection_destroy(void *connection);
tide_status tide_kafka_check_name(tide_name_kind kind, const char *name, tide_error *error);

/* admin.c */
tide_status tide_kafka_probe(void *connection, const tide_source_options *options, int timeout_ms,
                             tide_error *error);
tide_status tide_kafka_probe_dead_letters(void *connection, const tide_source_options *options,
                                          int timeout_ms, tide_dead_letter_resolver *resolve, void *data,
                                          tide_error *error);
tide_status tide_kafka_measure_lag(void *connection, const tide_source_options *options, int timeout_ms,
                                   tide_lag_visitor *visit, void *data, tide_error *error);

#endif
