/* A handler passes each signal to a thread, which can act on it while the app's own thread is stuck in a
 * factory, a hook or a destructor. */
#include "cli/signals.h"

#include "app/run.h"
#include "base/error.h"
#include "base/thread.h"

#include <errno.h>
#include <limits.h>
#include <sched.h>
#include <signal.h>
#include <unistd.h>

enum {
    GRACE_MS = 2000, /* for the app's thread to notice the stop, and again to clean up after the drain */
    /* Signals this soon after the first count as the same request: `timeout` and other wrappers signal both
     * the process and its group. */
    DUPLICATE_WINDOW_MS = 500
};

/* A signal handler has no other way to reach its data. */
static tide_wakeup *_Atomic wakeup; /* NULL unless the thread runs */
static tide_app *_Atomic watched;
static pthread_t thread;
static atomic_bool ended;
static atomic_int running_handlers;     /* on any thread; they may still use the two pointers */
static atomic_int signal_count;         /* of this watch, without duplicates */
static _Atomic int64_t first_signal_ms; /* 0 until one has come */
static struct sigaction previous_term;
static struct sigaction previous_int;
static struct sigaction previous_pipe;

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

/* The handler stops the app itself, because a consumer could take a message before the thread wakes. */
static void on_signal(int number)
{
    if (is_duplicate())
        return;
    running_handlers++;
    tide_wakeup *waiting = wakeup;
    tide_app *app = watched;
    if (waiting) {
        if (app)
            tide_app_stop(app);
        signal_count++;
        tide_wakeup_signal(waiting);
    }
    running_handlers--;
    if (!waiting) {
        restore_actions();
        (void)raise(number);
    }
}

/* Unlike SIG_IGN, this is not passed on to the programs that a handler starts. */
static void on_broken_pipe(int number)
{
    (void)number;
}

/* Returns false if the deadline passes before the watch ends or has had `count` signals. */
static bool wait_for_signals(int count, int64_t deadline_ms)
{
    for (int64_t left; signal_count < count && !ended && (left = deadline_ms - tide_monotonic_ms()) > 0;)
        tide_wakeup_wait(wakeup, left < INT_MAX ? (int)left : INT_MAX);
    return signal_count >= count || ended;
}

static _Noreturn void exit_now(const tide_app *app, int status, const char *reason)
{
    if (app)
        tide_journal_note_exiting(tide_app_journal(app));
    tide_logger_log(app ? tide_app_logger(app) : NULL, TIDE_LOG_WARN, "%s", reason);
    _exit(status);
}

static void *watch_signals(void *unused)
{
    wait_for_signals(1, INT64_MAX);
    int64_t grace_ends_ms = tide_monotonic_ms() + GRACE_MS;
    bool is_late = !wait_for_signals(2, grace_ends_ms);
    const tide_app *app = watched;
    if (is_late && (!app || tide_app_state(app) == TIDE_STARTING)) {
        if (app && tide_app_is_dry_run(app))
            exit_now(app, TIDE_EXIT_FAILED, "interrupted");
        exit_now(app, TIDE_EXIT_OK, "stopping in the middle of a slow start-up step; no message was taken");
    }
    if (is_late && !wait_for_signals(2, grace_ends_ms + tide_app_shutdown_timeout_ms(app)))
        exit_now(app, TIDE_EXIT_FAILED, "shutdown_timeout has passed, and a hook or a destructor still runs");
    if (signal_count > 1)
        exit_now(app, TIDE_EXIT_FAILED,
                 "second signal: stopping at once; unfinished messages will come again");
    return unused;
}

void tide_signal_watch_attach(tide_app *app)
{
    watched = app;
    if (first_signal_ms != 0)
        tide_app_stop(app);
}

tide_status tide_signal_watch_start(tide_error *error)
{
    if (first_signal_ms != 0) /* an earlier watch left its handler in place */
        restore_actions();
    tide_wakeup *created;
    if (tide_wakeup_create(&created, NULL) != TIDE_OK)
        return tide_error_from_errno(error, errno, "cannot watch for signals");
    wakeup = created;
    ended = false;
    signal_count = 0;
    tide_status status = tide_thread_start(&thread, "tide-signals", watch_signals, NULL, error);
    if (status != TIDE_OK) {
        tide_wakeup_destroy(atomic_exchange(&wakeup, NULL));
        return status;
    }
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART};
    sigaction(SIGTERM, &action, &previous_term);
    sigaction(SIGINT, &action, &previous_int);
    action.sa_handler = on_broken_pipe;
    sigaction(SIGPIPE, &action, &previous_pipe);

    /* A parent may have blocked them, as the container image does so that an early signal is not lost. */
    sigset_t stops;
    sigemptyset(&stops);
    sigaddset(&stops, SIGTERM);
    sigaddset(&stops, SIGINT);
    pthread_sigmask(SIG_UNBLOCK, &stops, NULL);
    return TIDE_OK;
}

void tide_signal_watch_stop(void)
{
    ended = true;
    tide_wakeup_signal(wakeup);
    pthread_join(thread, NULL);
    /* After a signal the handler stays installed, or a duplicate could kill a process that has just drained.
     * It restores the previous handlers at the next signal that is not a duplicate. */
    if (first_signal_ms == 0)
        restore_actions();
    sigaction(SIGPIPE, &previous_pipe, NULL);
    tide_wakeup *unused = atomic_exchange(&wakeup, NULL);
    watched = NULL;
    while (running_handlers > 0)
        sched_yield();
    tide_wakeup_destroy(unused);
}
