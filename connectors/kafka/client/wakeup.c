/* The bell is an eventfd. */
#include "kafka/client/wakeup.h"

#include <errno.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#define LONGEST_SLEEP_MS 250

tide_status tide_kafka_bell_open(tide_kafka_bell *bell, tide_error *error)
{
    atomic_init(&bell->woken, false);
    bell->descriptor = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (bell->descriptor < 0)
        return tide_error_set(error, TIDE_FAILED, "kafka.client", "cannot open an eventfd: %s",
                              strerror(errno));
    return TIDE_OK;
}

void tide_kafka_bell_close(tide_kafka_bell *bell)
{
    if (bell->descriptor >= 0)
        close(bell->descriptor);
}

void tide_kafka_bell_ring(int descriptor)
{
    eventfd_write(descriptor, 1);
}

void tide_kafka_bell_attach(int descriptor, rd_kafka_queue_t *queue)
{
    eventfd_t one = 1;
    rd_kafka_queue_io_event_enable(queue, descriptor, &one, sizeof one);
}

void tide_kafka_bell_wake(tide_kafka_bell *bell)
{
    if (!atomic_exchange(&bell->woken, true))
        tide_kafka_bell_ring(bell->descriptor);
}

bool tide_kafka_bell_was_woken(tide_kafka_bell *bell)
{
    return atomic_exchange(&bell->woken, false);
}

void tide_kafka_bell_wait(tide_kafka_bell *bell, int64_t deadline_ms)
{
    struct pollfd watched = {.fd = bell->descriptor, .events = POLLIN};
    eventfd_t rings = 0;
    if (poll(&watched, 1, (int)tide_kafka_min(tide_kafka_until(deadline_ms), LONGEST_SLEEP_MS)) > 0)
        eventfd_read(bell->descriptor, &rings);
}
