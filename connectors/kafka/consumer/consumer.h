/* Creates the source's librdkafka consumer, and a replacement when it has to join its group from scratch.
 *
 * A session is long, so that the group survives the failover of its coordinator. A worker that crashed would
 * have to wait that long for its own partitions. It is therefore a static member, under an id that it keeps
 * in its state directory, and after a crash it uses that id to take its dead predecessor out of the group. */
#ifndef TIDE_KAFKA_CONSUMER_CONSUMER_H
#define TIDE_KAFKA_CONSUMER_CONSUMER_H

#include "kafka/client/client.h"

typedef struct tide_kafka_source tide_kafka_source;

typedef struct tide_kafka_consumer {
    tide_kafka_client *replacement; /* takes over once every partition is released; may be NULL */
    int64_t replacement_due_ms;     /* after a failure to create it */
    bool still_member; /* the group may still know an earlier client by the automatic group.instance.id */
    bool fenced;       /* another member has taken that id from the current client */
    int fencings;
} tide_kafka_consumer;

tide_status tide_kafka_consumer_open(tide_kafka_source *source, tide_error *error);

/* Runs the library's callbacks and handles its errors. */
void tide_kafka_consumer_serve(tide_kafka_source *source);

/* Creates the replacement if one is needed. Returns whether there is one. */
bool tide_kafka_consumer_prepare_replacement(tide_kafka_source *source, int64_t now_ms);

/* Joins the group with the replacement. The previous client must have been closed. */
void tide_kafka_consumer_start_replacement(tide_kafka_source *source);

/* Notes whether the broker has confirmed that the closing client left the group. */
void tide_kafka_consumer_on_leave(tide_kafka_source *source, bool confirmed);

#endif
