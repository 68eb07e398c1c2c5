/* Runs a blocking library call on another thread, so that an I/O thread never has to wait for it. */
#ifndef TIDE_KAFKA_CLIENT_BACKGROUND_CALL_H
#define TIDE_KAFKA_CLIENT_BACKGROUND_CALL_H

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>

/* Zeroed, it is idle. */
typedef struct tide_kafka_background_call {
    void (*run)(void *data);
    void (*discard)(void *data); /* for a result that nobody collects */
    void *data;                  /* NULL while idle */
    int wakeup_fd;               /* notified when it is done */
    pthread_t thread;
    atomic_bool done;
} tide_kafka_background_call;

/* Takes over `data`, and discards it if no thread can be started. The call must be idle. */
bool tide_kafka_call_start(tide_kafka_background_call *call, int wakeup_fd, void (*run)(void *),
                           void (*discard)(void *), void *data);

/* Hands `data` back once the call is done, which makes it idle; else NULL. */
void *tide_kafka_call_collect(tide_kafka_background_call *call);

/* Waits until it is done, and discards its data. */
void tide_kafka_call_drop(tide_kafka_background_call *call);

#endif
