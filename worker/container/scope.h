/* Scopes own instances. There are three kinds, named by the lifetime that each holds: the container's own, a
 * thread's, and a message's (or a user's). */
#ifndef TIDE_CONTAINER_SCOPE_H
#define TIDE_CONTAINER_SCOPE_H

#include "container/registry.h"

#include <stdlib.h>

/* An instance or an allocation that the scope releases when it ends. */
typedef struct tide_scope_record tide_scope_record;
struct tide_scope_record {
    tide_scope_record *older;
    void *instance;
    void (*destroy)(void *self);
    tide_service *cached;       /* the service under which the scope finds the instance, or NULL */
    const tide_service *holder; /* the service that it was made as a part of, or NULL */
    alignas(max_align_t) unsigned char bytes[];
};

/* A transient that was built as a handler's need. The handler's first request for it takes it. */
typedef struct tide_prebuilt {
    struct tide_prebuilt *next;
    const tide_binding *binding;
    void *instance;
} tide_prebuilt;

struct tide_scope {
    tide_container *container;
    tide_scope *owner_scopes[TIDE_TRANSIENT + 1]; /* by lifetime: the scope that owns such an instance */
    tide_lifetime lifetime;
    bool is_ending;
    bool has_own_thread; /* its thread's scope ends with it */
    tide_pooled_scope *pooled;
    void **slots; /* grown on demand; each record clears its own slot */
    size_t slot_count;
    tide_scope_record *newest; /* in the container's own scope, under its lock */
    tide_prebuilt *prebuilt;
    tide_arena arena; /* only in a message's scope; the others live long and must free memory */
    void *context;
};

/* `thread` is only for a message's scope. NULL when memory runs out. */
tide_scope *tide_scope_create(tide_container *container, tide_lifetime lifetime, tide_scope *thread);
void tide_scope_destroy(tide_scope *scope);

/* The instance that `owner_scope` has of a service, or NULL. */
static inline void *tide_scope_cached(const tide_scope *owner_scope, const tide_service *service)
{
    if (service->slot < owner_scope->slot_count) /* the container's own scope has no slots */
        return owner_scope->slots[service->slot];
    return owner_scope->lifetime == TIDE_SINGLETON
               ? atomic_load_explicit(&service->shared, memory_order_acquire)
               : NULL;
}

void *tide_scope_find_aliased(const tide_scope *scope, const tide_service *alias);

/* The instance that a request to `scope` would get without building anything, or NULL. */
static inline void *tide_scope_find(const tide_scope *scope, const tide_service *service)
{
    if (service->kind == TIDE_KIND_ALIAS)
        return tide_scope_find_aliased(scope, service);
    return tide_scope_cached(scope->owner_scopes[service->lifetime], service);
}

/* Makes sure that the service has a slot; false when memory runs out. Not for the container's own scope. */
bool tide_scope_reserve(tide_scope *scope, const tide_service *service);

static inline tide_scope_record *tide_scope_record_take(tide_scope *scope, size_t size)
{
    tide_scope_record *record = tide_arena_take(&scope->arena, sizeof *record + size);
    if (record)
        memset(record->bytes, 0, size);
    return record;
}

tide_scope_record *tide_scope_record_create_on_heap(size_t size);

/* A record is created before its instance, so running out of memory never leaks an instance. It has `size`
 * zeroed bytes, and its fields are unset. Pass it to tide_scope_record_keep or tide_scope_record_drop. */
static inline tide_scope_record *tide_scope_record_create(tide_scope *scope, size_t size)
{
    const size_t small = 64; /* a constant size is zeroed without a call */
    if (scope->lifetime != TIDE_SCOPED)
        return tide_scope_record_create_on_heap(size);
    return size <= small ? tide_scope_record_take(scope, small) : tide_scope_record_take(scope, size);
}

void tide_scope_record_keep_shared(tide_scope *root, tide_scope_record *record);
static inline void tide_scope_record_keep(tide_scope *scope, tide_scope_record *record)
{
    if (scope->lifetime == TIDE_SINGLETON) {
        tide_scope_record_keep_shared(scope, record);
        return;
    }
    record->older = scope->newest;
    scope->newest = record;
}

static inline void tide_scope_record_drop(const tide_scope *scope, tide_scope_record *record)
{
    if (scope->lifetime != TIDE_SCOPED)
        free(record);
}

/* Destroys the parts of a service whose construction failed. A long-lived scope would otherwise grow with
 * each attempt. */
void tide_scope_discard(tide_scope *scope, const tide_service *holder);

#endif
