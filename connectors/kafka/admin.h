/* The connector's blocking admin requests. The public headers give their contracts. */
#ifndef TIDE_KAFKA_ADMIN_H
#define TIDE_KAFKA_ADMIN_H

#include <tidemill/sys/connector.h>

tide_status tide_kafka_probe(void *connection, const tide_source_options *options, int timeout_ms,
                             tide_error *error);
tide_status tide_kafka_probe_dead_letters(void *connection, const tide_source_options *options,
                                          int timeout_ms, tide_dead_letter_resolver *resolve, void *data,
                                          tide_error *error);
tide_status tide_kafka_measure_lag(void *connection, const tide_source_options *options, int timeout_ms,
                                   tide_lag_visitor *visit, void *data, tide_error *error);

#endif
