/* Named threads that leave signals to the program. */
#include "base/thread.h"

#include "base/array.h"
#include "base/error.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

/* glibc gives a thread what `ulimit -s` says, usually 8 MiB, and musl 128 KiB. Handlers run on these. */
enum {
    MIN_STACK_SIZE = 2 << 20
};

void *tide_calloc_lines(size_t count, size_t size)
{
    size_t total;
    if (__builtin_mul_overflow(count, size, &total) || total > SIZE_MAX / 2)
        return NULL;
    total = (total / TIDE_CACHE_LINE + 1) * TIDE_CACHE_LINE;
    void *memory = aligned_alloc(TIDE_CACHE_LINE, total);
    return memory ? memset(memory, 0, total) : NULL;
}

tide_status tide_thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *data,
                              tide_error *error)
{
    static const int faults[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGTRAP, SIGSYS, SIGPROF};
    sigset_t blocked;
    sigset_t callers;
    sigfillset(&blocked);
    for (size_t i = 0; i < TIDE_COUNT_OF(faults); i++)
        sigdelset(&blocked, faults[i]);

    pthread_attr_t attributes;
    size_t stack_size;
    pthread_attr_init(&attributes);
    if (pthread_attr_getstacksize(&attributes, &stack_size) == 0 && stack_size < MIN_STACK_SIZE)
        pthread_attr_setstacksize(&attributes, MIN_STACK_SIZE);

    pthread_sigmask(SIG_SETMASK, &blocked, &callers);
    int failure = pthread_create(thread, &attributes, run, data);
    pthread_sigmask(SIG_SETMASK, &callers, NULL);
    pthread_attr_destroy(&attributes);
    if (failure)
        return tide_error_from_errno(error, failure, "cannot start a thread");

    char short_name[16];
    (void)snprintf(short_name, sizeof short_name, "%s", name);
    pthread_setname_np(*thread, short_name);
    return TIDE_OK;
}
