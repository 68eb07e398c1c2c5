/* The wake-up object. A lost signal leaves a wait without a timeout asleep past the test's time limit. */
#include "support/test.h"

#include <sys/eventfd.h>
#include <tidemill/sys/thread.h>
#include <unistd.h>

enum {
    ROUNDS = 2000
};

static tide_wakeup *wakeup;
static tide_wakeup *reply;

static int create(void **state)
{
    (void)state;
    return tide_wakeup_create(&wakeup, NULL) != TIDE_OK || tide_wakeup_create(&reply, NULL) != TIDE_OK;
}

static int destroy(void **state)
{
    (void)state;
    tide_wakeup_destroy(wakeup);
    tide_wakeup_destroy(reply);
    return 0;
}

static bool is_readable(int fd)
{
    return poll(&(struct pollfd){.fd = fd, .events = POLLIN}, 1, 0) > 0;
}

static void wait_for_signal(tide_wakeup *awaited)
{
    while (!tide_wakeup_wait(awaited, -1)) {
    }
}

static void signals_before_a_wait_count_once_and_skip_the_descriptor(void **state)
{
    (void)state;
    assert_false(tide_wakeup_wait(wakeup, 0));
    tide_wakeup_signal(wakeup);
    tide_wakeup_signal(wakeup);
    assert_false(is_readable(tide_wakeup_fd(wakeup)));
    assert_true(tide_wakeup_wait(wakeup, -1));
    assert_false(tide_wakeup_wait(wakeup, 1));
}

static void a_write_to_the_descriptor_ends_a_sleep_but_is_no_signal(void **state)
{
    (void)state;
    assert_int_equal(eventfd_write(tide_wakeup_fd(wakeup), 1), 0);
    assert_false(tide_wakeup_wait(wakeup, -1));
    assert_false(is_readable(tide_wakeup_fd(wakeup)));
}

static void other_descriptors_are_polled_with_or_without_a_signal(void **state)
{
    (void)state;
    int ready = eventfd(1, EFD_CLOEXEC);
    for (int signalled = 0; signalled < 2; signalled++) {
        struct pollfd fds[2] = {{.fd = ready, .events = POLLIN}};
        if (signalled)
            tide_wakeup_signal(wakeup);
        assert_int_equal(tide_wakeup_poll(wakeup, fds, 1, -1), signalled);
        assert_int_equal(fds[0].revents, POLLIN);
    }
    close(ready);
}

static void *echo(void *data)
{
    for (int round = 0; round < ROUNDS; round++) {
        wait_for_signal(wakeup);
        ++*(int *)data;
        tide_wakeup_signal(reply);
    }
    return NULL;
}

static void no_signal_is_lost_between_threads(void **state)
{
    (void)state;
    int echoed = 0;
    pthread_t thread;
    assert_int_equal(tide_thread_start(&thread, "echo", echo, &echoed, NULL), TIDE_OK);
    for (int round = 1; round <= ROUNDS; round++) {
        tide_wakeup_signal(wakeup);
        wait_for_signal(reply);
        assert_int_equal(echoed, round);
    }
    pthread_join(thread, NULL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(signals_before_a_wait_count_once_and_skip_the_descriptor),
        cmocka_unit_test(a_write_to_the_descriptor_ends_a_sleep_but_is_no_signal),
        cmocka_unit_test(other_descriptors_are_polled_with_or_without_a_signal),
        cmocka_unit_test(no_signal_is_lost_between_threads),
    };
    return cmocka_run_group_tests(tests, create, destroy);
}
