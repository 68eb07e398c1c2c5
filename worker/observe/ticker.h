/* A thread that calls a function repeatedly, with a fixed pause between calls. */
#ifndef TIDE_OBSERVE_TICKER_H
#define TIDE_OBSERVE_TICKER_H

#include <stdatomic.h>
#include <tidemill/sys/thread.h>

/* A zeroed ticker is stopped. One thread starts, closes and stops it. */
typedef struct tide_ticker {
    void (*tick)(void *data);
    void *data;
    int64_t interval_ms;
    pthread_t thread;
    tide_wakeup *wakeup;
    bool started;
    atomic_bool closed;
} tide_ticker;

/* The first tick comes at once. */
tide_status tide_ticker_start(tide_ticker *ticker, const char *name, int64_t interval_ms,
                              void (*tick)(void *), void *data, tide_error *error);

/* Ends the current pause early, or else the next. Any thread, while the ticker is started. */
void tide_ticker_wake(tide_ticker *ticker);

/* `close` lets no further tick begin, and does not wait. `stop` also waits. Both may be repeated. */
void tide_ticker_close(tide_ticker *ticker);
void tide_ticker_stop(tide_ticker *ticker);

#endif
