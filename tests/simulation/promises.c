/* Plays thousands of seeds. `simulation SEED` plays one again, and prints all that happens in it. */
#include "scheduler/jobs/lanes.h"
#include "support/test.h"
#include "world.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    SEEDS = 4000,
    SEEDS_TO_CATCH_A_FAULT = 200
};

static enum {
    NO_FAULT,
    SKIPPED_LANE,
    EARLY_ACKNOWLEDGEMENT,
    IGNORED_COMMIT_FAILURE,
    FORGOTTEN_CRASH
} planted;
static bool without_prefetch;
static char *state_dir;

__typeof__(tide_lanes_join) __real_tide_lanes_join, __wrap_tide_lanes_join;
__typeof__(tide_publisher_post) __real_tide_publisher_post, __wrap_tide_publisher_post;
__typeof__(tide_journal_suspects) __real_tide_journal_suspects, __wrap_tide_journal_suspects;
__typeof__(sim_committer) __real_sim_committer, __wrap_sim_committer;
__typeof__(tide_dispatch_exchange) __real_tide_dispatch_exchange, __wrap_tide_dispatch_exchange;

tide_job_span __wrap_tide_dispatch_exchange(tide_dispatch_slot *slot, bool is_fast, bool wait)
{
    return __real_tide_dispatch_exchange(slot, is_fast && !without_prefetch, wait);
}

void __wrap_tide_lanes_join(tide_lanes *lanes, tide_job *job)
{
    if (planted == SKIPPED_LANE && job->message.position.major == 7)
        job->lane = 0;
    else
        __real_tide_lanes_join(lanes, job);
}

void __wrap_tide_publisher_post(tide_publisher *publisher, tide_record_list records)
{
    if (planted == EARLY_ACKNOWLEDGEMENT)
        records.first->sender->receive(records.first->sender, records);
    else
        __real_tide_publisher_post(publisher, records);
}

bool __wrap_tide_journal_suspects(tide_journal *journal, uint64_t hash, uint32_t *crashes)
{
    return planted != FORGOTTEN_CRASH && __real_tide_journal_suspects(journal, hash, crashes);
}

static tide_status ignore_failure(void *world, tide_error *error)
{
    return __real_sim_committer(world).poll(world, error) == TIDE_NOT_YET ? TIDE_NOT_YET : TIDE_OK;
}

tide_committer __wrap_sim_committer(sim_world *world)
{
    tide_committer committer = __real_sim_committer(world);
    if (planted == IGNORED_COMMIT_FAILURE)
        committer.poll = ignore_failure;
    return committer;
}

static void the_promises_hold_for_every_seed(void **state)
{
    (void)state;
    sim_counts counts = {0};
    tide_error violation;
    for (uint64_t seed = 1; seed <= SEEDS; seed++)
        if (!sim_play(seed, state_dir, false, &counts, &violation))
            fail_msg("%s: %s; replay it with: simulation %" PRIu64, violation.kind, violation.message, seed);

    const size_t dealt[] = {counts.crashes,      counts.quarantined,    counts.revocations,
                            counts.losses,       counts.stops,          counts.lost_acknowledgements,
                            counts.refusals,     counts.stalls,         counts.batches,
                            counts.prefetched,   counts.requeued,       counts.overdue_commits,
                            counts.late_commits, counts.failed_commits, counts.aborted_commits};
    for (size_t i = 0; i < TIDE_COUNT_OF(dealt); i++)
        assert_in_range(dealt[i], SEEDS / 10, SIZE_MAX);
}

static void prefetch_batches_give_the_results_of_taking_each_job_under_the_lock(void **state)
{
    (void)state;
    sim_counts fast_counts = {0};
    sim_counts slow_counts = {0};
    for (uint64_t seed = 1; seed <= SEEDS / 4; seed++) {
        sim_message fast[MAX_MESSAGES];
        sim_message slow[MAX_MESSAGES];
        assert_true(sim_play_steadily(seed, state_dir, &fast_counts, fast));
        without_prefetch = true;
        bool held = sim_play_steadily(seed, state_dir, &slow_counts, slow);
        without_prefetch = false;
        assert_true(held);
        for (size_t i = 0; i < MAX_MESSAGES; i++)
            if (fast[i].starts != slow[i].starts || fast[i].dead != slow[i].dead ||
                fast[i].published != slow[i].published || fast[i].committed != slow[i].committed)
                fail_msg("seed %" PRIu64 ": message %zu has another result without prefetch batches", seed,
                         i);
    }
    assert_in_range(fast_counts.prefetched, SEEDS / 10, SIZE_MAX);
    assert_int_equal(slow_counts.prefetched, 0);
}

/* The first seed that fails must name the promise, and fail the same way when it is played again. */
static void assert_caught(const char *promise)
{
    sim_counts counts = {0};
    tide_error violation;
    tide_error again;
    uint64_t seed = 1;
    while (seed <= SEEDS_TO_CATCH_A_FAULT && sim_play(seed, state_dir, false, &counts, &violation))
        seed++;
    sim_play(seed, state_dir, false, &counts, &again);
    planted = NO_FAULT;
    assert_string_equal(violation.kind, promise);
    assert_string_equal(violation.message, again.message);
}

static void an_acknowledgement_before_the_confirmation_is_caught(void **state)
{
    (void)state;
    planted = EARLY_ACKNOWLEDGEMENT;
    assert_caught("lost");
}

static void an_acknowledgement_after_a_failed_commit_is_caught(void **state)
{
    (void)state;
    planted = IGNORED_COMMIT_FAILURE;
    assert_caught("lost");
}

static void a_message_that_skips_its_lane_is_caught(void **state)
{
    (void)state;
    planted = SKIPPED_LANE;
    assert_caught("order");
}

static void a_crash_that_is_forgotten_is_caught(void **state)
{
    (void)state;
    planted = FORGOTTEN_CRASH;
    assert_caught("isolation");
}

static int replay(uint64_t seed)
{
    tide_error violation;
    if (sim_play(seed, state_dir, true, &(sim_counts){0}, &violation))
        return 0;
    printf("broken: %s: %s\n", violation.kind, violation.message);
    return 1;
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_promises_hold_for_every_seed),
        cmocka_unit_test(prefetch_batches_give_the_results_of_taking_each_job_under_the_lock),
        cmocka_unit_test(an_acknowledgement_before_the_confirmation_is_caught),
        cmocka_unit_test(an_acknowledgement_after_a_failed_commit_is_caught),
        cmocka_unit_test(a_message_that_skips_its_lane_is_caught),
        cmocka_unit_test(a_crash_that_is_forgotten_is_caught),
    };
    /* Each restart replaces the journal, which a disk makes slow. */
    static char in_memory[] = "/dev/shm/tidemill-simulation-XXXXXX";
    static char on_disk[] = "/tmp/tidemill-simulation-XXXXXX";
    state_dir = mkdtemp(in_memory) ? in_memory : mkdtemp(on_disk);
    if (!state_dir)
        return 2;
    int status = argc > 1 ? replay(strtoull(argv[1], NULL, 10)) : cmocka_run_group_tests(tests, NULL, NULL);
    char lock[sizeof in_memory + sizeof "/slot-0.lock"];
    (void)snprintf(lock, sizeof lock, "%s/slot-0.lock", state_dir);
    unlink(lock);
    rmdir(state_dir);
    return status;
}
