/* librdkafka, and the few things that every part of the connector needs around it. */
#ifndef TIDE_KAFKA_LIBRARY_H
#define TIDE_KAFKA_LIBRARY_H

#include <librdkafka/rdkafka.h>
#include <limits.h>
#include <tidemill/sys/support.h>

typedef rd_kafka_topic_partition_list_t tide_kafka_list;

/* Asks the library that is loaded, which may be newer than the one compiled against. */
static inline bool tide_kafka_older_than(int major, int minor, int patch)
{
    return rd_kafka_version() < (major << 24 | minor << 16 | patch << 8);
}

static inline void tide_kafka_list_destroy(tide_kafka_list *list)
{
    if (list)
        rd_kafka_topic_partition_list_destroy(list);
}

/* Frees an error object, which may be NULL, and keeps its code. */
static inline rd_kafka_resp_err_t tide_kafka_code_of(rd_kafka_error_t *failure)
{
    if (!failure)
        return RD_KAFKA_RESP_ERR_NO_ERROR;
    rd_kafka_resp_err_t code = rd_kafka_error_code(failure);
    rd_kafka_error_destroy(failure);
    return code;
}

static inline int64_t tide_kafka_min(int64_t left, int64_t right)
{
    return left < right ? left : right;
}

static inline int64_t tide_kafka_max(int64_t left, int64_t right)
{
    return left > right ? left : right;
}

/* The time left, as a timeout. Never negative, which would mean "for ever". */
static inline int tide_kafka_until(int64_t deadline_ms)
{
    return (int)tide_kafka_min(tide_kafka_max(deadline_ms - tide_monotonic_ms(), 0), INT_MAX);
}

#endif
