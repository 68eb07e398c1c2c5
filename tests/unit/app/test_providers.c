/* Providers: what makes one, when it loads, in which order, and what it may do in each phase. */
#include "support/story.h"

#include <stdlib.h>

typedef struct Clerk {
    const char *name;
} Clerk;

typedef struct Absent Absent;

static void note_register(tide_app *app)
{
    note("+%s", (const char *)tide_provider_data(app, NULL));
}

static void note_boot(tide_app *app)
{
    note("!%s", (const char *)tide_provider_data(app, NULL));
}

static void nothing(tide_app *app)
{
    (void)app;
}

#define PROVIDER(...) (&(tide_provider)TIDE_PROVIDER_INIT(__VA_ARGS__))
#define NOISY(name, ...) PROVIDER(name, .data = name, .on_register = note_register, __VA_ARGS__)
#define QUIET_BOOT .on_boot = NULL

static void provider_that_does_nothing_is_an_error(void **state)
{
    (void)state;
    const char *problems = boot_errors(.providers = TIDE_PROVIDERS(PROVIDER("idle"), PROVIDER(NULL)));
    assert_contains(problems, "test_providers.c:");
    assert_contains(problems, "provider \"idle\" does nothing");
    assert_contains(problems, "a provider needs a `.name`");
}

static void all_register_by_tier_and_name_then_all_boot_in_that_order(void **state)
{
    (void)state;
    const tide_provider *all[] = {
        NOISY("shop", .on_boot = note_boot),
        NOISY("zcore", .on_boot = note_boot, .tier = TIDE_TIER_CORE),
        NOISY("billing", .on_boot = note_boot),
        NOISY("mail", .on_boot = note_boot, .tier = TIDE_TIER_EXTENSION),
    };
    for (size_t first = 0; first < 4; first++) {
        tide_test *test = start_app(.providers = TIDE_PROVIDERS(all[first], all[(first + 3) % 4],
                                                                all[(first + 2) % 4], all[(first + 1) % 4]));
        assert_int_equal(tide_app_boot(tide_test_app(test), NULL), TIDE_OK);
        assert_story("+zcore +mail +billing +shop !zcore !mail !billing !shop");
        tide_test_stop(test);
    }
}

static void after_comes_before_the_name(void **state)
{
    (void)state;
    tide_test *test =
        start_app(.providers = TIDE_PROVIDERS(NOISY("a", .after = TIDE_NAMES("c", "elsewhere")),
                                              NOISY("b", QUIET_BOOT), NOISY("c", .after = TIDE_NAMES("d")),
                                              NOISY("d", QUIET_BOOT), NOISY("e", QUIET_BOOT)));
    assert_story("+b +d +c +a +e");
    assert_contains(tide_app_problems(tide_test_app(test)),
                    "warning: provider \"a\" comes after \"elsewhere\"");
    tide_test_stop(test);
}

static void impossible_orders_are_errors(void **state)
{
    (void)state;
    const char *problems =
        boot_errors(.providers = TIDE_PROVIDERS(
                        NOISY("a", .after = TIDE_NAMES("b")), NOISY("b", .after = TIDE_NAMES("a")),
                        NOISY("early", .tier = TIDE_TIER_EXTENSION, .after = TIDE_NAMES("a"))));
    assert_true(strstr(problems, "a → b → a") || strstr(problems, "b → a → b"));
    assert_contains(problems, "provider \"early\" cannot come after \"a\"");
}

static void add_clerk(tide_app *app)
{
    Clerk *clerk = tide_provider_state(app, NULL);
    clerk->name = tide_provider_data(app, NULL);
    tide_add_value(app, Clerk, clerk);
}

static void application_overrides_an_extension_whatever_their_names(void **state)
{
    (void)state;
    tide_test *test =
        start_app(.providers = TIDE_PROVIDERS(
                      PROVIDER("a", .on_register = add_clerk, .size = sizeof(Clerk), .data = "mine"),
                      PROVIDER("z", .on_register = add_clerk, .size = sizeof(Clerk), .data = "theirs",
                               .tier = TIDE_TIER_EXTENSION)));
    assert_string_equal(tide_get(tide_test_app(test), Clerk)->name, "mine");
    assert_contains(tide_app_problems(tide_test_app(test)), "overrid");
    tide_test_stop(test);
}

static void adding_one_twice_loads_it_once(void **state)
{
    (void)state;
    const tide_provider *mail = NOISY("mail", QUIET_BOOT);
    tide_test_stop(start_app(.providers = TIDE_PROVIDERS(mail, mail)));
    assert_story("+mail");
    assert_contains(boot_errors(.providers = TIDE_PROVIDERS(mail, PROVIDER("mail", .on_boot = nothing))),
                    "is named \"mail\" too");
}

static void add_inner(tide_app *app)
{
    tide_add_provider(app, NOISY("inner", .on_boot = note_boot));
    note_register(app);
}

static void provider_added_by_another_registers_at_once(void **state)
{
    (void)state;
    tide_test_stop(start_app(.providers = TIDE_PROVIDERS(PROVIDER("a", .on_register = add_inner,
                                                                  .on_boot = note_boot, .data = "a"))));
    assert_story("+inner +a !inner !a");
    assert_contains(
        boot_errors(.providers = TIDE_PROVIDERS(PROVIDER("a", .on_boot = add_inner, .data = "a"))),
        "add it in on_register");
}

static bool is_billing(tide_app *app)
{
    return strcmp(tide_app_name(app), "billing") == 0;
}

static void loading_depends_on_predicate_environment_and_configuration(void **state)
{
    (void)state;
    const tide_provider *const *providers =
        TIDE_PROVIDERS(NOISY("always", QUIET_BOOT), NOISY("asks", .when = is_billing),
                       NOISY("live", .environment = "prod, stage"));
    tide_test_stop(start_app(.providers = providers, .environment = "production"));
    assert_story("+always");
    tide_test_stop(start_app(.providers = providers, .name = "billing", .environment = "stage"));
    assert_story("+always +asks +live");
    tide_test_stop(start_app(.providers = providers, .settings = TIDE_NAMES("providers.always.enabled=false",
                                                                            "providers.live.enabled=true")));
    assert_story("+live");
    assert_contains(
        boot_errors(.providers = providers, .settings = TIDE_NAMES("providers.alway.enabled=false")),
        "always");
}

static void settings_of_a_provider_that_is_off_do_not_stop_the_app(void **state)
{
    (void)state;
    tide_test *test = start_app(.providers = TIDE_PROVIDERS(NOISY("audit", .environment = "prod")),
                                .settings = TIDE_NAMES("audit.level=3", "consumers.trail.concurrency=2"));
    assert_contains(tide_app_problems(tide_test_app(test)), "warning: consumers.trail is ignored");
    tide_test_stop(test);
}

typedef struct Office {
    char *ledger;
    Clerk *clerk;
} Office;

static tide_status office_open(void *self, tide_app *app, tide_error *error)
{
    Office *office = self;
    assert_null(office->ledger);
    note("open");
    if (tide_provider_data(app, NULL))
        return tide_error_set(error, TIDE_FAILED, "office", "the door is locked");
    office->ledger = strdup(tide_get(app, tide_environment));
    return TIDE_OK;
}

static void office_close(void *self)
{
    note("close");
    free(((Office *)self)->ledger);
}

static void clerk_leaves(void *self)
{
    (void)self;
    note("clerk-leaves");
}

static void hire_clerk(tide_app *app)
{
    note("hire");
    tide_add_singleton(app, Clerk, .size = sizeof(Clerk), .destroy = clerk_leaves);
}

static void office_boot(tide_app *app)
{
    const Office *office = tide_provider_state(app, NULL);
    assert_ptr_equal(office->clerk, tide_get(app, Clerk));
    assert_ptr_equal(tide_provider_need(app, 0), office->clerk);
    assert_null(tide_provider_need(app, 1));
    assert_ptr_equal(tide_provider_need(app, 2), tide_app_logger(app));
    note("boot");
}

static void office_stop(tide_app *app, void *office)
{
    assert_ptr_equal(office, tide_provider_state(app, "office"));
    note("stop");
}

#define OFFICE(...)                                                                                    \
    PROVIDER("office", .size = sizeof(Office), .init = office_open, .destroy = office_close,           \
             .on_boot = office_boot, .hooks = TIDE_HOOKS(.on_stop = office_stop),                      \
             .needs = TIDE_NEEDS(TIDE_INTO(Office, clerk, Clerk), TIDE_OPTIONAL(Absent), tide_logger), \
             __VA_ARGS__)

static void state_is_built_first_gets_its_needs_and_outlives_the_singletons(void **state)
{
    (void)state;
    tide_test *test = start_app(.environment = "prod",
                                .providers = TIDE_PROVIDERS(OFFICE(.data = NULL),
                                                            PROVIDER("agency", .on_register = hire_clerk)));
    const Office *office = tide_provider_state(tide_test_app(test), "office");
    assert_string_equal(office->ledger, "prod");
    assert_null(tide_provider_state(tide_test_app(test), "nobody"));
    tide_test_stop(test);
    assert_story("open hire boot stop clerk-leaves close");
}

static void failed_constructor_is_reported_and_not_destroyed(void **state)
{
    (void)state;
    assert_contains(boot_errors(.providers = TIDE_PROVIDERS(OFFICE(.data = "locked"))),
                    "provider \"office\" cannot start: the door is locked");
    assert_story("open");
}

static void on_boot_does_not_run_without_its_needs(void **state)
{
    (void)state;
    const char *problems = boot_errors(.providers = TIDE_PROVIDERS(OFFICE(.data = NULL)));
    assert_contains(problems, "provider \"office\" cannot boot");
    assert_contains(problems, "Clerk");
    assert_story("open close");
}

static tide_status bind_too_early(void *self, tide_app *app, tide_error *error)
{
    (void)self;
    (void)error;
    tide_add_singleton(app, Clerk, .size = sizeof(Clerk));
    tide_add_consumer(app, "orders", .handler = note_handler);
    return TIDE_OK;
}

static void constructor_may_bind_nothing(void **state)
{
    (void)state;
    const char *problems = boot_errors(.providers = TIDE_PROVIDERS(
                                           PROVIDER("hasty", .init = bind_too_early, .on_boot = nothing)));
    assert_contains(problems,
                    "provider \"hasty\" adds a consumer while it is constructed; do that in on_register");
    assert_contains(problems, "Clerk");
}

static void ask_for_clerk(tide_app *app)
{
    note(tide_get(app, Clerk) ? "got" : "refused");
}

static void hire_and_ask(tide_app *app)
{
    hire_clerk(app);
    ask_for_clerk(app);
}

static void on_register_resolves_only_its_own(void **state)
{
    (void)state;
    const char *problems =
        boot_errors(.providers = TIDE_PROVIDERS(
                        PROVIDER("agency", .on_register = hire_and_ask),
                        PROVIDER("nosy", .on_register = ask_for_clerk, .on_boot = ask_for_clerk)));
    assert_story("hire got refused got clerk-leaves");
    assert_contains(problems, "nosy");
    assert_contains(problems, "on_boot");
}

static void on_boot_may_bind(void **state)
{
    (void)state;
    tide_test_stop(start_app(.providers = TIDE_PROVIDERS(PROVIDER("late", .on_boot = hire_and_ask))));
    assert_story("hire got clerk-leaves");
}

static void bind_too_late(tide_app *app, void *data)
{
    (void)data;
    tide_add_consumer(app, "orders", .handler = note_handler);
    assert_int_not_equal(tide_add_singleton(app, Clerk, .size = sizeof(Clerk)), TIDE_OK);
}

static void binding_after_the_boot_stops_start_up(void **state)
{
    (void)state;
    tide_error error;
    const tide_provider *tardy =
        PROVIDER("tardy", .on_boot = nothing, .hooks = TIDE_HOOKS(.on_start = bind_too_late));
    assert_null(tide_test_start(&error, .providers = TIDE_PROVIDERS(tardy), .log = note_line,
                                .settings = TIDE_NAMES("log.format=text")));
    const char *log = take_story();
    assert_contains(log,
                    "provider \"tardy\" adds a consumer after the boot; do that in on_register or on_boot");
    assert_contains(log, "Clerk");

    tardy =
        PROVIDER("tardy", .on_boot = nothing, .hooks = TIDE_HOOKS(.on_blueprint_prepared = bind_too_late));
    assert_contains(boot_errors(.providers = TIDE_PROVIDERS(tardy)),
                    "provider \"tardy\" adds a consumer after");
}

static void essential_services_are_the_apps_own(void **state)
{
    (void)state;
    tide_test *test = start_app(.environment = "stage");
    tide_app *app = tide_test_app(test);
    assert_ptr_equal(tide_get(app, tide_app), app);
    assert_ptr_equal(tide_get(app, tide_blueprint), tide_app_blueprint(app));
    assert_ptr_equal(tide_get(app, tide_logger), tide_app_logger(app));
    assert_ptr_equal(tide_get(app, tide_emitter), tide_app_emitter(app));
    assert_string_equal(tide_get(app, tide_environment), "stage");
    tide_test_advance(test, 3);
    assert_int_equal(tide_clock_now_ns(tide_get(app, tide_clock)), 3000000);
    tide_test_stop(test);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(provider_that_does_nothing_is_an_error),
        cmocka_unit_test(all_register_by_tier_and_name_then_all_boot_in_that_order),
        cmocka_unit_test(after_comes_before_the_name),
        cmocka_unit_test(impossible_orders_are_errors),
        cmocka_unit_test(application_overrides_an_extension_whatever_their_names),
        cmocka_unit_test(adding_one_twice_loads_it_once),
        cmocka_unit_test(provider_added_by_another_registers_at_once),
        cmocka_unit_test(loading_depends_on_predicate_environment_and_configuration),
        cmocka_unit_test(settings_of_a_provider_that_is_off_do_not_stop_the_app),
        cmocka_unit_test(state_is_built_first_gets_its_needs_and_outlives_the_singletons),
        cmocka_unit_test(failed_constructor_is_reported_and_not_destroyed),
        cmocka_unit_test(on_boot_does_not_run_without_its_needs),
        cmocka_unit_test(constructor_may_bind_nothing),
        cmocka_unit_test(on_register_resolves_only_its_own),
        cmocka_unit_test(on_boot_may_bind),
        cmocka_unit_test(binding_after_the_boot_stops_start_up),
        cmocka_unit_test(essential_services_are_the_apps_own),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
