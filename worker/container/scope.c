/* Opening and closing scopes, and destroying what they hold. */
#include "container/scope.h"

#include <assert.h>

enum {
    KEPT_ARENA_SIZE = 256 * 1024
};

tide_scope *tide_scope_create(tide_container *container, tide_lifetime lifetime, tide_scope *thread)
{
    assert(lifetime != TIDE_TRANSIENT);
    assert(lifetime == TIDE_SCOPED ? thread && thread->lifetime == TIDE_PER_THREAD : !thread);
    tide_scope *scope = malloc(sizeof *scope);
    if (!scope)
        return NULL;
    *scope = (tide_scope){
        .container = container, .lifetime = lifetime, .owner_scopes = {scope, scope, scope, scope}};
    if (lifetime != TIDE_SINGLETON)
        scope->owner_scopes[TIDE_SINGLETON] = container->root;
    if (thread)
        scope->owner_scopes[TIDE_PER_THREAD] = thread;
    return scope;
}

tide_scope *tide_scope_open_thread(tide_container *container)
{
    return tide_scope_create(container, TIDE_PER_THREAD, NULL);
}

tide_scope *tide_scope_open_within(tide_scope *thread_scope)
{
    return tide_scope_create(thread_scope->container, TIDE_SCOPED, thread_scope);
}

static tide_scope *create_with_own_thread(tide_container *container, tide_pooled_scope *pooled)
{
    tide_scope *thread = tide_scope_open_thread(container);
    tide_scope *scope = thread ? tide_scope_open_within(thread) : NULL;
    if (!scope) {
        tide_scope_destroy(thread);
        return NULL;
    }
    scope->has_own_thread = true;
    scope->pooled = pooled;
    return scope;
}

tide_scope *tide_scope_open(tide_container *container)
{
    for (size_t i = 0; i < TIDE_SCOPE_POOL_SIZE; i++) {
        tide_pooled_scope *pooled = &container->scope_pool[i];
        if (atomic_load_explicit(&pooled->is_taken, memory_order_relaxed) ||
            atomic_exchange_explicit(&pooled->is_taken, true, memory_order_acquire))
            continue;
        if (!pooled->scope)
            pooled->scope = create_with_own_thread(container, pooled);
        if (pooled->scope)
            return pooled->scope;
        atomic_store_explicit(&pooled->is_taken, false, memory_order_release);
        return NULL;
    }
    return create_with_own_thread(container, NULL);
}

void tide_scope_reset(tide_scope *scope)
{
    /* A destructor may still get older instances, but cannot build new ones. */
    scope->is_ending = true;
    scope->prebuilt = NULL;
    while (scope->newest) {
        tide_scope_record *record = scope->newest;
        scope->newest = record->older;
        tide_service *service = record->cached;
        assert(!service || scope->lifetime == TIDE_SINGLETON || service->slot < scope->slot_count);
        if (service && scope->lifetime == TIDE_SINGLETON)
            atomic_store(&service->shared, NULL);
        else if (service)
            scope->slots[service->slot] = NULL;
        if (record->destroy)
            record->destroy(record->instance);
        tide_scope_record_drop(scope, record);
    }
    scope->is_ending = false;
    if (scope->arena.chunks)
        tide_arena_reset(&scope->arena, KEPT_ARENA_SIZE);
}

void tide_scope_destroy(tide_scope *scope)
{
    if (!scope)
        return;
    tide_scope *own_thread = scope->has_own_thread ? scope->owner_scopes[TIDE_PER_THREAD] : NULL;
    tide_scope_reset(scope);
    assert(scope->lifetime == TIDE_SCOPED || !scope->arena.chunks);
    tide_arena_free(&scope->arena);
    free((void *)scope->slots);
    free(scope);
    tide_scope_destroy(own_thread);
}

void tide_scope_close(tide_scope *scope)
{
    if (!scope || scope->lifetime == TIDE_SINGLETON)
        return;
    if (!scope->pooled) {
        tide_scope_destroy(scope);
        return;
    }
    tide_scope_reset(scope);
    if (scope->owner_scopes[TIDE_PER_THREAD]->newest)
        tide_scope_reset(scope->owner_scopes[TIDE_PER_THREAD]);
    scope->context = NULL;
    atomic_store_explicit(&scope->pooled->is_taken, false, memory_order_release);
}

void *tide_scope_find_aliased(const tide_scope *scope, const tide_service *alias)
{
    const tide_service *origin = tide_service_origin(scope->container, alias);
    if (!origin)
        return NULL;
    /* A decorated alias has an instance of its own. */
    while (alias != origin && !alias->binding->decorators)
        alias = tide_need_service(alias->needs);
    return tide_scope_cached(scope->owner_scopes[origin->lifetime], alias);
}

bool tide_scope_reserve(tide_scope *scope, const tide_service *service)
{
    assert(scope->lifetime != TIDE_SINGLETON && service->lifetime != TIDE_SINGLETON);
    size_t before = scope->slot_count;
    if (service->slot >= before &&
        !tide_array_grow((void *)&scope->slots, &scope->slot_count, service->slot + 1, sizeof(void *)))
        return false;
    for (size_t i = before; i < scope->slot_count; i++)
        scope->slots[i] = NULL;
    return true;
}

tide_scope_record *tide_scope_record_create_on_heap(size_t size)
{
    return calloc(1, sizeof(tide_scope_record) + size);
}

void tide_scope_record_keep_shared(tide_scope *root, tide_scope_record *record)
{
    pthread_mutex_lock(&root->container->lock);
    record->older = root->newest;
    root->newest = record;
    pthread_mutex_unlock(&root->container->lock);
}

void tide_scope_discard(tide_scope *scope, const tide_service *holder)
{
    assert(scope->lifetime != TIDE_SCOPED && holder);
    for (;;) {
        pthread_mutex_lock(&scope->container->lock);
        tide_scope_record **link = &scope->newest;
        while (*link && (*link)->holder != holder)
            link = &(*link)->older;
        tide_scope_record *record = *link;
        if (record)
            *link = record->older;
        pthread_mutex_unlock(&scope->container->lock);
        if (!record)
            return;
        if (record->destroy)
            record->destroy(record->instance);
        tide_scope_record_drop(scope, record);
    }
}

tide_container *tide_scope_container(const tide_scope *scope)
{
    return scope->container;
}

void tide_scope_set_context(tide_scope *scope, void *context)
{
    scope->context = context;
}

void *tide_scope_context(const tide_scope *scope)
{
    return scope->context;
}
