/* The tables of a connector that was built for an earlier or a later version. */
#include "support/story.h"

#include "app/connections.h"

#include <stdlib.h>

static tide_connector connector;

static void requeue(void *source, tide_message *const *messages, size_t count)
{
    (void)source;
    (void)messages;
    (void)count;
}

static void add_connector(tide_app *app)
{
    tide_add_connector(app, &connector);
}

/* The memory connector, with a source table of `size` bytes on the heap, where the sanitizer sees an overrun.
 */
static void *make_connector(size_t size, size_t declared)
{
    tide_source_ops ops = *tide_connector_builtin("memory://")->source;
    ops.requeue = requeue;
    void *table = calloc(1, size);
    assert_non_null(table);
    memcpy(table, &ops, size < sizeof ops ? size : sizeof ops);
    connector = *tide_connector_builtin("memory://");
    connector.struct_size = sizeof connector;
    connector.name = "other";
    connector.source = table;
    connector.source_size = declared;
    return table;
}

/* The connector as the app has it, until the app is destroyed. */
static const tide_connector *boot(tide_app *app)
{
    static const tide_provider provider = {
        .struct_size = sizeof provider, .name = "adds", .on_register = add_connector};
    tide_add_provider(app, &provider);
    assert_int_equal(tide_app_boot(app, NULL), TIDE_OK);
    const tide_connector *used = tide_app_connection(app, 0)->connector;
    assert_string_equal(used->name, "other");
    return used;
}

static void assert_requeue(size_t size, size_t declared, bool seen)
{
    void *table = make_connector(size, declared);
    tide_app *app = tide_app_create(.ignore_surroundings = true, .dry_run = true);
    const tide_connector *used = boot(app);
    assert_true(TIDE_CONNECTOR_SLOT(used, source, requeue) == (seen ? requeue : NULL));
    assert_null(TIDE_CONNECTOR_SLOT(used, source, uncommitted_ms));
    tide_app_destroy(app);
    free(table);
}

static void a_table_of_the_first_version_ends_with_its_spare_slots(void **state)
{
    (void)state;
    assert_int_equal(offsetof(tide_source_ops, requeue), 13 * sizeof(void (*)(void)));
    assert_requeue(offsetof(tide_source_ops, requeue), 0, false);
}

/* A program that wraps a built-in source copies slots that it has never heard of, and so cannot wrap. */
static void later_slots_count_only_if_the_size_is_declared(void **state)
{
    (void)state;
    assert_requeue(sizeof(tide_source_ops), 0, false);
    assert_requeue(sizeof(tide_source_ops), sizeof(tide_source_ops), true);
    assert_requeue(offsetof(tide_source_ops, uncommitted_ms), offsetof(tide_source_ops, uncommitted_ms),
                   true);
}

static void a_table_of_a_later_version_may_be_larger(void **state)
{
    (void)state;
    const size_t size = sizeof(tide_source_ops) + (8 * sizeof(void (*)(void)));
    assert_requeue(size, size, true);
}

static void a_copy_of_a_built_in_connector_keeps_the_whole_table_that_it_does_not_replace(void **state)
{
    (void)state;
    connector = *tide_connector_builtin("memory://");
    connector.name = "other";
    tide_app *app = tide_app_create(.ignore_surroundings = true, .dry_run = true);
    assert_int_equal(boot(app)->source_size, sizeof(tide_source_ops));
    tide_app_destroy(app);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_table_of_the_first_version_ends_with_its_spare_slots),
        cmocka_unit_test(later_slots_count_only_if_the_size_is_declared),
        cmocka_unit_test(a_table_of_a_later_version_may_be_larger),
        cmocka_unit_test(a_copy_of_a_built_in_connector_keeps_the_whole_table_that_it_does_not_replace),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
