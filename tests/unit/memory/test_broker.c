/* The in-process broker when memory runs out. */
#include "memory/broker.h"
#include "support/allocator.h"
#include "support/test.h"

static void a_record_reaches_every_queue_or_none(void **state)
{
    (void)state;
    memory_broker broker = {.options = &(tide_connection_options){0}};
    memory_topic *topic = tide_memory_topic(&broker, "orders");
    /* Observers do not count as readers, so the backlog takes the record too. */
    const memory_group *groups[] = {tide_memory_group(topic, NULL, TIDE_READ_OBSERVE, true),
                                    tide_memory_group(topic, NULL, TIDE_READ_OBSERVE, true)};
    size_t failures = 0;
    for (bool stored = false; !stored; failures += !stored) {
        failing_allocation = allocation_count + failures + 1;
        stored = tide_memory_append(&broker, topic, &(tide_record){.payload = tide_text("x")}, NULL);
        failing_allocation = 0;
        assert_int_equal(topic->end, stored);
        assert_int_equal(topic->backlog.count, stored);
        for (size_t i = 0; i < 2; i++) {
            assert_int_equal(groups[i]->unfinished.count, stored);
            assert_ptr_equal(groups[i]->unread, groups[i]->unfinished.first);
        }
    }
    assert_true(failures > 1);
    tide_memory_topics_free(&broker);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_record_reaches_every_queue_or_none)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
