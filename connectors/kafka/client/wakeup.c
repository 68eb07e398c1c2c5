/* The wake-up is an eventfd. */
#include "kafka/client/wakeup.h"

#include <errno.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#define LONGEST_SLEEP_MS 250

tide_status tide_kafka_wakeup_open(tide_kafka_wakeup *wakeup, tide_error *error)
{
    atomic_init(&wakeup->woken, false);
    wakeup->descriptor = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (wakeup->descriptor < 0)
        return tide_error_set(error, TIDE_FAILED, "kafka.client", "cannot open an eventfd: %s",
                              strerror(errno));
    return TIDE_OK;
}

void tide_kafka_wakeup_close(tide_kafka_wakeup *wakeup)
{
    if (wakeup->descriptor >= 0)
        close(wakeup->descriptor);
}

void tide_kafka_wakeup_notify(int descriptor)
{
    eventfd_write(descriptor, 1);
}

void tide_kafka_wakeup_attach(int descriptor, rd_kafka_queue_t *queue)
{
    eventfd_t one = 1;
    rd_kafka_queue_io_event_enable(queue, descriptor, &one, sizeof one);
}

void tide_kafka_wakeup_wake(tide_kafka_wakeup *wakeup)
{
    if (!atomic_exchange(&wakeup->woken, true))
        tide_kafka_wakeup_notify(wakeup->descriptor);
}

bool tide_kafka_wakeup_was_woken(tide_kafka_wakeup *wakeup)
{
    return atomic_exchange(&wakeup->woken, false);
}

void tide_kafka_wakeup_wait(tide_kafka_wakeup *wakeup, int64_t deadline_ms)
{
    struct pollfd watched = {.fd = wakeup->descriptor, .events = POLLIN};
    eventfd_t rings = 0;
    if (poll(&watched, 1, (int)tide_kafka_min(tide_kafka_until(deadline_ms), LONGEST_SLEEP_MS)) > 0)
        eventfd_read(wakeup->descriptor, &rings);
}
