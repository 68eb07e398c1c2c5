/* The functions that get services from a scope. They find an existing instance without starting a request. */
#include "container/request.h"

#include <assert.h>

/* Also returns NULL while a provider's phase limits its access, because a request must check that. */
static inline void *find(const tide_scope *scope, const tide_service *service)
{
    return scope->container->phase == TIDE_CONTAINER_OPEN ? tide_scope_find(scope, service) : NULL;
}

/* A declared transient is built before the code that needs it runs, so its first request gets that one. */
static void *take_transient(tide_scope *scope, const tide_binding *binding)
{
    tide_frame *frame = tide_running_frame;
    if (frame && frame->owner_scope == scope)
        return tide_frame_take_transient(frame, binding);
    for (tide_prebuilt **link = &scope->prebuilt; *link; link = &(*link)->next) {
        const tide_prebuilt *prebuilt = *link;
        if (prebuilt->binding == binding) {
            *link = prebuilt->next;
            return prebuilt->instance;
        }
    }
    return NULL;
}

static void *get(tide_scope *scope, tide_service *service, const tide_token *token, tide_error *error)
{
    if (!service) {
        tide_fail_unregistered(token, error);
        return NULL;
    }
    void *instance = find(scope, service);
    if (!instance && service->lifetime == TIDE_TRANSIENT)
        instance = take_transient(scope, service->binding);
    return instance ? instance : tide_resolve(scope, service, error, NULL);
}

void *tide_scope_get(tide_scope *scope, const tide_token *token, tide_error *error)
{
    return get(scope, tide_service_find(scope->container, token), token, error);
}

__attribute__((noinline)) static void *get_literal_slowly(tide_scope *scope, const char *literal)
{
    return get(scope, tide_service_find_literal(scope->container, literal), &(tide_token){.name = literal},
               NULL);
}

/* The fast path of tide_get, for a literal that is cached in its first cell, as nearly all are. Every call in
 * here is a tail call, so the function saves no registers. */
void *tide_scope_get_literal(tide_scope *scope, const char *literal)
{
    const tide_literal *cell = &scope->container->literals[tide_literal_cell(literal)];
    if (atomic_load_explicit(&cell->text, memory_order_acquire) != literal ||
        cell->service->lifetime == TIDE_TRANSIENT)
        return get_literal_slowly(scope, literal);
    tide_service *service = cell->service;
    assert(scope->container->is_built && service == service->binding->active);
    void *instance = tide_scope_cached(scope->owner_scopes[service->lifetime], service);
    return instance ? instance : tide_resolve(scope, service, NULL, NULL);
}

void *tide_scope_peek(tide_scope *scope, const tide_token *token)
{
    const tide_service *service = tide_service_find(scope->container, token);
    return service ? tide_scope_find(scope, service) : NULL;
}

size_t tide_scope_count(const tide_scope *scope, const tide_token *token)
{
    size_t count = 0;
    for (const tide_service *service = tide_service_find(scope->container, token); service;
         service = service->older)
        count++;
    return count;
}

static void store_pointer(void *memory, size_t offset, void *pointer)
{
    memcpy((unsigned char *)memory + offset, (const void *)&pointer, sizeof pointer);
}

tide_status tide_scope_get_all(tide_scope *scope, const tide_token *token, void *instances, size_t capacity,
                               tide_error *error)
{
    tide_service *active = tide_service_find(scope->container, token);
    size_t count = tide_scope_count(scope, token);
    if (count > capacity)
        return tide_error_set(error, TIDE_INVALID, "service.capacity",
                              "%s has %zu registrations, but there is room for %zu", active->binding->name,
                              count, capacity);

    /* Registrations are linked newest first, so the array is first used to reverse them. */
    size_t place = count;
    for (tide_service *service = active; service; service = service->older)
        store_pointer(instances, --place * sizeof(void *), service);
    tide_status status = TIDE_OK;
    for (size_t offset = 0; offset < count * sizeof(void *); offset += sizeof(void *)) {
        void *service;
        memcpy((void *)&service, (unsigned char *)instances + offset, sizeof service);
        store_pointer(instances, offset,
                      status == TIDE_OK ? tide_resolve(scope, service, error, &status) : NULL);
    }
    return status;
}

/* Why the instance cannot be put there, or NULL. */
static const char *find_put_problem(const tide_scope *scope, const tide_service *origin, const void *instance)
{
    if (!instance)
        return "the instance is NULL";
    if (!origin || origin->lifetime != TIDE_SCOPED)
        return "it is not scoped; declare it with tide_add_supplied";
    if (scope->lifetime != TIDE_SCOPED)
        return "only a context or a scope of your own can hold it";
    return tide_scope_cached(scope, origin) ? "the scope already has one" : NULL;
}

tide_status tide_scope_put(tide_scope *scope, const tide_token *token, const void *instance,
                           tide_error *error)
{
    const tide_service *service = tide_service_find(scope->container, token);
    if (!service)
        return tide_fail_unregistered(token, error);
    tide_service *origin = tide_service_origin(scope->container, service);
    const char *problem = find_put_problem(scope, origin, instance);
    if (problem)
        return tide_error_set(error, TIDE_INVALID, "service.put", "cannot put %s: %s", service->binding->name,
                              problem);
    tide_scope_record *record = tide_scope_record_create(scope, 0);
    if (!record || !tide_scope_reserve(scope, origin)) {
        tide_scope_record_drop(scope, record);
        return tide_error_no_memory(error);
    }
    *record = (tide_scope_record){.cached = origin};
    tide_scope_record_keep(scope, record);
    scope->slots[origin->slot] = (void *)instance;
    return TIDE_OK;
}

static tide_status keep_prebuilt(tide_scope *scope, const tide_service *service, void *instance,
                                 tide_error *error)
{
    if (scope->lifetime != TIDE_SCOPED || tide_service_lifetime(scope->container, service) != TIDE_TRANSIENT)
        return TIDE_OK;
    tide_prebuilt *prebuilt = tide_arena_take(&scope->arena, sizeof *prebuilt);
    if (!prebuilt)
        return tide_error_no_memory(error);
    *prebuilt = (tide_prebuilt){.next = scope->prebuilt, .binding = service->binding, .instance = instance};
    scope->prebuilt = prebuilt;
    return TIDE_OK;
}

static inline tide_status build_need(tide_scope *scope, const tide_need *need, tide_error *error)
{
    tide_service *service =
        need->resolved ? tide_need_service(need) : tide_service_find(scope->container, &need->token);
    if (need->optional && tide_service_is_absent(scope, service))
        return TIDE_OK;
    if (!service)
        return tide_fail_unregistered(&need->token, error);
    /* A scoped service seldom exists yet, and tide_resolve finds one that does. */
    if (service->lifetime != TIDE_SCOPED && find(scope, service))
        return TIDE_OK;
    tide_status status;
    void *instance = tide_resolve(scope, service, error, &status);
    if (!instance)
        return status;
    return service->lifetime == TIDE_TRANSIENT ? keep_prebuilt(scope, service, instance, error) : TIDE_OK;
}

tide_status tide_scope_build(tide_scope *scope, const tide_need *needs, tide_error *error)
{
    for (const tide_need *need = needs; need && tide_token_is_set(&need->token); need++) {
        tide_status status = build_need(scope, need, error);
        if (status != TIDE_OK)
            return status;
    }
    return TIDE_OK;
}
