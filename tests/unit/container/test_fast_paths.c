/* Plays random service graphs and requests twice: once with the container's fast paths, and once without.
 * Both runs must write the same trace of instances, errors and destructions. TIDEMILL_TEST_SEED replays one
 * seed. */
#include "base/buffer.h"
#include "container/registry.h"
#include "support/test.h"

#include <inttypes.h>
#include <stdlib.h>

enum {
    SEEDS = 2000,
    STEPS = 40,
    TOKENS = 7,
    MAX_NEEDS = 3,
    MAX_REGISTRATIONS = 16,
    MAX_CALLS = 300,      /* of constructors in one step; transients that request each other never end */
    NAME_COPIES = 20,     /* so many addresses that some share a cell of the literal cache */
    NAME_SPACING = 987,   /* multiples of a Fibonacci number hash to neighbouring cells */
    NO_TOKEN = TOKENS + 1 /* the token TOKENS is never registered */
};

typedef struct instance {
    int id;
    const struct instance *injected;
    const struct behaviour *behaviour;
    tide_scope *scope;
} instance;

/* What the constructor and the destructor of one registration do. */
typedef struct behaviour {
    int requests; /* a token, declared as a need or not */
    int puts;
    int requests_at_end;
    instance value;
} behaviour;

static char names[TOKENS + 1][NAME_COPIES][NAME_SPACING];

static struct {
    bool is_fast;
    uint64_t random;
    tide_container *container;
    behaviour behaviours[MAX_REGISTRATIONS];
    int registration_count;
    int last_id;
    int calls;
    tide_buffer trace;
} run;

static struct {
    int acyclic_graphs, instances, errors;
} seen;

static int below(int limit)
{
    return (int)(tide_random_next(&run.random) % (uint64_t)limit);
}

static int sometimes_a_token(int one_in)
{
    return below(one_in) == 0 ? below(TOKENS + 1) : NO_TOKEN;
}

static tide_token token_of(int token)
{
    return (tide_token){.name = names[token][below(NAME_COPIES) * below(2)]};
}

static void trace_instance(const char *verb, const instance *found)
{
    tide_buffer_format(&run.trace, "%s %d\n", verb, found ? found->id : 0);
}

static void trace_status(const char *verb, tide_status status, const tide_error *error)
{
    tide_buffer_format(&run.trace, "%s: %d %s %s\n", verb, status, error->kind, error->message);
    seen.errors += error->kind[0] != '\0';
}

static instance *get(tide_scope *scope, int number)
{
    tide_token token = token_of(number);
    instance *found =
        run.is_fast ? tide_scope_get_literal(scope, token.name) : tide_scope_get(scope, &token, NULL);
    trace_instance(token.name, found);
    return found;
}

static void put(tide_scope *scope, int number, const instance *supplied)
{
    tide_error error = {0};
    tide_token token = token_of(number);
    trace_status("put", tide_scope_put(scope, &token, supplied, &error), &error);
}

static tide_status init(void *memory, tide_scope *scope)
{
    instance *self = memory;
    self->id = ++run.last_id;
    self->behaviour = tide_scope_data(scope);
    self->scope = scope;
    trace_instance("construct", self);
    trace_instance("injected", self->injected);
    if (++run.calls > MAX_CALLS)
        return TIDE_FAILED;
    if (below(2) == 0)
        trace_instance("need", tide_scope_need(scope, (size_t)below(MAX_NEEDS)));
    if (self->behaviour->puts != NO_TOKEN)
        put(scope, self->behaviour->puts, &self->behaviour->value);
    /* Failing without a reason passes on the error of the request. */
    if (self->behaviour->requests != NO_TOKEN && !get(scope, self->behaviour->requests) && below(2) == 0)
        return TIDE_FAILED;
    return below(12) == 0 ? tide_scope_fail(scope, "planned", "%d fails", self->id) : TIDE_OK;
}

static void *create(tide_scope *scope)
{
    instance *self = tide_scope_alloc(scope, sizeof *self);
    return self && init(self, scope) == TIDE_OK ? self : NULL;
}

static void *decorate(void *inner, tide_scope *scope)
{
    trace_instance("decorate", inner);
    return create(scope);
}

/* Only a message's scope is surely ending here. The others also destroy the parts of a service that failed.
 */
static void destroy(void *memory)
{
    const instance *self = memory;
    trace_instance("destroy", self);
    if (self->behaviour->requests_at_end != NO_TOKEN && tide_scope_context(self->scope))
        get(self->scope, self->behaviour->requests_at_end);
}

/* Needs mostly point to earlier tokens, so that most graphs have no cycle. */
static void choose_needs(tide_need needs[MAX_NEEDS + 1], int token)
{
    memset(needs, 0, (MAX_NEEDS + 1) * sizeof *needs);
    for (int i = 0, count = token > 0 ? below(MAX_NEEDS + 1) : 0; i < count; i++) {
        needs[i].token = token_of(below(30) > 0 ? below(token) : below(TOKENS + 1));
        needs[i].optional = below(4) == 0;
    }
}

static void add_registration(int number)
{
    behaviour *data = &run.behaviours[run.registration_count++];
    data->requests = sometimes_a_token(3);
    data->puts = sometimes_a_token(10);
    data->requests_at_end = sometimes_a_token(5);
    data->value.id = -run.registration_count;
    tide_token token = token_of(number);
    tide_token target = token_of(below(number + 1));
    tide_need needs[MAX_NEEDS + 1];
    choose_needs(needs, number);
    tide_service_options options = {
        .struct_size = sizeof options, .token = &token, .destroy = destroy, .needs = needs, .data = data};
    options.lifetime = number > 1 && below(3) > 0 ? TIDE_SCOPED : (tide_lifetime)below(TIDE_TRANSIENT + 1);

    switch (below(run.registration_count > TOKENS ? 12 : 9)) {
    case 0:
        options.value = &data->value;
        break;
    case 1:
        options.supplied = true;
        break;
    case 2:
        options.alias = &target;
        break;
    case 3:
    case 4:
        options.create = create;
        break;
    case 9:
        tide_container_remove(run.container, &token, NULL, TIDE_NOWHERE);
        return;
    case 10:
    case 11:
        tide_container_decorate(run.container,
                                TIDE_OPTIONS(tide_decorator_options, .token = &token, .decorate = decorate,
                                             .destroy = destroy, .needs = needs, .data = data));
        return;
    default:
        options.size = sizeof(instance);
        options.init = init;
        needs[0].injected = below(2) == 0;
        needs[0].offset = offsetof(instance, injected);
    }
    tide_container_add(run.container, &options);
}

/* Requests before the build see registrations that later ones replace. */
static void build_container(void)
{
    run.container =
        tide_container_create(TIDE_OPTIONS(tide_container_options, .skip_scope_check = below(4) == 0));
    for (int i = 0, count = TOKENS + below(MAX_REGISTRATIONS - TOKENS); i < count; i++) {
        add_registration(i < TOKENS ? i : below(TOKENS));
        if (below(4) == 0)
            get(tide_container_scope(run.container), below(TOKENS));
    }
    tide_container_build(run.container, NULL);
    seen.acyclic_graphs += run.container->is_acyclic;
    if (!run.is_fast)
        run.container->is_acyclic = false; /* every lookup now takes the checks */
}

static void take_step(tide_scope *scope)
{
    tide_error error = {0};
    tide_need needs[MAX_NEEDS + 1];
    int number = below(TOKENS + 1);
    tide_token token = token_of(number);
    instance *all[MAX_REGISTRATIONS] = {0};
    switch (below(8)) {
    case 0:
        put(scope, number, &run.behaviours[0].value);
        break;
    case 1:
        choose_needs(needs, TOKENS);
        trace_status("build", tide_scope_build(scope, needs, &error), &error);
        break;
    case 2:
        trace_status("all", tide_scope_get_all(scope, &token, (void *)all, MAX_REGISTRATIONS, &error),
                     &error);
        trace_instance("oldest", all[0]);
        break;
    case 3:
        trace_instance("require", tide_scope_get(scope, &token, &error));
        trace_status("require", TIDE_OK, &error);
        break;
    default:
        get(scope, number);
    }
}

static tide_buffer play(uint64_t seed, bool is_fast)
{
    memset(&run, 0, sizeof run);
    run.is_fast = is_fast;
    run.random = seed;
    build_container();
    tide_scope *thread = tide_scope_open_thread(run.container);
    tide_scope *scopes[] = {tide_container_scope(run.container), thread, tide_scope_open_within(thread)};
    tide_scope_set_context(scopes[TIDE_SCOPED], &run);
    for (int i = 0; i < STEPS; i++) {
        run.calls = 0;
        take_step(scopes[below(5) > 0 ? TIDE_SCOPED : below(2)]);
        if (below(4) == 0)
            tide_scope_reset(scopes[TIDE_SCOPED]);
    }
    tide_scope_close(scopes[TIDE_SCOPED]);
    tide_scope_close(thread);
    tide_container_destroy(run.container);
    seen.instances += run.last_id;
    return run.trace;
}

static void compare(uint64_t seed)
{
    tide_buffer fast = play(seed, true);
    tide_buffer slow = play(seed, false);
    size_t same = 0;
    while (same < fast.size && fast.data[same] == slow.data[same])
        same++;
    size_t shown = same > 200 ? same - 200 : 0;
    if (same < fast.size || same < slow.size)
        fail_msg("seed %" PRIu64 "\nfast:\n%.400s\nslow:\n%.400s", seed, fast.data + shown,
                 slow.data + shown);
    tide_buffer_free(&fast);
    tide_buffer_free(&slow);
}

static void fast_paths_change_no_instance_and_no_error(void **state)
{
    (void)state;
    for (int token = 0; token <= TOKENS; token++)
        for (int copy = 0; copy < NAME_COPIES; copy++)
            names[token][copy][0] = (char)('A' + token);
    const char *chosen = getenv("TIDEMILL_TEST_SEED");
    if (chosen) {
        compare(strtoull(chosen, NULL, 10));
        return;
    }
    for (uint64_t seed = 1; seed <= SEEDS; seed++)
        compare(seed);
    /* Only a graph without cycles takes the fast lookup. Each seed is counted twice. */
    assert_true(seen.acyclic_graphs > SEEDS);
    assert_true(seen.instances > 20 * SEEDS && seen.errors > 10 * SEEDS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fast_paths_change_no_instance_and_no_error),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
