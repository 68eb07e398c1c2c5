/* A clock that tests can replace, and arithmetic on its times. */
#ifndef TIDE_BASE_CLOCK_H
#define TIDE_BASE_CLOCK_H

#include <pthread.h>
#include <tidemill/sys/support.h>

#define TIDE_NS_PER_MS INT64_C(1000000)
#define TIDE_NEVER INT64_MAX

/* A zeroed clock is the monotonic clock. A virtual clock belongs to the thread that advances it. */
typedef struct tide_clock {
    bool is_virtual;
    int64_t virtual_ns;
} tide_clock;

static inline int64_t tide_clock_ns(const tide_clock *clock)
{
    return clock->is_virtual ? clock->virtual_ns : tide_monotonic_ns();
}

/* Saturates at TIDE_NEVER, so that a configured delay cannot overflow. */
static inline int64_t tide_time_after(int64_t time_ns, int64_t delay_ms)
{
    if (delay_ms <= 0)
        return time_ns;
    int64_t sum;
    if (__builtin_mul_overflow(delay_ms, TIDE_NS_PER_MS, &sum) || __builtin_add_overflow(sum, time_ns, &sum))
        return TIDE_NEVER;
    return sum;
}

int64_t tide_system_clock_ns(clockid_t clock);
struct timespec tide_timespec(int64_t time_ns);

/* Initializes a condition variable whose timed waits use the monotonic clock. */
void tide_condition_init(pthread_cond_t *condition);

/* Waits until a monotonic time; false once that has passed. The condition is from tide_condition_init. */
bool tide_condition_wait_until(pthread_cond_t *condition, pthread_mutex_t *lock, int64_t deadline_ns);

/* Writes a time since the epoch as RFC 3339, in UTC and to the millisecond. Returns `text`. */
#define TIDE_WALL_TEXT_SIZE 80
const char *tide_wall_format(int64_t wall_ms, char text[TIDE_WALL_TEXT_SIZE]);

#endif
