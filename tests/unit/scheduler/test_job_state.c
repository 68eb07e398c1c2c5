/* The table of a job's transitions, and the assertion that guards it. */
#include "support/test.h"

#include "scheduler/jobs/job_state.h"

#include <signal.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    ALL_STATES = (1 << (TIDE_JOB_ORPHANED + 1)) - 1
};

/* The states that can be reached from `start`, without passing through any of `avoided`. */
static int reachable(tide_job_state start, int avoided)
{
    int reached = 1 << start;
    for (int before = 0; before != reached;) {
        before = reached;
        for (size_t event = 0; event < TIDE_COUNT_OF(tide_job_transitions); event++)
            if (tide_job_transitions[event].from & reached)
                reached |= (1 << tide_job_transitions[event].to) & ~avoided;
    }
    return reached;
}

static void every_state_can_be_reached_and_leads_back_to_free(void **state)
{
    (void)state;
    assert_int_equal(reachable(TIDE_JOB_FREE, 0), ALL_STATES);
    for (tide_job_state from = TIDE_JOB_FREE; from <= TIDE_JOB_ORPHANED; from++)
        assert_true(reachable(from, 0) & (1 << TIDE_JOB_FREE));
}

static void a_job_is_committed_only_after_it_has_finished_and_been_confirmed(void **state)
{
    (void)state;
    const tide_job_state required[] = {TIDE_JOB_RUNNING, TIDE_JOB_FINISHED, TIDE_JOB_CONFIRMED,
                                       TIDE_JOB_STAGED};
    for (size_t i = 0; i < TIDE_COUNT_OF(required); i++)
        assert_false(reachable(TIDE_JOB_FREE, 1 << required[i]) & (1 << TIDE_JOB_COMMITTING));
}

static void a_job_that_is_handed_back_is_never_committed(void **state)
{
    (void)state;
    assert_false(reachable(TIDE_JOB_ABANDONING, 1 << TIDE_JOB_FREE) & (1 << TIDE_JOB_COMMITTING));
    assert_false(reachable(TIDE_JOB_REQUEUING, 1 << TIDE_JOB_FREE) & (1 << TIDE_JOB_COMMITTING));
}

static void a_transition_that_is_not_in_the_table_aborts(void **state)
{
    (void)state;
    tide_job job = {0};
    tide_job_transition(&job, TIDE_JOB_DELIVER);
    pid_t child = fork();
    if (child == 0) {
        setrlimit(RLIMIT_CORE, &(struct rlimit){0});
        close(STDERR_FILENO);
        tide_job_transition(&job, TIDE_JOB_STAGE);
        _exit(0);
    }
    int status = 0;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_true(WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_state_can_be_reached_and_leads_back_to_free),
        cmocka_unit_test(a_job_is_committed_only_after_it_has_finished_and_been_confirmed),
        cmocka_unit_test(a_job_that_is_handed_back_is_never_committed),
        cmocka_unit_test(a_transition_that_is_not_in_the_table_aborts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
