/* What the signal watch leaves behind. */
#include "support/test.h"

#include "cli/signals.h"

#include <signal.h>

#include <poll.h>
#include <tidemill/sys/support.h>

static volatile sig_atomic_t passed_on;

static void note(int number)
{
    passed_on = number;
}

static void watch_until_stopped(bool is_signalled)
{
    assert_int_equal(tide_signal_watch_start(NULL), TIDE_OK);
    if (is_signalled)
        assert_int_equal(raise(SIGTERM), 0);
    tide_signal_watch_stop();
}

static int handle_signals(void **state)
{
    (void)state;
    passed_on = 0;
    return sigaction(SIGTERM, &(struct sigaction){.sa_handler = note}, NULL);
}

static void duplicate_after_a_quick_drain_is_ignored_and_a_later_signal_is_passed_on(void **state)
{
    (void)state;
    int64_t started_ms = tide_monotonic_ms();
    watch_until_stopped(true);
    while (raise(SIGTERM) == 0 && !passed_on)
        poll(NULL, 0, 10);
    assert_true(tide_monotonic_ms() - started_ms >= 500); /* a slow machine only adds to it */
}

static void former_handler_is_back_after_a_watch_that_heard_nothing(void **state)
{
    (void)state;
    watch_until_stopped(true);
    watch_until_stopped(false);
    assert_int_equal(raise(SIGTERM), 0);
    assert_int_equal(passed_on, SIGTERM);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(duplicate_after_a_quick_drain_is_ignored_and_a_later_signal_is_passed_on,
                               handle_signals),
        cmocka_unit_test_setup(former_handler_is_back_after_a_watch_that_heard_nothing, handle_signals),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
