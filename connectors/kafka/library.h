/* librdkafka, and the few things that every part of the connector needs around it. */
#ifndef TIDE_KAFKA_LIBRARY_H
#define TIDE_KAFKA_LIBRARY_H

#include <assert.h>
#include <librdkafka/rdkafka.h>
#include <limits.h>
#include <tidemill/sys/support.h>
#include <tidemill/sys/thread.h>

typedef rd_kafka_topic_partition_list_t tide_kafka_list;

/* Whether the property has this value, in any case. "" stands for none. */
bool tide_kafka_property_is(const rd_kafka_conf_t *conf, const char *name, const char *value);

/* A copy of the property's value, "" if it has none, which the caller frees. NULL when memory runs out. */
char *tide_kafka_property(const rd_kafka_conf_t *conf, const char *name);

/* The property's value as a number; 0 if it has none. */
size_t tide_kafka_property_number(const rd_kafka_conf_t *conf, const char *name);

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

static inline void tide_kafka_list_add_once(tide_kafka_list *list, const char *topic, int32_t partition)
{
    if (!rd_kafka_topic_partition_list_find(list, topic, partition))
        rd_kafka_topic_partition_list_add(list, topic, partition);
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

static inline tide_status tide_kafka_wakeup_create(tide_wakeup **wakeup, tide_error *error)
{
    tide_error cause;
    tide_status status = tide_wakeup_create(wakeup, &cause);
    return status == TIDE_OK ? status
                             : tide_error_set(error, TIDE_FAILED, "kafka.client", "%s", cause.message);
}

/* Sleeps until an event or the deadline, but for 250 ms at most, so that timed work is not late.
 * Returns whether the host has called `wake`. */
static inline bool tide_kafka_sleep(tide_wakeup *wakeup, int64_t deadline_ms)
{
    return tide_wakeup_wait(wakeup, (int)tide_kafka_min(tide_kafka_until(deadline_ms), 250));
}

#endif
