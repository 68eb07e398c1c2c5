/* Prefetch batches on real threads, and each reason to close one while its thread is in the middle of it. */
#include "rig.h"

#include <tidemill/event.h>

#define TEST(name) static void name(void **state __attribute__((unused)))

enum {
    THREADS = 4,
    MANY = 20000,
    MANY_KEYS = 500,
    RETRY_EVERY = 97,
    SUSPECT_EVERY = 4999,

    FEW = 200, /* the I/O thread takes them in one poll */
    MID_BATCH = 3,
    /* With one thread, message 0 runs by itself and the first batch begins at 1. */
    LONE_BLOCKER = 1 + MID_BATCH,
};

static struct handlers {
    atomic_size_t started;
    atomic_size_t from_batches;
    atomic_size_t out_of_turn;
    atomic_size_t cancelled;
    size_t finished_of_key[MANY_KEYS]; /* not atomic: only the scheduler keeps a key's handlers apart */

    atomic_size_t blocker; /* the message that blocks in mid-batch; 0 until one does */
    atomic_bool released;
    atomic_size_t started_before[FEW];
} handlers;

static tide_outcome count_in_order(tide_ctx *ctx)
{
    size_t message = rig_message_of(ctx);
    size_t *finished = &handlers.finished_of_key[message % MANY_KEYS];
    if (rig_place_in_batch() > 0)
        BUMP(handlers.from_batches);
    if (*finished != message / MANY_KEYS)
        BUMP(handlers.out_of_turn);
    if (message % RETRY_EVERY == 0 && tide_event_attempt(ctx) == 1)
        return tide_retry(ctx, "test", "once");
    ++*finished;
    return TIDE_ACK;
}

/* Nothing ends until the I/O thread rests, so that no batch is closed by a round that was under way. */
static tide_outcome block_in_mid_batch(tide_ctx *ctx)
{
    size_t message = rig_message_of(ctx);
    POKE(handlers.started_before[message], BUMP(handlers.started));
    while (!PEEK(rig_seen.io_has_rested))
        rig_pause();
    if (rig_place_in_batch() == MID_BATCH &&
        atomic_compare_exchange_strong_explicit(&handlers.blocker, &(size_t){0}, message,
                                                memory_order_relaxed, memory_order_relaxed))
        while (!PEEK(handlers.released))
            rig_pause();
    if (tide_ctx_cancelled(ctx))
        BUMP(handlers.cancelled);
    return TIDE_ACK;
}

static size_t await_blocker(void)
{
    WAIT_UNTIL(PEEK(handlers.blocker) != 0);
    return PEEK(handlers.blocker);
}

/* Leaves the only thread in the middle of an open batch, which nobody else comes by to close. */
static void block_the_only_thread(void)
{
    rig_start(.handler = block_in_mid_batch, .concurrency = 1, .messages = FEW, .keys = FEW, .parks = true);
    assert_int_equal(await_blocker(), LONE_BLOCKER);
}

static void release_and_settle_all(void)
{
    POKE(handlers.released, true);
    WAIT_UNTIL(PEEK(rig_seen.acknowledged) + PEEK(rig_seen.abandoned) == FEW);
}

TEST(every_message_finishes_once_and_in_the_order_of_its_key)
{
    rig_start(.handler = count_in_order, .concurrency = THREADS, .messages = MANY, .keys = MANY_KEYS,
              .suspect_every = SUSPECT_EVERY);
    WAIT_UNTIL(PEEK(rig_seen.acknowledged) >= MANY);
    rig_stop();

    assert_in_range(PEEK(handlers.from_batches), MANY / 4, SIZE_MAX);
    assert_int_equal(PEEK(handlers.out_of_turn), 0);
    for (size_t key = 0; key < MANY_KEYS; key++)
        assert_int_equal(handlers.finished_of_key[key], MANY / MANY_KEYS);
    assert_int_equal(PEEK(rig_seen.acknowledged), MANY);
    assert_int_equal(PEEK(rig_seen.acknowledged_out_of_turn), 0);
}

TEST(what_ended_before_a_blocked_handler_is_acknowledged)
{
    rig_start(.handler = block_in_mid_batch, .concurrency = 1, .messages = FEW, .keys = FEW);
    size_t earlier = await_blocker();
    WAIT_UNTIL(PEEK(rig_seen.acknowledged) == earlier);

    release_and_settle_all();
    assert_int_equal(PEEK(handlers.started), FEW);
}

TEST(a_blocked_handler_holds_up_only_its_key)
{
    const size_t keys = FEW / 2;
    rig_start(.handler = block_in_mid_batch, .concurrency = THREADS, .messages = FEW, .keys = keys,
              .parks = true);
    size_t behind_it = await_blocker() < keys ? 1 : 0;
    /* The I/O thread is parked, so it is the other threads that take the batch's jobs back. */
    WAIT_UNTIL(PEEK(handlers.started) == FEW - behind_it);
    rig_unpark();
    WAIT_UNTIL(PEEK(rig_seen.acknowledged) == FEW - behind_it - 1);
    assert_int_equal(PEEK(handlers.started), FEW - behind_it);

    release_and_settle_all();
    assert_int_equal(PEEK(handlers.started), FEW);
    assert_int_equal(PEEK(rig_seen.acknowledged_out_of_turn), 0);
}

TEST(nothing_of_a_revoked_partition_starts_from_a_batch)
{
    block_the_only_thread();
    rig_revoke(LONE_BLOCKER % RIG_PARTITIONS, false);
    release_and_settle_all();

    const size_t kept = (FEW / RIG_PARTITIONS) + (LONE_BLOCKER / RIG_PARTITIONS) + 1;
    assert_int_equal(PEEK(handlers.started), kept);
    assert_int_equal(PEEK(rig_seen.acknowledged), kept);
    assert_int_equal(PEEK(handlers.cancelled), 0);
}

TEST(a_lost_partition_cancels_its_handler_in_mid_batch)
{
    block_the_only_thread();
    rig_revoke(LONE_BLOCKER % RIG_PARTITIONS, true);
    release_and_settle_all();

    assert_int_equal(PEEK(handlers.cancelled), 1);
    assert_int_equal(PEEK(rig_seen.acknowledged), FEW / RIG_PARTITIONS);
}

TEST(a_lost_partition_cancels_no_other_that_shares_its_batch)
{
    block_the_only_thread();
    rig_revoke((LONE_BLOCKER + 1) % RIG_PARTITIONS, true);
    release_and_settle_all();

    assert_int_equal(PEEK(handlers.cancelled), 0);
    assert_int_equal(PEEK(rig_seen.acknowledged), FEW / RIG_PARTITIONS);
}

TEST(nothing_starts_from_a_batch_once_a_drain_has_begun)
{
    block_the_only_thread();
    rig_drain();
    POKE(handlers.released, true);
    /* The I/O thread would close the batch too, so it stays parked until it is the last thread. */
    WAIT_UNTIL(PEEK(rig_seen.ended_threads) == 1);
    rig_stop();

    assert_int_equal(PEEK(handlers.started), LONE_BLOCKER + 1);
    assert_int_equal(PEEK(rig_seen.acknowledged), LONE_BLOCKER + 1);
    assert_int_equal(PEEK(rig_seen.abandoned), FEW - LONE_BLOCKER - 1);
}

TEST(nothing_starts_from_a_batch_while_a_suspect_waits_to_be_alone)
{
    rig_start(.handler = block_in_mid_batch, .concurrency = 2, .messages = FEW, .keys = FEW,
              .suspect_every = FEW, .parks = true);
    await_blocker();
    WAIT_UNTIL(atomic_load(&rig_seen.isolating));
    size_t started = PEEK(handlers.started);
    POKE(handlers.released, true);
    WAIT_UNTIL(PEEK(handlers.started) == FEW);
    rig_stop();

    assert_int_equal(PEEK(handlers.started_before[FEW - 1]), started);
}

static int tear_down(void **state)
{
    (void)state;
    POKE(handlers.released, true);
    rig_stop();
    handlers = (struct handlers){0};
    return 0;
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(every_message_finishes_once_and_in_the_order_of_its_key, tear_down),
        cmocka_unit_test_teardown(what_ended_before_a_blocked_handler_is_acknowledged, tear_down),
        cmocka_unit_test_teardown(a_blocked_handler_holds_up_only_its_key, tear_down),
        cmocka_unit_test_teardown(nothing_of_a_revoked_partition_starts_from_a_batch, tear_down),
        cmocka_unit_test_teardown(a_lost_partition_cancels_its_handler_in_mid_batch, tear_down),
        cmocka_unit_test_teardown(a_lost_partition_cancels_no_other_that_shares_its_batch, tear_down),
        cmocka_unit_test_teardown(nothing_starts_from_a_batch_once_a_drain_has_begun, tear_down),
        cmocka_unit_test_teardown(nothing_starts_from_a_batch_while_a_suspect_waits_to_be_alone, tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
