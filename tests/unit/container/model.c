/* The model of a container. It prefers being obvious to being fast. */
#include "model.h"

#include "support/test.h"

enum {
    NOBODY = -1
};

static int active(const model *self, int token)
{
    for (int i = self->plan.count - 1; i >= 0; i--)
        if (self->is_live[i] && self->plan.steps[i].token == token)
            return i;
    return NOBODY;
}

static tide_lifetime lifetime_of(const model *self, int index)
{
    for (int hops = 0; index != NOBODY && hops <= TOKENS; hops++) {
        const step *service = &self->plan.steps[index];
        if (service->kind != ALIAS)
            return service->lifetime;
        index = active(self, service->needs[0].token);
    }
    return TIDE_TRANSIENT;
}

void model_register(model *self)
{
    for (int i = 0; i < self->plan.count; i++) {
        step *call = &self->plan.steps[i];
        int before = active(self, call->token);
        self->is_refused[i] = call->action == REPLACE && before == NOBODY;
        if (call->action == DECORATE || self->is_refused[i] || (call->action == TRY_ADD && before != NOBODY))
            continue;
        if (call->action == REMOVE) {
            for (; before != NOBODY; before = active(self, call->token))
                self->is_live[before] = false;
            continue;
        }
        if (call->action == REPLACE) {
            call->lifetime = lifetime_of(self, before);
            self->is_live[before] = false;
        }
        if (call->kind == VALUE)
            call->lifetime = TIDE_SINGLETON;
        self->is_live[i] = true;
    }
}

/* A service's own step and then those of its decorators, with all their needs in one row. */
typedef struct recipe {
    int steps[MAX_STEPS];
    int step_count;
    model_need needs[MAX_STEPS * MAX_NEEDS];
    int need_count;
} recipe;

static recipe recipe_of(const model *self, int index)
{
    const step *steps = self->plan.steps;
    recipe result = {.steps = {index}, .step_count = 1};
    for (int i = 0; i < self->plan.count; i++)
        if (steps[i].action == DECORATE && steps[i].token == steps[index].token)
            result.steps[result.step_count++] = i;
    for (int i = 0; i < result.step_count; i++)
        for (int n = 0; n < steps[result.steps[i]].need_count; n++)
            result.needs[result.need_count++] = steps[result.steps[i]].needs[n];
    return result;
}

static bool ends_sooner(const model *self, int index, tide_lifetime holder, bool *seen)
{
    if (index == NOBODY || seen[index])
        return false;
    seen[index] = true;
    if (lifetime_of(self, index) != TIDE_TRANSIENT)
        return lifetime_of(self, index) > holder;
    recipe parts = recipe_of(self, index);
    for (int n = 0; n < parts.need_count; n++)
        if (ends_sooner(self, active(self, parts.needs[n].token), holder, seen))
            return true;
    return false;
}

verdict model_judge(const model *self, int index)
{
    verdict result = {.refusals = self->is_refused[index]};
    if (!self->is_live[index])
        return result;
    recipe parts = recipe_of(self, index);
    for (int n = 0; n < parts.need_count; n++) {
        int needed = active(self, parts.needs[n].token);
        bool seen[MAX_STEPS] = {0};
        result.missing += needed == NOBODY && !parts.needs[n].optional;
        result.captives +=
            self->plan.checks_scopes && ends_sooner(self, needed, lifetime_of(self, index), seen);
    }
    if (active(self, self->plan.steps[index].token) != index)
        result.warnings = result.missing + result.captives;
    return result;
}

/* Each cycle is counted from its lowest token. */
static int count_paths_back(const model *self, int start, int token, unsigned path)
{
    if (active(self, token) == NOBODY)
        return 0;
    recipe parts = recipe_of(self, active(self, token));
    unsigned needed = 0;
    for (int n = 0; n < parts.need_count; n++)
        needed |= 1U << parts.needs[n].token;
    int count = (needed & 1U << start) != 0;
    for (int next = start + 1; next < TOKENS; next++)
        if (needed & ~path & 1U << next)
            count += count_paths_back(self, start, next, path | 1U << next);
    return count;
}

int model_count_cycles(const model *self)
{
    int count = 0;
    for (int token = 0; token < TOKENS; token++)
        count += count_paths_back(self, token, token, 0);
    return count;
}

static int failure(model *self, const char *kind)
{
    self->error_kind = kind;
    return 0;
}

/* Those of one holder, or all for NOBODY; the newest first. */
static void destroy(model *self, tide_lifetime owner_scope, int holder)
{
    for (int i = self->created_count[owner_scope] - 1; i >= 0; i--) {
        model_instance *instance = &self->created[owner_scope][i];
        if (instance->id != 0 && (holder == NOBODY || instance->holder == holder)) {
            tide_buffer_format(&self->trace, "-%d ", instance->id);
            instance->id = 0;
        }
    }
}

static int get(model *self, tide_lifetime asked_scope, int token, int holder);

static int call(model *self, step *constructor, tide_lifetime owner_scope, int holder, int inner,
                const int *arguments)
{
    int extra =
        constructor->undeclared == NO_TOKEN ? 0 : get(self, owner_scope, constructor->undeclared, holder);
    if (constructor->failures-- > 0)
        return failure(self, "planned");
    int id = ++self->last_id;
    tide_buffer_format(&self->trace, "+%d=%d(%d,%d", id, constructor->index, inner, extra);
    for (int n = 0; n < constructor->need_count; n++)
        tide_buffer_format(&self->trace, ",%d", arguments[n]);
    tide_buffer_add_text(&self->trace, ") ");
    assert_true(self->created_count[owner_scope] < MAX_INSTANCES);
    self->created[owner_scope][self->created_count[owner_scope]++] = (model_instance){id, holder};
    return id;
}

static int construct(model *self, const recipe *parts, tide_lifetime owner_scope, int holder)
{
    int arguments[MAX_STEPS * MAX_NEEDS] = {0};
    for (int n = 0; n < parts->need_count; n++) {
        if (parts->needs[n].optional && active(self, parts->needs[n].token) == NOBODY)
            continue;
        arguments[n] = get(self, owner_scope, parts->needs[n].token, holder);
        if (arguments[n] == 0)
            return 0;
    }
    const int *own_arguments = arguments;
    int id = 0;
    for (int i = 0; i < parts->step_count && (i == 0 || id != 0); i++) {
        step *part = &self->plan.steps[parts->steps[i]];
        if (part->kind == VALUE)
            id = -part->index - 1;
        else
            id =
                part->kind == ALIAS ? arguments[0] : call(self, part, owner_scope, holder, id, own_arguments);
        own_arguments += part->need_count;
    }
    return id;
}

static int get(model *self, tide_lifetime asked_scope, int token, int holder)
{
    int index = active(self, token);
    if (index == NOBODY)
        return failure(self, "service.missing");
    recipe parts = recipe_of(self, index);
    bool passes_through = self->plan.steps[index].kind == ALIAS && parts.step_count == 1;
    tide_lifetime lifetime = passes_through ? TIDE_TRANSIENT : lifetime_of(self, index);
    bool is_kept = lifetime != TIDE_TRANSIENT;
    tide_lifetime owner_scope = lifetime < asked_scope ? lifetime : asked_scope;
    if (self->cached[owner_scope][index] != 0)
        return self->cached[owner_scope][index];
    if (is_kept && lifetime > asked_scope && self->plan.checks_scopes)
        return failure(self, "service.lifetime");
    if (self->is_building[owner_scope][index])
        return failure(self, "service.circular");

    self->is_building[owner_scope][index] = true;
    int id = construct(self, &parts, owner_scope, is_kept ? index : holder);
    self->is_building[owner_scope][index] = false;
    if (is_kept)
        self->cached[owner_scope][index] = id;
    if (is_kept && id == 0 && owner_scope != TIDE_SCOPED)
        destroy(self, owner_scope, index);
    return id;
}

int model_get(model *self, tide_lifetime asked_scope, int token)
{
    return get(self, asked_scope, token, NOBODY);
}

void model_end_scope(model *self, tide_lifetime ended)
{
    destroy(self, ended, NOBODY);
    self->created_count[ended] = 0;
    memset(self->cached[ended], 0, sizeof self->cached[ended]);
}
