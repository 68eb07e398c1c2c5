/* What an I/O thread sleeps on: librdkafka's queues ring it, and so does the host's `wake`. */
#ifndef TIDE_KAFKA_CLIENT_WAKEUP_H
#define TIDE_KAFKA_CLIENT_WAKEUP_H

#include <stdatomic.h>

#include "kafka/library.h"

typedef struct tide_kafka_bell {
    int descriptor; /* negative if it could not be opened */
    atomic_bool woken;
} tide_kafka_bell;

tide_status tide_kafka_bell_open(tide_kafka_bell *bell, tide_error *error);
void tide_kafka_bell_close(tide_kafka_bell *bell);

/* Rings the bell that has this descriptor, or a duplicate of it. Any thread. */
void tide_kafka_bell_ring(int descriptor);

/* Has the queue ring whenever it stops being empty. */
void tide_kafka_bell_attach(int descriptor, rd_kafka_queue_t *queue);

/* Rings on the host's behalf, from any thread; and whether that has happened since it was last asked. */
void tide_kafka_bell_wake(tide_kafka_bell *bell);
bool tide_kafka_bell_was_woken(tide_kafka_bell *bell);

/* Sleeps until it rings or the deadline comes, and never for so long that timed work would be late. */
void tide_kafka_bell_wait(tide_kafka_bell *bell, int64_t deadline_ms);

#endif
