/* Random registrations and requests, played on a container and on the model, must give the same diagnostics,
 * instances and order of destruction. TIDEMILL_TEST_SEED replays one seed. */
#include "model.h"
#include "parts.h"

#include <inttypes.h>
#include <stdlib.h>

enum {
    SEEDS = 1500,
    REQUESTS = 24,
};

static const tide_token tokens[TOKENS] = {
    {.name = "A"},
    {.name = "A", .key = {.text = "k"}},
    {.name = "A", .key = {.is_number = true}},
    {.name = "B"},
    {.name = "B", .key = {.address = &diagnostics}},
    {.name = "C"},
    {.name = "C", .address = &container},
    {.name = "D"},
};

static uint64_t seed;
static uint64_t generator;
static model expected;

/* The real side: its own copy of the plan, whose failures count down. */
static struct {
    plan plan;
    int values[MAX_STEPS];
    int last_id;
    tide_buffer trace;
} actual;

static struct {
    int valid_graphs, cycles, captives, instances, failures;
} seen;

static int below(int limit)
{
    return (int)(tide_random_next(&generator) % (uint64_t)limit);
}

/* In a tidy plan, needs mostly point to earlier tokens, which live longer. */
static step random_step(int index, bool is_tidy)
{
    static const action actions[] = {ADD, ADD, TRY_ADD, REPLACE, REMOVE, DECORATE, DECORATE};
    static const service_kind kinds[] = {VALUE, FACTORY, FACTORY, CLASS, CLASS, ALIAS};
    step result = {.index = index, .undeclared = NO_TOKEN};
    result.action = index < TOKENS ? ADD : actions[below(7)];
    result.token = is_tidy && index < TOKENS ? index : below(TOKENS);
    result.kind = result.action == DECORATE ? FACTORY : kinds[below(6)];
    result.lifetime = (tide_lifetime)(is_tidy && below(4) > 0 ? result.token * 3 / TOKENS : below(4));
    result.failures = below(6) == 0 ? 1 + below(2) : 0;
    result.need_count = result.kind == ALIAS ? 1 : below(MAX_NEEDS + 1);
    if (result.kind == VALUE || (is_tidy && result.token == 0 && result.kind != ALIAS))
        result.need_count = 0;
    for (int n = 0; n < result.need_count; n++) {
        result.needs[n].token = below(is_tidy && result.token > 0 ? result.token : TOKENS);
        result.needs[n].optional = result.kind != ALIAS && below(4) == 0;
    }
    if (below(6) == 0)
        result.undeclared = below(TOKENS);
    return result;
}

static int id_of(const int *instance)
{
    return instance ? *instance : 0;
}

static tide_status construct(int *self, const int *inner, tide_scope *own_scope)
{
    step *constructor = tide_scope_data(own_scope);
    int needs[MAX_NEEDS];
    for (int n = 0; n < MAX_NEEDS; n++)
        needs[n] = id_of(tide_scope_need(own_scope, (size_t)n));
    int undeclared = constructor->undeclared;
    int extra = undeclared == NO_TOKEN ? 0 : id_of(tide_scope_get(own_scope, &tokens[undeclared], NULL));
    if (constructor->failures-- > 0)
        return tide_scope_fail(own_scope, "planned", "step %d fails", constructor->index);
    *self = ++actual.last_id;
    tide_buffer_format(&actual.trace, "+%d=%d(%d,%d", *self, constructor->index, id_of(inner), extra);
    for (int n = 0; n < constructor->need_count && n < MAX_NEEDS; n++)
        tide_buffer_format(&actual.trace, ",%d", needs[n]);
    tide_buffer_add_text(&actual.trace, ") ");
    return TIDE_OK;
}

static tide_status init(void *self, tide_scope *own_scope)
{
    return construct(self, NULL, own_scope);
}

static void *decorate(void *inner, tide_scope *own_scope)
{
    int *self = malloc(sizeof *self);
    if (self && construct(self, inner, own_scope) == TIDE_OK)
        return self;
    free(self);
    return NULL;
}

static void *create(tide_scope *own_scope)
{
    return decorate(NULL, own_scope);
}

static void release(void *self)
{
    tide_buffer_format(&actual.trace, "-%d ", id_of(self));
}

static void release_and_free(void *self)
{
    release(self);
    free(self);
}

static void perform(step *call)
{
    static const tide_service_mode modes[] = {
        [ADD] = TIDE_SERVICE_ADD, [TRY_ADD] = TIDE_SERVICE_TRY_ADD, [REPLACE] = TIDE_SERVICE_REPLACE};
    tide_location location = {"plan", call->index};
    const tide_token *token = &tokens[call->token];
    tide_need needs[MAX_NEEDS + 1] = {0};
    for (int n = 0; n < call->need_count; n++)
        needs[n] = (tide_need){.token = tokens[call->needs[n].token], .optional = call->needs[n].optional};
    actual.values[call->index] = -call->index - 1;

    if (call->action == REMOVE)
        tide_container_remove(container, token, NULL, location);
    else if (call->action == DECORATE)
        tide_container_decorate(container,
                                TIDE_OPTIONS(tide_decorator_options, .token = token, .decorate = decorate,
                                             .destroy = release_and_free, .needs = needs, .data = call));
    else
        tide_container_add(container, &(tide_service_options){
                                          .struct_size = sizeof(tide_service_options),
                                          .location = location,
                                          .token = token,
                                          .lifetime = call->lifetime,
                                          .mode = modes[call->action],
                                          .value = call->kind == VALUE ? &actual.values[call->index] : NULL,
                                          .create = call->kind == FACTORY ? create : NULL,
                                          .size = call->kind == CLASS ? sizeof(int) : 0,
                                          .init = call->kind == CLASS ? init : NULL,
                                          .alias = call->kind == ALIAS ? &needs[0].token : NULL,
                                          .destroy = call->kind == CLASS ? release : release_and_free,
                                          .needs = needs,
                                          .data = call,
                                      });
}

static void agree(bool agrees, const char *what)
{
    if (!agrees)
        fail_msg("seed %" PRIu64 ": %s differ\nmodel:     %s\ncontainer: %s", seed, what,
                 tide_buffer_text(&expected.trace), tide_buffer_text(&actual.trace));
}

static void compare_diagnostics(void)
{
    diagnostics = tide_diagnostics_create();
    seen.valid_graphs += tide_container_build(container, diagnostics) == TIDE_OK;
    verdict verdicts[MAX_STEPS] = {0};
    int cycles = 0;
    for (size_t i = 0; i < tide_diagnostics_count(diagnostics); i++) {
        const tide_diagnostic *found = tide_diagnostics_at(diagnostics, i);
        verdict *about = &verdicts[found->location.line];
        about->refusals += strstr(found->text, "cannot be replaced") != NULL;
        about->missing += strstr(found->text, "which is not registered") != NULL;
        about->captives += strstr(found->text, "ends sooner") != NULL;
        about->warnings += found->severity == TIDE_SEVERITY_WARNING;
        cycles += strstr(found->text, "depends on itself") != NULL;
    }
    tide_diagnostics_destroy(diagnostics);
    for (int i = 0; i < expected.plan.count; i++) {
        verdict right = model_judge(&expected, i);
        agree(memcmp(&verdicts[i], &right, sizeof right) == 0, "the diagnostics");
        seen.captives += right.captives;
    }
    int all_cycles = model_count_cycles(&expected);
    agree(cycles == (all_cycles < 100 ? all_cycles : 100), "the cycles");
    seen.cycles += cycles;
}

static void compare_requests(void)
{
    tide_scope *thread = tide_scope_open_thread(container);
    tide_scope *scopes[] = {tide_container_scope(container), thread, tide_scope_open_within(thread)};
    for (int i = 0; i < REQUESTS; i++) {
        tide_lifetime asked = below(4) > 0 ? TIDE_SCOPED : (tide_lifetime)below(2);
        int token = below(TOKENS);
        int id = model_get(&expected, asked, token);
        agree(id_of(tide_scope_get(scopes[asked], &tokens[token], &error)) == id, "the instances");
        agree(id != 0 || strcmp(error.kind, expected.error_kind) == 0, "the errors");
        seen.failures += id == 0;
        if (below(5) == 0) {
            model_end_scope(&expected, TIDE_SCOPED);
            tide_scope_reset(scopes[TIDE_SCOPED]);
        }
    }
    for (int ended = TIDE_SCOPED; ended >= TIDE_SINGLETON; ended--) {
        model_end_scope(&expected, (tide_lifetime)ended);
        tide_scope_close(scopes[ended]);
    }
    destroy_container();
    agree(strcmp(tide_buffer_text(&expected.trace), tide_buffer_text(&actual.trace)) == 0, "the traces");
    seen.instances += actual.last_id;
}

static void play(void)
{
    generator = seed;
    bool is_tidy = below(2) == 0;
    actual.plan.checks_scopes = below(4) > 0;
    actual.plan.count = TOKENS + below(is_tidy ? 5 : MAX_STEPS - TOKENS + 1);
    actual.last_id = 0;
    container = tide_container_create(
        TIDE_OPTIONS(tide_container_options, .skip_scope_check = !actual.plan.checks_scopes));
    for (int i = 0; i < actual.plan.count; i++) {
        actual.plan.steps[i] = random_step(i, is_tidy);
        perform(&actual.plan.steps[i]);
    }
    memset(&expected, 0, sizeof expected);
    expected.plan = actual.plan;
    model_register(&expected);
    compare_diagnostics();
    compare_requests();
    tide_buffer_free(&expected.trace);
    tide_buffer_free(&actual.trace);
}

TEST(the_container_agrees_with_the_model)
{
    const char *chosen = getenv("TIDEMILL_TEST_SEED");
    if (chosen) {
        seed = strtoull(chosen, NULL, 10);
        play();
        return;
    }
    for (seed = 1; seed <= SEEDS; seed++)
        play();
    /* The plans must reach both the working and the failing paths. */
    assert_in_range(seen.valid_graphs, SEEDS / 10, SEEDS - SEEDS / 10);
    assert_true(seen.cycles > SEEDS / 4 && seen.captives > SEEDS / 4);
    assert_true(seen.instances > 2 * SEEDS && seen.failures > SEEDS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_container_agrees_with_the_model),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
