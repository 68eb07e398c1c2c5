/* The wake-up object: an eventfd, and a state that saves the system calls while no thread is asleep. */
#include "base/error.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <tidemill/sys/thread.h>
#include <unistd.h>

enum {
    IDLE,
    ASLEEP,
    SIGNALLED
};

struct tide_wakeup {
    int fd;
    atomic_int state;
};

tide_status tide_wakeup_create(tide_wakeup **wakeup, tide_error *error)
{
    *wakeup = NULL;
    int fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (fd < 0)
        return tide_error_from_errno(error, errno, "cannot make an eventfd");
    *wakeup = malloc(sizeof **wakeup);
    if (!*wakeup) {
        close(fd);
        return tide_error_no_memory(error);
    }
    **wakeup = (tide_wakeup){.fd = fd, .state = IDLE};
    return TIDE_OK;
}

void tide_wakeup_destroy(tide_wakeup *wakeup)
{
    if (wakeup)
        close(wakeup->fd);
    free(wakeup);
}

void tide_wakeup_signal(tide_wakeup *wakeup)
{
    if (atomic_exchange(&wakeup->state, SIGNALLED) != ASLEEP)
        return;
    int saved = errno;
    (void)eventfd_write(wakeup->fd, 1);
    errno = saved;
}

bool tide_wakeup_poll(tide_wakeup *wakeup, struct pollfd *fds, size_t count, int timeout_ms)
{
    int state = IDLE;
    bool sleeps = timeout_ms != 0 && atomic_compare_exchange_strong(&wakeup->state, &state, ASLEEP);
    fds[count] = (struct pollfd){.fd = wakeup->fd, .events = POLLIN};
    if ((sleeps || count > 0) && poll(fds, count + 1, sleeps ? timeout_ms : 0) < 0)
        for (size_t i = 0; i <= count; i++)
            fds[i].revents = 0;
    state = atomic_exchange(&wakeup->state, IDLE);
    if (fds[count].revents)
        (void)eventfd_read(wakeup->fd, &(eventfd_t){0});
    return state == SIGNALLED;
}

bool tide_wakeup_wait(tide_wakeup *wakeup, int timeout_ms)
{
    struct pollfd own;
    return tide_wakeup_poll(wakeup, &own, 0, timeout_ms);
}

int tide_wakeup_fd(const tide_wakeup *wakeup)
{
    return wakeup->fd;
}
