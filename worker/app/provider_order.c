/* Puts providers in order: by tier, then by their `after`, then by name. */
#include "app/boot.h"

#include <assert.h>
#include <stdlib.h>

#define ABSENT SIZE_MAX

typedef struct sorter {
    tide_app *app;
    tide_provider **providers; /* by tier and name */
    bool *placed;              /* for each: whether it is in the boot order yet */
    size_t count;
} sorter;

static int by_tier_and_name(const void *left, const void *right)
{
    const tide_provider *first = *(tide_provider *const *)left;
    const tide_provider *second = *(tide_provider *const *)right;
    if (first->tier != second->tier)
        return first->tier > second->tier ? -1 : 1;
    return strcmp(first->name, second->name);
}

static size_t index_of(const sorter *self, const char *name)
{
    for (size_t i = 0; i < self->count; i++)
        if (strcmp(self->providers[i]->name, name) == 0)
            return i;
    return ABSENT;
}

static void check_relations(const sorter *self, const tide_provider *provider)
{
    for (const char *const *name = provider->after; name && *name; name++) {
        size_t other = index_of(self, *name);
        if (other == ABSENT)
            tide_app_diagnose(self->app, TIDE_SEVERITY_WARNING, provider->location,
                              "provider \"%s\" comes after \"%s\", which this app does not have",
                              provider->name, *name);
        else if (self->providers[other]->tier < provider->tier)
            tide_app_report_from(self->app, provider->location,
                                 "provider \"%s\" cannot come after \"%s\", whose tier registers later",
                                 provider->name, *name);
    }
}

/* The first provider of its own tier that it still waits for, or ABSENT. */
static size_t awaited_by(const sorter *self, size_t index)
{
    assert(index < self->count);
    for (const char *const *name = self->providers[index]->after; name && *name; name++) {
        size_t other = index_of(self, *name);
        if (other != ABSENT && !self->placed[other] &&
            self->providers[other]->tier == self->providers[index]->tier)
            return other;
    }
    return ABSENT;
}

/* Every provider left in the tier waits for another, so following them must lead into a cycle. */
static size_t report_cycle(const sorter *self, size_t start)
{
    for (size_t i = 0; i < self->count; i++)
        start = awaited_by(self, start);
    tide_buffer path = {0};
    size_t step = start;
    do {
        tide_buffer_format(&path, "%s → ", self->providers[step]->name);
        step = awaited_by(self, step);
    } while (step != start);
    tide_app_report_from(self->app, self->providers[start]->location,
                         "providers wait for each other: %s%s; drop one `.after`", tide_buffer_text(&path),
                         self->providers[start]->name);
    tide_buffer_free(&path);
    return start;
}

static size_t choose_next(const sorter *self)
{
    size_t first = 0;
    while (self->placed[first])
        first++;
    assert(first < self->count);
    for (size_t i = first; i < self->count && self->providers[i]->tier == self->providers[first]->tier; i++)
        if (!self->placed[i] && awaited_by(self, i) == ABSENT)
            return i;
    return report_cycle(self, first);
}

tide_provider **tide_providers_sort(tide_app *app, tide_provider **providers, size_t count)
{
    sorter self = {app, providers, tide_app_alloc(app, count + 1, sizeof(bool)), count};
    tide_provider **order = self.placed ? tide_app_alloc(app, count + 1, sizeof *order) : NULL;
    if (!order || count == 0)
        return order;
    qsort(providers, count, sizeof *providers, by_tier_and_name);
    for (size_t i = 0; i < count; i++) {
        size_t next = choose_next(&self);
        self.placed[next] = true;
        order[i] = providers[next];
        check_relations(&self, order[i]);
    }
    return order;
}
