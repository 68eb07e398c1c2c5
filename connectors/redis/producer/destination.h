/* The records on their way to one stream.
 *
 * They are sent in transactions, one at a time. In a plain pipeline, an XADD that meets a transient error,
 * such as a server out of memory, would be overtaken by the next; a transaction is refused as a whole. */
#ifndef TIDE_REDIS_PRODUCER_DESTINATION_H
#define TIDE_REDIS_PRODUCER_DESTINATION_H

#include "redis/client/route.h"

typedef struct tide_redis_destination tide_redis_destination;

typedef struct tide_redis_sink {
    tide_redis_client client;
    tide_sink_host *host;
    uint64_t replicas;   /* that must have a record before it counts as stored */
    uint64_t max_length; /* of a destination; 0 for no cap */
    bool trims;
    bool finished_any; /* in this poll */
    bool closing;

    tide_redis_destination *recent; /* the one that got the last record */
    tide_redis_destination *all;
    void *by_name; /* a tsearch tree */
    size_t count;
    size_t dedicated_count; /* ever given to a destination */
} tide_redis_sink;

struct tide_redis_destination {
    const char *name; /* first, so that a pointer to a name can stand for it in the tree */
    tide_redis_sink *sink;
    tide_redis_destination *next;
    tide_redis_route route;
    tide_record *first;
    tide_record *last;
    bool large;        /* the last transaction was one record that is larger than a batch */
    uint32_t failures; /* of that record, in a row, which its size could explain */
    int64_t failing_since_ms;
    size_t unreplicated;        /* how many of the first records the primary has, but too few replicas */
    uint64_t connection_serial; /* of the connection that wrote them: WAIT counts only its own writes */
    bool untrimmed;
    int64_t trim_ms;
    int64_t stall_report_ms; /* when the host may next hear why records wait */
};

/* Makes the call that is due, and tells the host why records wait. */
void tide_redis_destination_advance(tide_redis_destination *destination);

#endif
