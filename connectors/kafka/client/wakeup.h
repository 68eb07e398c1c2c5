/* What an I/O thread sleeps on: librdkafka's queues ring it, and so does the host's `wake`. */
#ifndef TIDE_KAFKA_CLIENT_WAKEUP_H
#define TIDE_KAFKA_CLIENT_WAKEUP_H

#include <stdatomic.h>

#include "kafka/library.h"

typedef struct tide_kafka_wakeup {
    int descriptor; /* negative if it could not be opened */
    atomic_bool woken;
} tide_kafka_wakeup;

tide_status tide_kafka_wakeup_open(tide_kafka_wakeup *wakeup, tide_error *error);
void tide_kafka_wakeup_close(tide_kafka_wakeup *wakeup);

/* Rings the wake-up that has this descriptor, or a duplicate of it. Any thread. */
void tide_kafka_wakeup_notify(int descriptor);

/* Has the queue ring whenever it stops being empty. */
void tide_kafka_wakeup_attach(int descriptor, rd_kafka_queue_t *queue);

/* Rings on the host's behalf, from any thread; and whether that has happened since it was last asked. */
void tide_kafka_wakeup_wake(tide_kafka_wakeup *wakeup);
bool tide_kafka_wakeup_was_woken(tide_kafka_wakeup *wakeup);

/* Sleeps until it rings or the deadline comes, and never for so long that timed work would be late. */
void tide_kafka_wakeup_wait(tide_kafka_wakeup *wakeup, int64_t deadline_ms);

#endif
