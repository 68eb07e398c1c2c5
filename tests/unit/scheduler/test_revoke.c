/* How long a revoked partition waits for the broker. */
#include "support/test.h"

#include "scheduler/jobs/window.h"
#include "scheduler/settle/revoke.h"

/* The first job is another partition's. The second is the revoked one's, and is fenced after 30 s. */
static void assert_fenced_in_time(tide_job_state first, tide_job_state second)
{
    tide_assigned_partition staying = {0};
    tide_assigned_partition revoked = {.state = TIDE_PARTITION_REVOKING,
                                       .revoked_ns = tide_time_after(0, 5000)};
    tide_partition partitions[] = {{.source = "orders", .host_data = &staying},
                                   {.source = "payments", .host_data = &revoked}};
    tide_job later = {.message.partition = &partitions[1], .life_cycle = (uint8_t)second};
    tide_job earlier = {.message.partition = &partitions[0], .life_cycle = (uint8_t)first, .newer = &later};
    tide_window window = {.oldest = &earlier, .publishing = first == TIDE_JOB_PUBLISHING};
    tide_consumer_env env = {.pipeline = &(tide_pipeline){.consumer.name = "both"}, .window = &window};
    tide_revoke revoke = {.env = &env,
                          .commit = &(tide_commit){.to_acknowledge.count = first == TIDE_JOB_COMMITTING}};

    tide_revoke_expire(&revoke, false, tide_time_after(revoked.revoked_ns, 29999));
    assert_int_equal(revoked.state, TIDE_PARTITION_REVOKING);
    tide_revoke_expire(&revoke, false, tide_time_after(revoked.revoked_ns, 30000));
    assert_int_equal(revoked.state, TIDE_PARTITION_FENCED);
    assert_true(window.partitions.revocation_due);
    assert_int_equal(staying.state, TIDE_PARTITION_OWNED);
}

static void a_revoked_partition_does_not_wait_for_ever_behind_another_partitions_emit(void **state)
{
    (void)state;
    assert_fenced_in_time(TIDE_JOB_PUBLISHING, TIDE_JOB_CONFIRMED);
}

static void a_revoked_partition_does_not_wait_for_ever_for_a_commit(void **state)
{
    (void)state;
    assert_fenced_in_time(TIDE_JOB_COMMITTING, TIDE_JOB_COMMITTING);
    assert_fenced_in_time(TIDE_JOB_COMMITTING, TIDE_JOB_STAGED);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_revoked_partition_does_not_wait_for_ever_behind_another_partitions_emit),
        cmocka_unit_test(a_revoked_partition_does_not_wait_for_ever_for_a_commit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
