/* Finds cycles in two steps. One depth-first pass marks each service that a need leads back to; every cycle
 * has such a head. Then, from each head, a search lists the paths that return to it. */
#include "container/registry.h"

#include <assert.h>

typedef struct step {
    const tide_service *service;
    size_t next_need;
    bool led_back;
} step;

typedef struct mark {
    bool seen;
    bool on_path;
    bool is_head;
    bool is_exhausted; /* all cycles through it are listed */
    size_t dead_end;   /* while this equals the search's `epoch`, it does not lead back to the head */
} mark;

typedef struct search {
    tide_arena *arena;
    tide_cycles *found;
    mark *marks; /* by the service's index */
    step *path;
    size_t length;
    size_t epoch;
} search;

static void push(search *self, const tide_service *service)
{
    assert(!self->marks[service->index].on_path);
    self->marks[service->index].seen = true;
    self->marks[service->index].on_path = true;
    self->path[self->length++] = (step){.service = service};
}

static step pop(search *self)
{
    step last = self->path[--self->length];
    self->marks[last.service->index].on_path = false;
    return last;
}

/* NULL after the last. */
static const tide_service *next_need(step *from)
{
    while (from->next_need < from->service->need_count) {
        const tide_service *needed = tide_need_service(&from->service->needs[from->next_need++]);
        if (needed)
            return needed;
    }
    return NULL;
}

/* Whether the service lists the current need earlier too. */
static bool is_repeat(const step *from)
{
    const tide_need *needs = from->service->needs;
    for (size_t i = 0; i + 1 < from->next_need; i++)
        if (needs[i].resolved == needs[from->next_need - 1].resolved)
            return true;
    return false;
}

static void mark_heads(search *self, const tide_service *start)
{
    push(self, start);
    while (self->length > 0) {
        const tide_service *needed = next_need(&self->path[self->length - 1]);
        if (!needed)
            pop(self);
        else if (self->marks[needed->index].on_path)
            self->marks[needed->index].is_head = true;
        else if (!self->marks[needed->index].seen)
            push(self, needed);
    }
}

static bool record_path(search *self)
{
    tide_cycles *found = self->found;
    if (found->count == TIDE_MAX_CYCLES) {
        found->more = true;
        return true;
    }
    const char **names =
        (const char **)tide_arena_alloc(self->arena, (self->length + 1) * sizeof(const char *));
    if (!names)
        return false;
    for (size_t i = 0; i < self->length; i++)
        names[i] = self->path[i].service->binding->name;
    names[self->length] = names[0];
    found->starts[found->count] = self->path[0].service;
    found->list[found->count++] = (tide_cycle){.names = names, .count = self->length + 1};
    return true;
}

/* A dead end stays marked until a service that does lead back leaves the path, which opens new routes. */
static void backtrack(search *self)
{
    step last = pop(self);
    if (!last.led_back) {
        self->marks[last.service->index].dead_end = self->epoch;
        return;
    }
    self->epoch++;
    if (self->length > 0)
        self->path[self->length - 1].led_back = true;
}

static bool list_cycles(search *self, const tide_service *head)
{
    self->epoch++;
    push(self, head);
    while (self->length > 0 && !self->found->more) {
        step *last = &self->path[self->length - 1];
        const tide_service *needed = next_need(last);
        if (!needed) {
            backtrack(self);
            continue;
        }
        const mark *known = &self->marks[needed->index];
        if (known->is_exhausted || known->dead_end == self->epoch || is_repeat(last))
            continue;
        if (needed == head) {
            last->led_back = true;
            if (!record_path(self))
                return false;
        } else if (!known->on_path) {
            push(self, needed);
        }
    }
    self->marks[head->index].is_exhausted = true;
    return true;
}

const tide_cycles *tide_cycles_find(const tide_container *container, tide_arena *arena)
{
    size_t count = container->services.count;
    search self = {.arena = arena};
    self.found = tide_arena_alloc(arena, sizeof(tide_cycles));
    self.marks = tide_arena_alloc(arena, count * sizeof(mark));
    self.path = tide_arena_alloc(arena, count * sizeof(step));
    if (!self.found || !self.marks || !self.path)
        return NULL;
    for (size_t i = 0; i < count; i++) {
        const tide_service *service = container->services.items[i];
        if (!self.marks[i].seen && service == service->binding->active)
            mark_heads(&self, service);
    }
    for (size_t i = 0; i < count && !self.found->more; i++)
        if (self.marks[i].is_head && !list_cycles(&self, container->services.items[i]))
            return NULL;
    return self.found;
}
