/* Which results change the state of the circuit breaker. */
#include "support/test.h"

#include "scheduler/dispatch/throttle.h"

enum {
    COOLDOWN_MS = 30000
};

static const tide_error failure = {"db.down", "no connection"};
static const char earlier_thread, probing_thread;

static size_t allowance_at(tide_throttle *throttle, int64_t now_ms)
{
    return tide_throttle_allowance(throttle, 8, tide_time_after(0, now_ms), &(int64_t){TIDE_NEVER});
}

static void start_probe(tide_throttle *throttle)
{
    static const tide_pipeline pipeline = {.batch_size = 1};
    static const tide_consumer_config config = {.pipeline = &pipeline,
                                                .breaker = {.failures = 1, .cooldown_ms = COOLDOWN_MS}};
    tide_throttle_init(throttle, &config, 0);
    assert_true(tide_throttle_record(throttle, &probing_thread, &failure, 0));
    assert_int_equal(allowance_at(throttle, COOLDOWN_MS), 1);
    tide_throttle_start(throttle, 1, &probing_thread);
}

static void an_earlier_success_does_not_stand_in_for_the_probe(void **state)
{
    (void)state;
    tide_throttle throttle;
    start_probe(&throttle);
    tide_throttle_record(&throttle, &earlier_thread, NULL, 0);
    assert_int_equal(allowance_at(&throttle, COOLDOWN_MS), 0);
    tide_throttle_record(&throttle, &probing_thread, NULL, 0);
    assert_int_equal(allowance_at(&throttle, COOLDOWN_MS), 8);
}

static void an_earlier_failure_is_excused_and_starts_no_cooldown(void **state)
{
    (void)state;
    tide_throttle throttle;
    start_probe(&throttle);
    assert_true(tide_throttle_record(&throttle, &earlier_thread, &failure, tide_time_after(0, COOLDOWN_MS)));
    assert_int_equal(throttle.breaker, TIDE_BREAKER_PROBING);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_earlier_success_does_not_stand_in_for_the_probe),
        cmocka_unit_test(an_earlier_failure_is_excused_and_starts_no_cooldown),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
