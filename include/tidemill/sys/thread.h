/* Starting a thread, and waking one that waits for I/O. */
#ifndef TIDEMILL_SYS_THREAD_H
#define TIDEMILL_SYS_THREAD_H

#include <poll.h>
#include <pthread.h>
#include <tidemill/core.h>

TIDE_BEGIN_DECLS

/* Starts a joinable thread with at least 2 MiB of stack. It blocks all signals except those of its own
 * faults, so the program's signal handlers never interrupt it and a write to a closed socket gives EPIPE.
 * `name` is cut to 15 bytes. */
TIDE_API tide_status tide_thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *data,
                                       tide_error *error);

/* What an I/O thread sleeps on. One thread at a time waits, and any thread signals. */
typedef struct tide_wakeup tide_wakeup;

/* `*wakeup` is NULL after a failure. Destroy accepts NULL; every other call must have returned by then. */
TIDE_API tide_status tide_wakeup_create(tide_wakeup **wakeup, tide_error *error);
TIDE_API void tide_wakeup_destroy(tide_wakeup *wakeup);

/* Ends the current or the next wait. It never blocks, is safe in a signal handler and preserves errno.
 * It makes a system call only if a thread is asleep. */
TIDE_API void tide_wakeup_signal(tide_wakeup *wakeup);

/* Sleeps until a signal or the timeout, which is unlimited if negative. It may also return early.
 * Returns whether tide_wakeup_signal has been called since the previous wait returned.
 * With a timeout of 0 it only tests and clears that, and makes no system call. */
TIDE_API bool tide_wakeup_wait(tide_wakeup *wakeup, int timeout_ms);

/* As tide_wakeup_wait, and also polls `count` descriptors and sets their `revents`.
 * `fds` must have room for `count + 1` entries, because the last one is used for the wake-up itself. */
TIDE_API bool tide_wakeup_poll(tide_wakeup *wakeup, struct pollfd *fds, size_t count, int timeout_ms);

/* The non-blocking eventfd, for a library that notifies by writing to a descriptor. A write ends the current
 * or the next sleep but does not count as a signal. A writer that may outlive the wake-up needs a duplicate.
 * To watch for signals use tide_wakeup_poll: they reach the descriptor only during a wait. */
TIDE_API int tide_wakeup_fd(const tide_wakeup *wakeup);

TIDE_END_DECLS

#endif
