/* Building a service and its needs, bottom up, without recursion. */
#include "container/request.h"

#include <assert.h>

enum {
    /* Requests nest only when a constructor gets an undeclared service. Each takes up to 3 KiB of stack. */
    MAX_NESTING = 200
};

bool tide_service_is_absent(const tide_scope *scope, const tide_service *service)
{
    if (!service)
        return true;
    const tide_service *origin = tide_service_origin(scope->container, service);
    return origin && origin->kind == TIDE_KIND_SUPPLIED && !tide_scope_find(scope, origin);
}

/* Before its on_boot, a provider may use only the essential services and its own. */
static tide_status check_phase(tide_request *request, tide_container *container, const tide_service *service)
{
    if (!service->provider || strcmp(service->provider, container->provider) == 0)
        return TIDE_OK;
    tide_request_fail(request, NULL, NULL, TIDE_INVALID, "service.phase",
                      "provider \"%s\" asks for %s, a service of provider \"%s\", %s; do that in on_boot",
                      container->provider, service->binding->name, service->provider,
                      container->phase == TIDE_CONTAINER_REGISTERING ? "in on_register"
                                                                     : "while it is constructed");
    return tide_container_report(container, TIDE_SEVERITY_ERROR, TIDE_NOWHERE, "%s", request->error.message);
}

static tide_status fail_as_circular(tide_request *request, const tide_frame *parent,
                                    const tide_service *service)
{
    const char *name = service->binding->name;
    return tide_request_fail(request, parent, name, TIDE_INVALID, "service.circular", "%s depends on itself",
                             name);
}

/* Checks that `owner_scope` may build the service now. */
static tide_status check(tide_request *request, const tide_frame *parent, const tide_scope *owner_scope,
                         const tide_service *service, tide_lifetime lifetime)
{
    const tide_container *container = owner_scope->container;
    const char *name = service->binding->name;
    if (lifetime > owner_scope->lifetime && lifetime != TIDE_TRANSIENT && container->checks_scopes)
        return tide_request_fail(request, parent, name, TIDE_INVALID, "service.lifetime",
                                 "%s is %s, so %s cannot have it; ask a context or a scope of your own", name,
                                 tide_lifetime_names[lifetime],
                                 owner_scope->lifetime == TIDE_SINGLETON
                                     ? "a singleton or the container itself"
                                     : "a per-thread service");
    if (service->kind == TIDE_KIND_SUPPLIED)
        return tide_request_fail(request, parent, name, TIDE_NOT_FOUND, "service.missing",
                                 "%s was not supplied; call tide_put first", name);
    if (owner_scope->is_ending)
        return tide_request_fail(request, parent, name, TIDE_INVALID, "service.ended",
                                 "%s cannot be built while its scope ends; make it a need", name);

    /* Declared needs alone form no cycle in a graph that the build has checked. */
    if (container->is_acyclic && !request->outer)
        return TIDE_OK;
    for (const tide_frame *frame = parent; frame; frame = frame->parent)
        if (frame->service == service && frame->owner_scope == owner_scope)
            return fail_as_circular(request, parent, service);
    return TIDE_OK;
}

/* The service's instance, or a frame that will build it. If both are NULL, the request has failed. */
typedef struct lookup_result {
    void *instance;
    tide_frame *frame;
} lookup_result;

static inline tide_frame *push(tide_request *request, tide_frame *parent, tide_scope *owner_scope,
                               tide_service *service)
{
    tide_frame *frame =
        tide_arena_take(request->frames, sizeof *frame + service->need_count * sizeof(tide_argument));
    if (!frame) {
        tide_request_no_memory(request);
        return NULL;
    }
    frame->parent = parent;
    frame->request = request;
    frame->service = service;
    frame->owner_scope = owner_scope;
    frame->cached = service;
    frame->holder = service;
    frame->ready = 0;
    return frame;
}

static lookup_result lock_singleton(tide_frame *frame)
{
    if (tide_singleton_lock(frame->owner_scope->container, frame->service))
        return (lookup_result){.frame = frame};
    void *instance = tide_scope_cached(frame->owner_scope, frame->service);
    if (!instance)
        fail_as_circular(frame->request, frame->parent, frame->service);
    return (lookup_result){.instance = instance};
}

/* It is not inlined, so that it takes no registers from the fast path. */
__attribute__((noinline)) static lookup_result lookup_with_checks(tide_request *request, tide_frame *parent,
                                                                  tide_scope *scope, tide_service *service)
{
    tide_container *container = scope->container;
    if (container->phase != TIDE_CONTAINER_OPEN && check_phase(request, container, service) != TIDE_OK)
        return (lookup_result){0};
    void *instance = tide_scope_find(scope, service);
    if (instance)
        return (lookup_result){.instance = instance};

    bool is_decorated_alias = service->kind == TIDE_KIND_ALIAS && service->binding->decorators;
    tide_lifetime lifetime =
        is_decorated_alias ? tide_service_lifetime(container, service) : service->lifetime;
    tide_scope *owner_scope = scope->owner_scopes[lifetime];
    assert(owner_scope->lifetime <= lifetime && owner_scope->lifetime <= scope->lifetime);
    if (check(request, parent, owner_scope, service, lifetime) != TIDE_OK)
        return (lookup_result){0};
    tide_frame *frame = push(request, parent, owner_scope, service);
    if (!frame)
        return (lookup_result){0};

    if (lifetime == TIDE_TRANSIENT) {
        frame->cached = NULL;
        frame->holder = parent && parent->owner_scope == owner_scope ? parent->holder : NULL;
    } else if (owner_scope->lifetime == TIDE_SINGLETON) {
        return lock_singleton(frame);
    } else if (!tide_scope_reserve(owner_scope, service)) {
        tide_request_no_memory(request);
        return (lookup_result){0};
    }
    return (lookup_result){.frame = frame};
}

/* The fast path, for an instance that exists or a scoped service. The build has already done their checks. */
static inline lookup_result lookup(tide_request *request, tide_frame *parent, tide_scope *scope,
                                   tide_service *service)
{
    if (scope == request->fast_path_scope && service->kind < TIDE_KIND_ALIAS) {
        assert(scope->container->phase == TIDE_CONTAINER_OPEN && scope->lifetime == TIDE_SCOPED);
        void *instance = tide_scope_cached(scope->owner_scopes[service->lifetime], service);
        if (instance)
            return (lookup_result){.instance = instance};
        if (service->lifetime == TIDE_SCOPED && service->slot < scope->slot_count)
            return (lookup_result){.frame = push(request, parent, scope, service)};
    }
    return lookup_with_checks(request, parent, scope, service);
}

/* `instance` is NULL after a failure. Returns the frame below. */
static inline tide_frame *pop(const tide_frame *frame, void *instance)
{
    tide_scope *owner_scope = frame->owner_scope;
    if (!frame->cached)
        return frame->parent;
    assert(owner_scope->lifetime == TIDE_SINGLETON || frame->service->slot < owner_scope->slot_count);
    if (!instance && owner_scope->lifetime != TIDE_SCOPED)
        tide_scope_discard(owner_scope, frame->service);
    if (owner_scope->lifetime == TIDE_SINGLETON)
        tide_singleton_unlock(owner_scope->container, frame->service, instance);
    else
        owner_scope->slots[frame->service->slot] = instance;
    return frame->parent;
}

static void *unwind(const tide_request *request, const tide_frame *top)
{
    while (top != request->outer)
        top = pop(top, NULL);
    return NULL;
}

/* Resolves the frame's next need, or pushes a frame to build it. Returns the top frame, or NULL on
 * failure. */
static inline tide_frame *advance(tide_request *request, tide_frame *top)
{
    const tide_need *need = &top->service->needs[top->ready];
    const tide_binding *binding = tide_need_binding(need);
    lookup_result next = {0};
    if (!need->optional || !tide_service_is_absent(top->owner_scope, binding->active)) {
        if (binding->active)
            next = lookup(request, top, top->owner_scope, binding->active);
        else
            tide_request_fail(request, top, binding->name, TIDE_NOT_FOUND, "service.missing",
                              "%s is not registered", binding->name);
        if (!next.instance)
            return next.frame;
    }
    top->arguments[top->ready++] = (tide_argument){.instance = next.instance};
    return top;
}

static inline void *run(tide_request *request, tide_scope *scope, tide_service *service)
{
    lookup_result first = lookup(request, request->outer, scope, service);
    for (tide_frame *top = first.frame; top;) {
        while (top->ready < top->service->need_count) {
            tide_frame *next = advance(request, top);
            if (!next)
                return unwind(request, top);
            top = next;
        }
        void *instance = tide_frame_construct(top);
        if (!instance)
            return unwind(request, top);
        top = pop(top, instance);
        if (top == request->outer)
            return instance;
        top->arguments[top->ready++] = (tide_argument){.instance = instance};
    }
    return first.instance;
}

void *tide_resolve(tide_scope *scope, tide_service *service, tide_error *error, tide_status *failure)
{
    tide_arena scratch = {0};
    tide_request request; /* not zeroed: its error is large, and is written only on a failure */
    request.running = &tide_running_frame;
    request.outer = *request.running;
    request.nesting = request.outer ? request.outer->request->nesting + 1 : 0;
    request.frames = &scratch;
    request.fast_path_scope = NULL;
    if (scope->lifetime == TIDE_SCOPED) {
        request.frames = &scope->arena;
        if (!request.outer && !scope->is_ending && scope->container->is_acyclic)
            request.fast_path_scope = scope;
    }

    void *instance = NULL;
    if (request.nesting < MAX_NESTING)
        instance = run(&request, scope, service);
    else
        tide_request_fail(&request, request.outer, service->binding->name, TIDE_INVALID, "service.depth",
                          "constructors ask for one another %d deep; list these services in .needs",
                          MAX_NESTING);
    assert(*request.running == request.outer);
    assert(instance || request.status != TIDE_OK);
    if (scratch.chunks)
        tide_arena_free(&scratch);
    return instance ? instance : tide_request_report(&request, error, failure);
}
