/* The boot: how each consumer is configured, and that every error shows at once. */
#include "support/story.h"

#include "app/boot.h"

#include <regex.h>

typedef struct Database {
    int unused;
} Database;

static void add_orders(tide_app *app)
{
    tide_add_consumer(app, "orders", .handler = note_handler);
}

static void add_orders_and_audit(tide_app *app)
{
    add_orders(app);
    tide_add_consumer(app, "audit", .handler = note_handler);
}

static const tide_consumer_config *config_of(tide_test *test)
{
    return tide_app_find_consumer(tide_test_app(test), "orders");
}

static void defaults_come_from_the_names_and_the_machine(void **state)
{
    (void)state;
    tide_test *test = start_app(.name = "billing", .on_register = add_orders);
    const tide_consumer_config *config = config_of(test);
    assert_int_equal(config->source.source_count, 1);
    assert_string_equal(config->source.sources[0], "orders");
    assert_string_equal(config->source.group, "billing");
    assert_false(config->source.start_at_latest);
    assert_int_equal(config->concurrency, tide_cpu_count());
    assert_int_equal(config->ordering, TIDE_ORDER_BY_KEY);
    assert_int_equal(config->pipeline->retry.attempts, 5);
    assert_int_equal(config->pipeline->timeout_ms, 300000);
    assert_int_equal(config->pipeline->batch_size, 1);
    assert_int_equal(config->crash_limit, 2);
    tide_test_stop(test);
}

static void on_batch(tide_ctx *const *contexts, tide_outcome *outcomes, size_t count)
{
    for (size_t i = 0; i < count; i++)
        outcomes[i] = note_handler(contexts[i]);
}

static void add_batches(tide_app *app)
{
    tide_add_consumer(app, "orders", .batch_handler = on_batch);
}

#define ORDERS "consumers.orders."

static void every_setting_reaches_the_config(void **state)
{
    (void)state;
    tide_test *test =
        start_app(.on_register = add_batches,
                  .settings = TIDE_NAMES(
                      "connectors.side.url=memory://", ORDERS "connector=side", ORDERS "source=a,b",
                      ORDERS "group=g", ORDERS "start=latest", ORDERS "concurrency=3",
                      ORDERS "ordering=partition", ORDERS "max_in_flight=7",
                      ORDERS "max_in_flight_bytes=1KiB", ORDERS "serializer=msgpack",
                      ORDERS "tombstones=skip", ORDERS "max_payload_bytes=99", ORDERS "max_payload_depth=9",
                      ORDERS "timeout=2s", ORDERS "hang_grace=3s", ORDERS "crash_limit=4",
                      ORDERS "dead_letter=morgue", ORDERS "retry.attempts=unlimited",
                      ORDERS "retry.backoff=5ms", ORDERS "retry.max_backoff=6ms", ORDERS "batch.size=11",
                      ORDERS "batch.wait=12ms", ORDERS "rate_limit.per_second=2.5",
                      ORDERS "rate_limit.burst=13", ORDERS "circuit_breaker.failures=14",
                      ORDERS "circuit_breaker.cooldown=15ms", ORDERS "circuit_breaker.errors=db,http"));
    const tide_consumer_config *config = config_of(test);
    const tide_pipeline *pipeline = config->pipeline;
    note("%s %s %s %d", pipeline->connectors[pipeline->connector], config->source.sources[1],
         config->source.group, config->source.start_at_latest);
    assert_story("side b g 1");
    note("%zu %zu %zu %u %d", config->concurrency, config->source.max_in_flight,
         config->source.max_in_flight_bytes, config->crash_limit, (int)config->hang_grace_ms);
    assert_story("3 7 1024 4 3000");
    note("%s %zu %zu %d %s", pipeline->codec.fallback->name, pipeline->codec.max_payload_bytes,
         pipeline->codec.max_payload_depth, (int)pipeline->timeout_ms, pipeline->dead_letter);
    assert_story("msgpack 99 9 2000 morgue");
    note("%d %d %zu %d %.1f %zu", (int)pipeline->retry.backoff_ms, (int)pipeline->retry.max_backoff_ms,
         pipeline->batch_size, (int)config->batch_wait_ms, config->rate_limit, config->rate_burst);
    assert_story("5 6 11 12 2.5 13");
    note("%u %d %zu %s", config->breaker.failures, (int)config->breaker.cooldown_ms,
         config->breaker.kind_count, config->breaker.kinds[1]);
    assert_story("14 15 2 http");
    assert_int_equal(config->ordering, TIDE_ORDER_BY_PARTITION);
    assert_int_equal(pipeline->tombstones, TIDE_TOMBSTONES_SKIP);
    assert_int_equal(pipeline->retry.attempts, TIDE_UNLIMITED_ATTEMPTS);
    tide_test_stop(test);
}

static tide_outcome forgive(tide_ctx *ctx, const tide_error *error, void *data)
{
    (void)ctx, (void)error, (void)data;
    return TIDE_SKIP;
}

static void add_many_errors(tide_app *app)
{
    tide_add_consumer(app, "orders", .handler = note_handler, .needs = TIDE_NEEDS(Database));
    tide_add_consumer(app, "orders", .handler = note_handler);
    tide_add_consumer(app, "lazy");
    tide_add_consumer(app, "both", .handler = note_handler, .batch_handler = on_batch);
    tide_add_consumer(app, "orders.v2", .handler = note_handler);
    tide_add_route(app, "nobody", "paid", .handler = note_handler);
    tide_add_route(app, "orders", "paid", .handler = note_handler);
    tide_add_route(app, "orders", "paid", .handler = note_handler);
    tide_add_middleware(app, "empty");
    tide_add_error_handler(app, "db");
    tide_add_error_handler(app, "db.*", .run = forgive);
    tide_add_hooks(app, .consumer = "ghost");
    tide_remove_middleware(app, "unheard", NULL);
    tide_add_connector(app, &(tide_connector){.struct_size = sizeof(tide_connector)});
    tide_add_command(app, "hollow");
    tide_add_consumer_with(app, &(tide_consumer_options){.name = "unsized"});
    tide_app_report(app, "my own %s", "complaint");
}

static void every_error_shows_in_one_boot(void **state)
{
    (void)state;
    const char *problems =
        boot_errors(.on_register = add_many_errors, .broker = "pigeon://loft",
                    .settings =
                        TIDE_NAMES(ORDERS "concurrency=-2", ORDERS "serializer=xml",
                                   ORDERS "circuit_breaker.errors=http.", "consumers.refunds.concurrency=1"));
    const char *const *expected =
        TIDE_NAMES("Database", "consumer \"orders\" was added already",
                   "consumer \"lazy\" has nothing to run", "consumer \"both\" has a `.batch_handler`",
                   "a name without a dot", "a route names consumer \"nobody\"",
                   "has a route for \"paid\" already", "middleware needs a name and a `.run`",
                   "an error handler needs a `.run`", "\"db.*\" selects no error",
                   "circuit_breaker.errors: \"http.\" selects no error", "a hook names consumer \"ghost\"",
                   "cannot remove middleware \"unheard\"", "a connector needs", "a command needs",
                   "struct_size is not set", "error: my own complaint", "no connector takes pigeon://",
                   "consumers.orders.concurrency", "no serializer \"xml\"", "refunds", "test_boot.c:");
    for (; *expected; expected++)
        assert_contains(problems, *expected);
}

static void consumers_may_share_a_source_only_in_different_groups_or_brokers(void **state)
{
    (void)state;
    const char *same_source = "consumers.audit.source=refunds,orders";
    assert_contains(boot_errors(.on_register = add_orders_and_audit, .settings = TIDE_NAMES(same_source)),
                    "consumers \"orders\" and \"audit\" both read \"orders\"");
    tide_test_stop(start_app(.on_register = add_orders_and_audit,
                             .settings = TIDE_NAMES(same_source, "consumers.audit.group=audit")));
    tide_test_stop(start_app(.on_register = add_orders_and_audit,
                             .settings = TIDE_NAMES(same_source, "connectors.side.url=memory://",
                                                    "consumers.audit.connector=side")));
}

static void consumer_cannot_read_its_own_dead_letters(void **state)
{
    (void)state;
    assert_contains(
        boot_errors(.on_register = add_orders, .settings = TIDE_NAMES(ORDERS "dead_letter=orders")),
        "would read its own dead letters");
}

static void patterns_exclude_the_dead_letters_of_every_consumer(void **state)
{
    (void)state;
    tide_test *test = start_app(.name = "a+b", .on_register = add_orders_and_audit,
                                .settings = TIDE_NAMES(ORDERS "source=^orders.*"));
    const tide_source_options *source = &config_of(test)->source;
    assert_int_equal(source->excluded_count, 2);
    assert_string_equal(source->excluded[1], "audit.a+b.dlq");
    regex_t pattern;
    assert_int_equal(regcomp(&pattern, source->excluded[0], REG_EXTENDED | REG_NOSUB), 0);
    assert_int_equal(regexec(&pattern, "orders-eu.a+b.dlq", 0, NULL, 0), 0);
    assert_int_equal(regexec(&pattern, "orders-eu.other.dlq", 0, NULL, 0), REG_NOMATCH);
    regfree(&pattern);
    tide_test_stop(test);
}

static void connectors_that_are_missing_or_unread_are_named(void **state)
{
    (void)state;
    assert_contains(boot_errors(.on_register = add_orders, .settings = TIDE_NAMES(ORDERS "connector=side")),
                    "no connector \"side\"");
    tide_test *test =
        start_app(.on_register = add_orders, .settings = TIDE_NAMES("connectors.side.url=memory://"));
    assert_contains(tide_app_problems(tide_test_app(test)), "no consumer reads from connector \"side\"");
    tide_test_stop(test);
}

static bool side_is_called_unread(const char *setting)
{
    tide_test *test = start_app(.on_register = add_orders,
                                .settings = TIDE_NAMES("connectors.side.url=memory://",
                                                       ORDERS "deduplicate.store=side", setting));
    bool called = strstr(tide_app_problems(tide_test_app(test)), "only emits that name it") != NULL;
    tide_test_stop(test);
    return called;
}

static void connector_of_a_deduplication_store_is_not_called_unread(void **state)
{
    (void)state;
    assert_false(side_is_called_unread(ORDERS "deduplicate.by=id"));
    assert_true(side_is_called_unread(ORDERS "deduplicate.by=none"));
}

static void builtin_connectors_are_found_by_scheme(void **state)
{
    (void)state;
    assert_string_equal(tide_connector_builtin("MEMORY://")->name, "memory");
    assert_null(tide_connector_builtin("memory"));
    assert_null(tide_connector_builtin("memoryx://"));
    assert_null(tide_connector_builtin(NULL));
#ifdef TIDEMILL_WITH_KAFKA
    assert_string_equal(tide_connector_builtin("kafkas://127.0.0.1:9093")->name, "kafka");
#endif
}

static void a_builtin_connector_fits_the_struct_of_the_first_release(void **state)
{
    (void)state;
    static const char *const urls[] = {
        "memory://",
#ifdef TIDEMILL_WITH_KAFKA
        "kafka://",
#endif
#ifdef TIDEMILL_WITH_REDIS
        "redis://",
#endif
    };
    size_t first_size = offsetof(tide_connector, measure_lag) + sizeof(void (*)(void));
    for (size_t i = 0; i < sizeof urls / sizeof *urls; i++)
        assert_int_equal(tide_connector_builtin(urls[i])->struct_size, first_size);
}

typedef struct Mail {
    const char *host;
    int64_t port;
} Mail;
TIDE_SCHEMA(Mail, TIDE_FIELD(Mail, host), TIDE_FIELD(Mail, port));

static const tide_option mail_options[] = {
    {.path = "mail.server", .type = TIDE_OPTION_SECTION},
    {.path = "mail.copies", .type = TIDE_OPTION_LIST},
    {.path = "mail.pin", .secret = true},
};

static void mail_register(tide_app *app)
{
    tide_blueprint *blueprint = tide_app_blueprint(app);
    tide_blueprint_set(blueprint, "mail.server.host", "localhost");
    tide_blueprint_set(blueprint, "mail.server.port", "25");
    tide_blueprint_add(blueprint, "mail.copies", "archive");
    tide_logger_log(tide_app_logger(app), TIDE_LOG_INFO, "pin %s",
                    tide_blueprint_text(blueprint, "", "mail.pin"));
}

static void note_writability(tide_app *app, void *data)
{
    (void)data;
    note(tide_blueprint_add(tide_app_blueprint(app), "mail.copies", "hook") == TIDE_OK ? "open"
                                                                                       : "read-only");
}

static const tide_provider mail =
    TIDE_PROVIDER_INIT("mail", .on_register = mail_register, .options = mail_options,
                       .option_count = TIDE_COUNT_OF(mail_options),
                       .hooks = TIDE_HOOKS(.on_preparing_blueprint = note_writability,
                                           .on_blueprint_prepared = note_writability));

static void providers_shape_the_blueprint_until_it_is_prepared(void **state)
{
    (void)state;
    tide_test *test = start_app(.providers = TIDE_PROVIDERS(&mail),
                                .settings = TIDE_NAMES("mail.server.port=587", "mail.copies=boss"));
    assert_story("open read-only");
    const tide_blueprint *blueprint = tide_app_blueprint(tide_test_app(test));
    Mail server = {0};
    assert_int_equal(tide_blueprint_bind(blueprint, "mail.server", TIDE_SCHEMA_OF(Mail), &server, NULL),
                     TIDE_OK);
    assert_string_equal(server.host, "localhost");
    assert_int_equal(server.port, 587);
    for (const char *const *copy = tide_blueprint_list(blueprint, NULL, "mail.copies"); *copy; copy++)
        note("%s", *copy);
    assert_story("boss archive hook");
    tide_test_stop(test);
}

static void a_providers_secret_is_hidden_from_its_first_log_line(void **state)
{
    (void)state;
    tide_test_stop(start_app(.providers = TIDE_PROVIDERS(&mail), .log = note_line,
                             .settings = TIDE_NAMES("mail.pin=canary123")));
    const char *log = take_story();
    assert_contains(log, "pin ");
    assert_null(strstr(log, "canary123"));
}

static tide_status connect_database(void *self, tide_scope *scope)
{
    (void)self;
    note("connect");
    int *refusals = tide_scope_data(scope);
    return (*refusals)-- > 0 ? tide_scope_not_yet(scope, "it is starting") : TIDE_OK;
}

static void add_eager_database(tide_app *app)
{
    note(tide_app_is_dry_run(app) ? "dry" : "live");
    tide_add_singleton(app, Database, .size = sizeof(Database), .init = connect_database, .eager = true,
                       .data = tide_app_data(app));
}

static void dry_run_builds_no_eager_service_and_cannot_run(void **state)
{
    (void)state;
    tide_app *app =
        tide_app_create(.dry_run = true, .ignore_surroundings = true, .on_register = add_eager_database);
    assert_int_equal(tide_app_boot(app, NULL), TIDE_OK);
    assert_int_equal(tide_app_run(app, NULL, NULL), TIDE_INVALID);
    tide_app_destroy(app);
    assert_story("dry");
}

static void eager_service_is_tried_until_the_start_up_deadline(void **state)
{
    (void)state;
    tide_test_stop(start_app(.on_register = add_eager_database, .data = &(int){2}));
    assert_story("live connect connect connect");
    tide_error error;
    assert_null(tide_test_start(&error, .on_register = add_eager_database, .data = &(int){1000000}));
    assert_contains(error.message, "it is starting");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(defaults_come_from_the_names_and_the_machine),
        cmocka_unit_test(every_setting_reaches_the_config),
        cmocka_unit_test(every_error_shows_in_one_boot),
        cmocka_unit_test(consumers_may_share_a_source_only_in_different_groups_or_brokers),
        cmocka_unit_test(consumer_cannot_read_its_own_dead_letters),
        cmocka_unit_test(patterns_exclude_the_dead_letters_of_every_consumer),
        cmocka_unit_test(connectors_that_are_missing_or_unread_are_named),
        cmocka_unit_test(connector_of_a_deduplication_store_is_not_called_unread),
        cmocka_unit_test(builtin_connectors_are_found_by_scheme),
        cmocka_unit_test(a_builtin_connector_fits_the_struct_of_the_first_release),
        cmocka_unit_test(providers_shape_the_blueprint_until_it_is_prepared),
        cmocka_unit_test(a_providers_secret_is_hidden_from_its_first_log_line),
        cmocka_unit_test(dry_run_builds_no_eager_service_and_cannot_run),
        cmocka_unit_test(eager_service_is_tried_until_the_start_up_deadline),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
