/* Groups log lines into kinds, and limits how many of each kind are written in a window. */
#include "base/log_limiter.h"

#include "base/hash.h"

#include <stdio.h>

static uint64_t kind_of(tide_log_level level, tide_bytes consumer, tide_bytes message)
{
    const char *text = message.data;
    uint64_t kind = tide_hash(consumer, level);
    size_t word = 0;
    bool has_digit = false;
    for (size_t at = 0; at <= message.size; at++) {
        if (at < message.size && text[at] != ' ') {
            has_digit |= text[at] >= '0' && text[at] <= '9';
            continue;
        }
        if (!has_digit)
            kind = tide_hash((tide_bytes){text + word, at - word}, kind);
        word = at + 1;
        has_digit = false;
    }
    return kind;
}

static void open_window(tide_log_limiter *limiter, tide_log_window *window, int64_t ends_ms, uint32_t allowed)
{
    window->ends_ms = ends_ms;
    window->allowed = allowed;
    if (limiter->next_end_ms == 0 || ends_ms < limiter->next_end_ms)
        limiter->next_end_ms = ends_ms;
}

static tide_log_window *slot_for(tide_log_limiter *limiter, uint64_t kind)
{
    tide_log_window *spare = &limiter->slots[TIDE_LOG_MAX_KINDS];
    for (tide_log_window *window = limiter->slots; window < limiter->slots + TIDE_LOG_MAX_KINDS; window++) {
        if (window->ends_ms == 0)
            spare = window;
        else if (window->kind == kind)
            return window;
    }
    return spare;
}

bool tide_log_limiter_admit(tide_log_limiter *limiter, int64_t now_ms, tide_log_level level,
                            tide_bytes consumer, tide_bytes message)
{
    uint64_t kind = kind_of(level, consumer, message);
    tide_log_window *window = slot_for(limiter, kind);
    if (window->ends_ms == 0) {
        window->kind = kind;
        open_window(limiter, window, now_ms + TIDE_LOG_WINDOW_MS, TIDE_LOG_BURST_LIMIT);
    }
    if (window->allowed > 0) {
        window->allowed--;
        return true;
    }
    if (window->suppressed++ == 0) {
        window->level = level;
        (void)snprintf(window->consumer, sizeof window->consumer, "%.*s", (int)consumer.size,
                       consumer.data ? (const char *)consumer.data : "");
        (void)snprintf(window->example, sizeof window->example, "%.*s", (int)message.size,
                       (const char *)message.data);
    }
    return false;
}

void tide_log_limiter_expire(tide_log_limiter *limiter, int64_t now_ms,
                             void (*report)(const tide_log_window *window, void *data), void *data)
{
    if (limiter->next_end_ms == 0 || now_ms < limiter->next_end_ms)
        return;
    limiter->next_end_ms = 0;
    for (tide_log_window *window = limiter->slots; window <= limiter->slots + TIDE_LOG_MAX_KINDS; window++) {
        if (window->ends_ms > now_ms) {
            open_window(limiter, window, window->ends_ms, window->allowed);
            continue;
        }
        bool is_sustained = window->suppressed > 0 && now_ms - window->ends_ms < TIDE_LOG_WINDOW_MS;
        if (window->suppressed > 0)
            report(window, data);
        window->suppressed = 0;
        if (is_sustained)
            open_window(limiter, window, window->ends_ms + TIDE_LOG_WINDOW_MS, TIDE_LOG_SUSTAINED_LIMIT);
        else
            window->ends_ms = 0;
    }
}
