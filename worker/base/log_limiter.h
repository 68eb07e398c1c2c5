/* Rate-limits similar warnings and errors, and counts the suppressed lines. One thread at a time. */
#ifndef TIDE_BASE_LOG_LIMITER_H
#define TIDE_BASE_LOG_LIMITER_H

#include <tidemill/log.h>

enum {
    TIDE_LOG_WINDOW_MS = 10000,
    TIDE_LOG_BURST_LIMIT = 100,    /* lines of one kind that a window lets through */
    TIDE_LOG_SUSTAINED_LIMIT = 10, /* the same, after a window that suppressed some */
    TIDE_LOG_MAX_KINDS = 64,
};

typedef struct tide_log_window {
    uint64_t kind;
    int64_t ends_ms; /* 0 when the slot is free */
    uint32_t allowed;
    uint64_t suppressed;
    tide_log_level level; /* these three describe the first suppressed line */
    char consumer[128];
    char example[384];
} tide_log_window;

/* A zeroed struct is valid and empty. When all slots are in use, further kinds share the last. */
typedef struct tide_log_limiter {
    tide_log_window slots[TIDE_LOG_MAX_KINDS + 1];
    int64_t next_end_ms; /* 0 when no slot is in use */
} tide_log_limiter;

/* Whether the line should be written. Lines are of one kind if they differ only in words with a digit. */
bool tide_log_limiter_admit(tide_log_limiter *limiter, int64_t now_ms, tide_log_level level,
                            tide_bytes consumer, tide_bytes message);

/* Closes the windows that have expired, and reports each one that suppressed a line. */
void tide_log_limiter_expire(tide_log_limiter *limiter, int64_t now_ms,
                             void (*report)(const tide_log_window *window, void *data), void *data);

#endif
