/* Lets another thread cancel a runner, and lets the runner's handler wait for that. */
#ifndef TIDE_PIPELINE_CANCELLATION_H
#define TIDE_PIPELINE_CANCELLATION_H

#include <pthread.h>
#include <stdatomic.h>

typedef struct tide_cancellation {
    atomic_bool requested;
    pthread_mutex_t lock; /* orders a request against a sleep that begins, or a timer that is set */
    pthread_cond_t changed;
    int timer_fd; /* -1 until a handler asks for it */
} tide_cancellation;

void tide_cancellation_init(tide_cancellation *cancellation);
void tide_cancellation_free(tide_cancellation *cancellation);

#endif
