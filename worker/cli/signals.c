/* A handler passes each signal to a thread, which can act on it while the app's own thread is stuck in a
 * factory, a hook or a destructor. */
#include "cli/signals.h"

#include "app/run.h"
#include "base/error.h"
#include "base/thread.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <unistd.h>

enum {
    GRACE_MS = 2000, /* for the app's thread to notice the stop, and again to clean up after the drain */
    /* Signals this soon after the first count as the same request: `timeout` and other wrappers signal both
     * the process and its group. */
    DUPLICATE_WINDOW_MS = 500
};

enum {
    EVENT_TIMEOUT = 0,
    EVENT_SIGNAL = 's',
    EVENT_END = 'e'
};

/* A signal handler has no other way to reach its data. */
static tide_signal_watch *_Atomic current;
static _Atomic int64_t first_signal_ms; /* 0 until one has come */
static struct sigaction previous_term;
static struct sigaction previous_int;

static void restore_actions(void)
{
    sigaction(SIGTERM, &previous_term, NULL);
    sigaction(SIGINT, &previous_int, NULL);
    first_signal_ms = 0;
}

static bool is_duplicate(void)
{
    int64_t now_ms = tide_monotonic_ms();
    int64_t first_ms = 0;
    return !atomic_compare_exchange_strong(&first_signal_ms, &first_ms, now_ms) &&
           now_ms - first_ms < DUPLICATE_WINDOW_MS;
}

static void send_event(int descriptor, char what)
{
    int saved = errno;
    while (write(descriptor, &what, 1) < 0 && errno == EINTR) {
    }
    errno = saved;
}

/* The handler stops the app itself, because a consumer could take a message before the thread wakes. */
static void on_signal(int number)
{
    if (is_duplicate())
        return;
    tide_signal_watch *watch = current;
    if (!watch) {
        restore_actions();
        (void)raise(number);
        return;
    }
    if (watch->app)
        tide_app_stop(watch->app);
    send_event(watch->pipe[1], EVENT_SIGNAL);
}

/* Unlike SIG_IGN, this is not passed on to the programs that a handler starts. */
static void on_broken_pipe(int number)
{
    (void)number;
}

static char wait_for_event(const tide_signal_watch *watch, int64_t deadline_ms)
{
    for (int64_t left; (left = deadline_ms - tide_monotonic_ms()) > 0;) {
        struct pollfd readable = {.fd = watch->pipe[0], .events = POLLIN};
        char what;
        if (poll(&readable, 1, left < INT_MAX ? (int)left : INT_MAX) > 0 && read(readable.fd, &what, 1) == 1)
            return what;
    }
    return EVENT_TIMEOUT;
}

static _Noreturn void exit_now(const tide_app *app, int status, const char *reason)
{
    if (app)
        tide_journal_note_exiting(tide_app_journal(app));
    tide_logger_log(app ? tide_app_logger(app) : NULL, TIDE_LOG_WARN, "%s", reason);
    _exit(status);
}

static void *watch_signals(void *data)
{
    const tide_signal_watch *watch = data;
    if (wait_for_event(watch, INT64_MAX) == EVENT_END)
        return NULL;

    int64_t grace_ends_ms = tide_monotonic_ms() + GRACE_MS;
    char event = wait_for_event(watch, grace_ends_ms);
    const tide_app *app = watch->app;
    if (event == EVENT_TIMEOUT && (!app || tide_app_state(app) == TIDE_STARTING)) {
        if (app && tide_app_is_dry_run(app))
            exit_now(app, TIDE_EXIT_FAILED, "interrupted");
        exit_now(app, TIDE_EXIT_OK, "stopping in the middle of a slow start-up step; no message was taken");
    }
    if (event == EVENT_TIMEOUT)
        event = wait_for_event(watch, grace_ends_ms + tide_app_shutdown_timeout_ms(app));
    if (event == EVENT_TIMEOUT)
        exit_now(app, TIDE_EXIT_FAILED, "shutdown_timeout has passed, and a hook or a destructor still runs");
    if (event == EVENT_SIGNAL)
        exit_now(app, TIDE_EXIT_FAILED,
                 "second signal: stopping at once; unfinished messages will come again");
    return NULL;
}

void tide_signal_watch_attach(tide_signal_watch *watch, tide_app *app)
{
    watch->app = app;
    if (first_signal_ms != 0)
        tide_app_stop(app);
}

static void close_pipe(const tide_signal_watch *watch)
{
    close(watch->pipe[0]);
    close(watch->pipe[1]);
}

tide_status tide_signal_watch_start(tide_signal_watch *watch, tide_error *error)
{
    *watch = (tide_signal_watch){.app = NULL};
    if (pipe2(watch->pipe, O_CLOEXEC | O_NONBLOCK) != 0)
        return tide_error_from_errno(error, errno, "cannot watch for signals");
    tide_status status = tide_thread_start(&watch->thread, "tide-signals", watch_signals, watch, error);
    if (status != TIDE_OK) {
        close_pipe(watch);
        return status;
    }
    if (first_signal_ms != 0) /* an earlier watch left its handler in place */
        restore_actions();
    current = watch;
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART};
    sigaction(SIGTERM, &action, &previous_term);
    sigaction(SIGINT, &action, &previous_int);
    action.sa_handler = on_broken_pipe;
    sigaction(SIGPIPE, &action, &watch->previous_pipe);

    /* A parent may have blocked them, as the container image does so that an early signal is not lost. */
    sigset_t stops;
    sigemptyset(&stops);
    sigaddset(&stops, SIGTERM);
    sigaddset(&stops, SIGINT);
    pthread_sigmask(SIG_UNBLOCK, &stops, NULL);
    return TIDE_OK;
}

void tide_signal_watch_stop(tide_signal_watch *watch)
{
    send_event(watch->pipe[1], EVENT_END);
    pthread_join(watch->thread, NULL);
    /* After a signal the handler stays installed, or a duplicate could kill a process that has just drained.
     * It restores the previous handlers at the next signal that is not a duplicate. */
    if (first_signal_ms == 0)
        restore_actions();
    sigaction(SIGPIPE, &watch->previous_pipe, NULL);
    current = NULL;
    close_pipe(watch);
}
