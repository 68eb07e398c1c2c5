/* How a poll of the in-process broker sleeps, and is woken. */
#include "memory/broker.h"

#include <tidemill/sys/support.h>
#include <time.h>

void tide_memory_bell_init(memory_bell *bell)
{
    pthread_mutex_init(&bell->lock, NULL);
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(&bell->ringing, &attributes);
    pthread_condattr_destroy(&attributes);
    bell->rung = false;
}

void tide_memory_bell_free(memory_bell *bell)
{
    pthread_cond_destroy(&bell->ringing);
    pthread_mutex_destroy(&bell->lock);
}

void tide_memory_bell_ring(memory_bell *bell)
{
    pthread_mutex_lock(&bell->lock);
    bell->rung = true;
    pthread_cond_signal(&bell->ringing);
    pthread_mutex_unlock(&bell->lock);
}

void tide_memory_bell_wait(memory_bell *bell, int timeout_ms)
{
    const int64_t ns_per_second = 1000000000;
    int64_t deadline_ns = tide_monotonic_ns() + (timeout_ms * (ns_per_second / 1000));
    struct timespec deadline = {.tv_sec = deadline_ns / ns_per_second,
                                .tv_nsec = deadline_ns % ns_per_second};
    pthread_mutex_lock(&bell->lock);
    for (bool waiting = timeout_ms > 0; waiting && !bell->rung;)
        waiting = pthread_cond_timedwait(&bell->ringing, &bell->lock, &deadline) == 0;
    bell->rung = false;
    pthread_mutex_unlock(&bell->lock);
}
