/* Works out one consumer's middleware, outermost first, from the additions, replacements and removals. */
#include "app/boot.h"

#include <assert.h>

#define ABSENT SIZE_MAX

/* `items` has room for every middleware registration. */
typedef struct chain {
    tide_middleware_options *items;
    size_t count;
} chain;

static size_t position_of(const chain *list, const char *name)
{
    for (size_t i = 0; name && i < list->count; i++)
        if (strcmp(list->items[i].name, name) == 0)
            return i;
    return ABSENT;
}

static void insert(chain *list, size_t index, tide_middleware_options middleware)
{
    assert(index <= list->count);
    memmove(&list->items[index + 1], &list->items[index], (list->count++ - index) * sizeof middleware);
    list->items[index] = middleware;
}

static tide_middleware_options take(chain *list, size_t index)
{
    assert(index < list->count);
    tide_middleware_options taken = list->items[index];
    memmove(&list->items[index], &list->items[index + 1], (--list->count - index) * sizeof taken);
    return taken;
}

static void replace(tide_middleware_options *present, tide_middleware_options replacement)
{
    if (present->consumer && !replacement.consumer)
        return; /* the consumer's own middleware overrides the global one */
    if (!replacement.before && !replacement.after) {
        replacement.before = present->before;
        replacement.after = present->after;
    }
    *present = replacement;
}

static void apply_registrations(const tide_registrations *lists, const char *consumer, chain *list)
{
    size_t globals = 0; /* where the consumer's own begin */
    for (size_t i = 0; i < lists->middleware.count; i++) {
        tide_middleware_options next = lists->middleware.items[i];
        if (next.consumer && strcmp(next.consumer, consumer) != 0)
            continue;
        size_t present = position_of(list, next.name);
        if (present == ABSENT) {
            if (next.run)
                insert(list, next.consumer ? list->count : globals++, next);
        } else if (next.run) {
            replace(&list->items[present], next);
        } else {
            take(list, present);
            globals -= present < globals;
        }
    }
}

/* Several middleware that go after the same anchor stay in their order of registration. */
static size_t place_behind(const chain *list, size_t anchor)
{
    size_t index = anchor + 1;
    while (index < list->count && position_of(list, list->items[index].after) != ABSENT &&
           position_of(list, list->items[index].after) >= anchor)
        index++;
    return index;
}

/* Places the first middleware that refers to no waiting one. Returns ABSENT, or else the one to report. */
static size_t place_one(chain *list, chain *waiting)
{
    for (size_t i = 0; i < waiting->count; i++) {
        const tide_middleware_options *next = &waiting->items[i];
        size_t before = position_of(list, next->before);
        size_t after = position_of(list, next->after);
        if (position_of(waiting, next->before) != ABSENT || position_of(waiting, next->after) != ABSENT)
            continue;
        if (after != ABSENT && after >= before)
            return i;
        size_t index = before != ABSENT ? before : place_behind(list, after);
        insert(list, index, take(waiting, i));
        return ABSENT;
    }
    return 0;
}

void tide_middleware_chain_build(tide_app *app, tide_pipeline *pipeline)
{
    size_t capacity = tide_app_registrations(app)->middleware.count;
    chain all = {.items = tide_app_alloc(app, capacity, sizeof *all.items)};
    chain list = {.items = tide_app_alloc(app, capacity, sizeof *list.items)};
    chain waiting = {.items = tide_app_alloc(app, capacity, sizeof *waiting.items)};
    if (!all.items || !list.items || !waiting.items)
        return;
    apply_registrations(tide_app_registrations(app), pipeline->consumer.name, &all);

    /* A `before` or an `after` is ignored if this chain lacks the middleware that it names. */
    for (size_t i = 0; i < all.count; i++) {
        tide_middleware_options next = all.items[i];
        bool placed = position_of(&all, next.before) == ABSENT && position_of(&all, next.after) == ABSENT;
        chain *target = placed ? &list : &waiting;
        insert(target, target->count, next);
    }
    size_t stuck = ABSENT;
    while (waiting.count > 0 && stuck == ABSENT)
        stuck = place_one(&list, &waiting);
    if (stuck != ABSENT)
        tide_app_report_from(app, waiting.items[stuck].location,
                             "consumer \"%s\": middleware \"%s\" has no place, since `.before` and `.after` "
                             "contradict each other or go in a circle",
                             pipeline->consumer.name, waiting.items[stuck].name);
    pipeline->middleware = list.items;
    pipeline->middleware_count = list.count;
}
