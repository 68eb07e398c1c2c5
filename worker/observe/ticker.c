/* The ticker's loop. */
#include "observe/ticker.h"

#include "base/clock.h"
#include "base/thread.h"

static void *run_ticker(void *data)
{
    tide_ticker *ticker = data;
    for (bool closed = false; !closed;) {
        ticker->tick(ticker->data);
        int64_t next_ns = tide_time_after(tide_monotonic_ns(), ticker->interval_ms);
        pthread_mutex_lock(&ticker->lock);
        while (!ticker->closed && !ticker->nudged &&
               tide_condition_wait_until(&ticker->changed, &ticker->lock, next_ns))
            continue;
        ticker->nudged = false;
        closed = ticker->closed;
        pthread_mutex_unlock(&ticker->lock);
    }
    return NULL;
}

tide_status tide_ticker_start(tide_ticker *ticker, const char *name, int64_t interval_ms,
                              void (*tick)(void *), void *data, tide_error *error)
{
    *ticker = (tide_ticker){
        .tick = tick, .data = data, .interval_ms = interval_ms, .lock = PTHREAD_MUTEX_INITIALIZER};
    tide_condition_init(&ticker->changed);
    tide_status status = tide_thread_start(&ticker->thread, name, run_ticker, ticker, error);
    ticker->started = status == TIDE_OK;
    return status;
}

static void raise_flag(tide_ticker *ticker, bool *flag)
{
    if (!ticker->started)
        return;
    pthread_mutex_lock(&ticker->lock);
    *flag = true;
    pthread_cond_signal(&ticker->changed);
    pthread_mutex_unlock(&ticker->lock);
}

void tide_ticker_wake(tide_ticker *ticker)
{
    raise_flag(ticker, &ticker->nudged);
}

void tide_ticker_close(tide_ticker *ticker)
{
    raise_flag(ticker, &ticker->closed);
}

void tide_ticker_stop(tide_ticker *ticker)
{
    if (!ticker->started)
        return;
    tide_ticker_close(ticker);
    pthread_join(ticker->thread, NULL);
    pthread_cond_destroy(&ticker->changed);
    pthread_mutex_destroy(&ticker->lock);
    ticker->started = false;
}
