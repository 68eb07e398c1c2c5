/* Builds a container: checks the whole graph for missing needs, cycles and lifetimes that do not fit. */
#include "base/diagnostics.h"
#include "container/registry.h"

#include <assert.h>

typedef struct dependant {
    const struct dependant *next;
    const tide_service *service;
} dependant;

/* What the checks work out about one service. */
typedef struct finding {
    const dependant *dependants; /* the first registered comes first */
    tide_lifetime lifetime;
    tide_lifetime longest_holder; /* the longest lifetime that a holder of it may have */
    const tide_service *via;      /* for a transient: the need that sets `longest_holder` */
} finding;

typedef struct validation {
    tide_container *container;
    tide_arena arena;
    finding *findings; /* by the service's index */
} validation;

/* An overridden registration is used only by tide_get_all, so its problems are warnings. */
static tide_severity severity_for(const tide_service *service)
{
    return service == service->binding->active ? TIDE_SEVERITY_ERROR : TIDE_SEVERITY_WARNING;
}

static bool link_dependants(validation *self)
{
    for (size_t i = self->container->services.count; i-- > 0;) {
        const tide_service *service = self->container->services.items[i];
        self->findings[i].lifetime = tide_service_lifetime(self->container, service);
        for (size_t n = 0; n < service->need_count && service == service->binding->active; n++) {
            const tide_service *needed = tide_need_service(&service->needs[n]);
            if (!needed)
                continue;
            dependant *link = tide_arena_take(&self->arena, sizeof *link);
            if (!link)
                return false;
            *link = (dependant){.next = self->findings[needed->index].dependants, .service = service};
            self->findings[needed->index].dependants = link;
        }
    }
    return true;
}

static bool has_name(const tide_need_chain *chain, const char *name)
{
    for (size_t i = 0; i < chain->count; i++)
        if (chain->first[i] == name)
            return true;
    return false;
}

static void report_missing(const validation *self, const tide_service *service, size_t need_index)
{
    const char *missing = tide_need_binding(&service->needs[need_index])->name;
    tide_need_chain chain = {.backwards = true};
    tide_need_chain_add(&chain, missing);
    for (const tide_service *user = service;
         user && chain.count < TIDE_CHAIN_END && !has_name(&chain, user->binding->name);) {
        tide_need_chain_add(&chain, user->binding->name);
        const dependant *first = self->findings[user->index].dependants;
        user = first ? first->service : NULL;
    }
    bool is_target = service->kind == TIDE_KIND_ALIAS && need_index == 0;
    tide_name_buffer buffer;
    tide_container_report(self->container, severity_for(service), service->options.location,
                          "%s%s %s %s, which is not registered (%s); register it%s",
                          need_index < service->own_need_count ? "" : "a decorator of ",
                          service->binding->name, is_target ? "is an alias of" : "needs", missing,
                          tide_need_chain_describe(&chain, &buffer),
                          is_target ? "" : ", or make the need TIDE_OPTIONAL");
}

/* Propagates `lifetime` from the services that have it to the transients that need them. */
static bool spread_lifetime(validation *self, tide_lifetime lifetime)
{
    size_t count = self->container->services.count;
    size_t *queue = tide_arena_take(&self->arena, count * sizeof *queue);
    if (!queue)
        return false;
    size_t end = 0;
    for (size_t i = 0; i < count; i++) {
        if (self->findings[i].lifetime == lifetime) {
            self->findings[i].longest_holder = lifetime;
            queue[end++] = i;
        }
    }
    for (size_t next = 0; next < end; next++) {
        for (const dependant *user = self->findings[queue[next]].dependants; user; user = user->next) {
            finding *found = &self->findings[user->service->index];
            if (found->lifetime != TIDE_TRANSIENT || found->longest_holder >= lifetime)
                continue;
            found->longest_holder = lifetime;
            found->via = self->container->services.items[queue[next]];
            assert(end < count);
            queue[end++] = user->service->index;
        }
    }
    return true;
}

static void report_captive(const validation *self, const tide_service *holder, const tide_service *needed)
{
    tide_need_chain chain = {0};
    tide_need_chain_add(&chain, holder->binding->name);
    const tide_service *captive = needed;
    while (needed) {
        captive = needed;
        tide_need_chain_add(&chain, needed->binding->name);
        needed = self->findings[needed->index].via;
        if (!needed && captive->kind == TIDE_KIND_ALIAS)
            needed = tide_need_service(captive->needs);
    }
    tide_name_buffer buffer;
    tide_container_report(
        self->container, severity_for(holder), holder->options.location,
        "%s (%s) holds %s (%s), which ends sooner (%s); change one of the lifetimes, or get "
        "%s from a scope where it is used",
        holder->binding->name, tide_lifetime_names[self->findings[holder->index].lifetime],
        captive->binding->name, tide_lifetime_names[captive->lifetime],
        tide_need_chain_describe(&chain, &buffer), captive->binding->name);
}

static void check_needs(const validation *self, const tide_service *service)
{
    for (size_t i = 0; i < service->need_count; i++) {
        const tide_service *needed = tide_need_service(&service->needs[i]);
        if (!needed && !service->needs[i].optional)
            report_missing(self, service, i);
        if (needed && self->findings[needed->index].longest_holder > self->findings[service->index].lifetime)
            report_captive(self, service, needed);
    }
}

static void report_cycles(tide_container *container, const tide_cycles *cycles)
{
    for (size_t i = 0; i < cycles->count; i++) {
        tide_need_chain chain = {0};
        for (size_t n = 0; n < cycles->list[i].count; n++)
            tide_need_chain_add(&chain, cycles->list[i].names[n]);
        tide_name_buffer buffer;
        tide_container_report(container, TIDE_SEVERITY_ERROR, cycles->starts[i]->options.location,
                              "%s depends on itself (%s); remove one of these needs",
                              cycles->list[i].names[0], tide_need_chain_describe(&chain, &buffer));
    }
    if (cycles->more)
        tide_container_report(container, TIDE_SEVERITY_NOTICE, TIDE_NOWHERE,
                              "there are more cycles than these %d", TIDE_MAX_CYCLES);
}

static bool validate(validation *self)
{
    tide_container *container = self->container;
    self->findings = tide_arena_alloc(&self->arena, container->services.count * sizeof(finding));
    const tide_cycles *cycles = tide_cycles_find(container, &self->arena);
    if (!self->findings || !cycles || !link_dependants(self))
        return false;
    /* The shorter lifetime goes first, since it is the stricter. */
    if (container->checks_scopes &&
        !(spread_lifetime(self, TIDE_SCOPED) && spread_lifetime(self, TIDE_PER_THREAD)))
        return false;

    for (size_t i = 0; i < container->services.count; i++)
        if (!container->services.items[i]->removed)
            check_needs(self, container->services.items[i]);
    report_cycles(container, cycles);
    container->is_acyclic = cycles->count == 0;
    return true;
}

tide_status tide_container_build(tide_container *container, tide_diagnostics *diagnostics)
{
    if (container && !container->is_built) {
        validation self = {.container = container};
        tide_container_enter(container, NULL, TIDE_CONTAINER_OPEN);
        tide_aliases_resolve(container);
        /* If memory ran out during registration, validation would report those services as missing. */
        if (container->checks_graph && !container->out_of_memory && !validate(&self))
            container->out_of_memory = true;
        tide_arena_free(&self.arena);
        container->is_built = true;
    }
    for (size_t i = 0; container && i < tide_diagnostics_count(container->diagnostics); i++) {
        const tide_diagnostic *found = tide_diagnostics_at(container->diagnostics, i);
        tide_diagnostics_add(diagnostics, found->severity, found->location, "%s", found->text);
    }
    if (!container || container->out_of_memory) {
        tide_diagnostics_add(diagnostics, TIDE_SEVERITY_ERROR, TIDE_NOWHERE, "out of memory");
        return TIDE_NO_MEMORY;
    }
    return tide_diagnostics_error_count(container->diagnostics) > 0 ? TIDE_INVALID : TIDE_OK;
}
