/* How long a revoked partition waits for the broker. */
#include "support/test.h"

#include "scheduler/consumer.h"

static void a_revoked_partition_does_not_wait_for_ever_behind_another_partitions_emit(void **state)
{
    (void)state;
    tide_partition_state staying = {0};
    tide_partition_state revoked = {.revoking = true, .revoked_ns = tide_time_after(0, 5000)};
    tide_partition partitions[] = {{.source = "orders", .host_data = &staying},
                                   {.source = "payments", .host_data = &revoked}};
    tide_job later = {.message.partition = &partitions[1], .phase = TIDE_PHASE_CONFIRMED};
    tide_job earlier = {.message.partition = &partitions[0], .phase = TIDE_PHASE_PUBLISHING, .newer = &later};
    later.predecessor = &earlier;
    tide_consumer consumer = {
        .pipeline = &(tide_pipeline){.consumer.name = "both"}, .window.oldest = &earlier, .publishing = 1};

    tide_revoke_expire(&consumer, tide_time_after(revoked.revoked_ns, 29999));
    assert_false(revoked.fenced);
    tide_revoke_expire(&consumer, tide_time_after(revoked.revoked_ns, 30000));
    assert_true(revoked.fenced && consumer.must_revoke);
    assert_false(staying.fenced);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_revoked_partition_does_not_wait_for_ever_behind_another_partitions_emit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
