/* The ticker's loop. */
#include "observe/ticker.h"

#include <limits.h>
#include <tidemill/sys/support.h>

static void *run_ticker(void *data)
{
    tide_ticker *ticker = data;
    do {
        ticker->tick(ticker->data);
        int64_t left_ms = ticker->interval_ms;
        int64_t start_ms = tide_monotonic_ms();
        while (left_ms > 0 && !tide_wakeup_wait(ticker->wakeup, left_ms < INT_MAX ? (int)left_ms : INT_MAX))
            left_ms = ticker->interval_ms - (tide_monotonic_ms() - start_ms);
    } while (!ticker->closed);
    return NULL;
}

tide_status tide_ticker_start(tide_ticker *ticker, const char *name, int64_t interval_ms,
                              void (*tick)(void *), void *data, tide_error *error)
{
    *ticker = (tide_ticker){.tick = tick, .data = data, .interval_ms = interval_ms};
    tide_status status = tide_wakeup_create(&ticker->wakeup, error);
    if (status == TIDE_OK)
        status = tide_thread_start(&ticker->thread, name, run_ticker, ticker, error);
    ticker->started = status == TIDE_OK;
    if (!ticker->started)
        tide_wakeup_destroy(ticker->wakeup);
    return status;
}

void tide_ticker_wake(tide_ticker *ticker)
{
    if (ticker->started)
        tide_wakeup_signal(ticker->wakeup);
}

void tide_ticker_close(tide_ticker *ticker)
{
    ticker->closed = true;
    tide_ticker_wake(ticker);
}

void tide_ticker_stop(tide_ticker *ticker)
{
    if (!ticker->started)
        return;
    tide_ticker_close(ticker);
    pthread_join(ticker->thread, NULL);
    tide_wakeup_destroy(ticker->wakeup);
    ticker->started = false;
}
