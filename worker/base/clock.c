/* The system's clocks. */
#include "base/clock.h"

#include <errno.h>
#include <stdio.h>
#include <time.h>

#define NS_PER_SECOND INT64_C(1000000000)

int64_t tide_system_clock_ns(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * NS_PER_SECOND + now.tv_nsec;
}

int64_t tide_monotonic_ns(void)
{
    return tide_system_clock_ns(CLOCK_MONOTONIC);
}

int64_t tide_monotonic_ms(void)
{
    return tide_system_clock_ns(CLOCK_MONOTONIC) / TIDE_NS_PER_MS;
}

int64_t tide_wall_ms(void)
{
    return tide_system_clock_ns(CLOCK_REALTIME) / TIDE_NS_PER_MS;
}

struct timespec tide_timespec(int64_t time_ns)
{
    return (struct timespec){.tv_sec = time_ns / NS_PER_SECOND, .tv_nsec = time_ns % NS_PER_SECOND};
}

void tide_condition_init(pthread_cond_t *condition)
{
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(condition, &attributes);
    pthread_condattr_destroy(&attributes);
}

bool tide_condition_wait_until(pthread_cond_t *condition, pthread_mutex_t *lock, int64_t deadline_ns)
{
    struct timespec deadline = tide_timespec(deadline_ns);
    return pthread_cond_timedwait(condition, lock, &deadline) != ETIMEDOUT;
}

const char *tide_wall_format(int64_t wall_ms, char text[TIDE_WALL_TEXT_SIZE])
{
    struct tm utc = {0};
    gmtime_r(&(time_t){wall_ms / 1000}, &utc);
    (void)snprintf(text, TIDE_WALL_TEXT_SIZE, "%04d-%02d-%02dT%02d:%02d:%02d.%03dZ", utc.tm_year + 1900,
                   utc.tm_mon + 1, utc.tm_mday, utc.tm_hour, utc.tm_min, utc.tm_sec, (int)(wall_ms % 1000));
    return text;
}
