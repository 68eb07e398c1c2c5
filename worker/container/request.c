/* Building a service and its needs, bottom up, without recursion. */
#include "container/request.h"

#include "container/messages.h"

enum {
    /* Only undeclared requests from inside constructors nest, at up to 3 KiB of stack each. */
    MAX_NESTING = 200
};

_Thread_local tide_frame *tide_running_frame;

bool tide_service_is_absent(const tide_scope *scope, const tide_service *service)
{
    if (!service)
        return true;
    const tide_service *origin = tide_service_origin(scope->container, service);
    return origin && origin->way == TIDE_WAY_SUPPLIED && !tide_scope_find(scope, origin);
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

/* Whether `home` may build the service now. */
static tide_status check(tide_request *request, const tide_frame *parent, const tide_scope *home,
                         const tide_service *service, tide_lifetime lifetime)
{
    const tide_container *container = home->container;
    const char *name = service->binding->name;
    if (lifetime > home->lifetime && lifetime != TIDE_TRANSIENT && container->checks_scopes)
        return tide_request_fail(request, parent, name, TIDE_INVALID, "service.lifetime",
                                 "%s is %s, so %s cannot have it; ask a context or a scope of your own", name,
                                 tide_lifetime_name(lifetime),
                                 home->lifetime == TIDE_SINGLETON ? "a singleton or the container itself"
                                                                  : "a per-thread service");
    if (service->way == TIDE_WAY_SUPPLIED)
        return tide_request_fail(request, parent, name, TIDE_NOT_FOUND, "service.missing",
                                 "%s was not supplied; call tide_put first", name);
    if (home->is_ending)
        return tide_request_fail(request, parent, name, TIDE_INVALID, "service.ended",
                                 "%s cannot be built while its scope ends; make it a need", name);

    /* Declared needs alone form no cycle in a graph that the build has checked. */
    if (container->is_acyclic && !request->outer)
        return TIDE_OK;
    for (const tide_frame *frame = parent; frame; frame = frame->parent)
        if (frame->service == service && frame->home == home)
            return fail_as_circular(request, parent, service);
    return TIDE_OK;
}

/* What asking for a service leads to: its instance, or a frame that will make it. Neither is a failure. */
typedef struct answer {
    void *instance;
    tide_frame *frame;
} answer;

static inline tide_frame *push(tide_request *request, tide_frame *parent, tide_scope *home,
                               tide_service *service)
{
    tide_frame *frame =
        tide_arena_take(request->frames, sizeof *frame + service->need_count * sizeof(tide_argument));
    if (!frame) {
        tide_request_no_memory(request);
        return NULL;
    }
    tide_frame_begin(frame, request, parent, home, service);
    return frame;
}

static answer claim(tide_frame *frame)
{
    tide_claim_result result = tide_claim_service(frame->home->container, frame->service);
    if (result == TIDE_CLAIM_WON)
        return (answer){.frame = frame};
    if (result == TIDE_CLAIM_BUILT)
        return (answer){.instance = tide_scope_cached(frame->home, frame->service)};
    fail_as_circular(frame->request, frame->parent, frame->service);
    return (answer){0};
}

/* Not inlined, so that it takes no registers from the usual case. */
__attribute__((noinline)) static answer ask_with_checks(tide_request *request, tide_frame *parent,
                                                        tide_scope *scope, tide_service *service)
{
    tide_container *container = scope->container;
    if (container->phase != TIDE_CONTAINER_OPEN && check_phase(request, container, service) != TIDE_OK)
        return (answer){0};
    void *instance = tide_scope_find(scope, service);
    if (instance)
        return (answer){.instance = instance};

    bool is_decorated_alias = service->way == TIDE_WAY_ALIAS && service->binding->decorators;
    tide_lifetime lifetime =
        is_decorated_alias ? tide_service_lifetime(container, service) : service->lifetime;
    tide_scope *home = scope->homes[lifetime];
    if (check(request, parent, home, service, lifetime) != TIDE_OK)
        return (answer){0};
    tide_frame *frame = push(request, parent, home, service);
    if (!frame)
        return (answer){0};

    if (lifetime == TIDE_TRANSIENT) {
        frame->cached = NULL;
        frame->holder = parent && parent->home == home ? parent->holder : NULL;
    } else if (home->lifetime == TIDE_SINGLETON) {
        return claim(frame);
    } else if (!tide_scope_reserve(home, service)) {
        tide_request_no_memory(request);
        return (answer){0};
    }
    return (answer){.frame = frame};
}

/* The build has done the checks for what each message asks: a scoped service, or one that exists. */
static inline answer ask(tide_request *request, tide_frame *parent, tide_scope *scope, tide_service *service)
{
    if (scope == request->routine_scope && service->way < TIDE_WAY_ALIAS) {
        void *instance = tide_scope_cached(scope->homes[service->lifetime], service);
        if (instance)
            return (answer){.instance = instance};
        if (service->lifetime == TIDE_SCOPED && service->slot < scope->slot_count)
            return (answer){.frame = push(request, parent, scope, service)};
    }
    return ask_with_checks(request, parent, scope, service);
}

/* `instance` is NULL after a failure. Returns the frame below. */
static inline tide_frame *leave(const tide_frame *frame, void *instance)
{
    tide_scope *home = frame->home;
    if (!frame->cached)
        return frame->parent;
    if (!instance && home->lifetime != TIDE_SCOPED)
        tide_scope_discard(home, frame->service);
    if (home->lifetime == TIDE_SINGLETON)
        tide_claim_release(home->container, frame->service, instance);
    else
        home->slots[frame->service->slot] = instance;
    return frame->parent;
}

static void *abandon(const tide_request *request, const tide_frame *top)
{
    while (top != request->outer)
        top = leave(top, NULL);
    return NULL;
}

/* Hands the frame its next need, or starts to build that. Returns the new top frame; NULL is a failure. */
static inline tide_frame *advance(tide_request *request, tide_frame *top)
{
    const tide_need *need = &top->service->needs[top->ready];
    const tide_binding *binding = tide_need_binding(need);
    answer next = {0};
    if (!need->optional || !tide_service_is_absent(top->home, binding->winner)) {
        if (binding->winner)
            next = ask(request, top, top->home, binding->winner);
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
    answer first = ask(request, request->outer, scope, service);
    for (tide_frame *top = first.frame; top;) {
        while (top->ready < top->service->need_count) {
            tide_frame *next = advance(request, top);
            if (!next)
                return abandon(request, top);
            top = next;
        }
        void *instance = tide_frame_construct(top);
        if (!instance)
            return abandon(request, top);
        top = leave(top, instance);
        if (top == request->outer)
            return instance;
        top->arguments[top->ready++] = (tide_argument){.instance = instance};
    }
    return first.instance;
}

static void *fail_as_too_deep(tide_request *request, const tide_service *service)
{
    tide_request_fail(request, request->outer, service->binding->name, TIDE_INVALID, "service.depth",
                      "constructors ask for one another %d deep; list these services in .needs", MAX_NESTING);
    return NULL;
}

void *tide_resolve_by_request(tide_scope *scope, tide_service *service, tide_error *error,
                              tide_status *failure)
{
    tide_arena scratch = {0};
    tide_request request;
    tide_request_begin(&request);
    request.frames = &scratch;
    request.routine_scope = NULL;
    if (scope->lifetime == TIDE_SCOPED) {
        request.frames = &scope->arena;
        if (!request.outer && !scope->is_ending && scope->container->is_acyclic)
            request.routine_scope = scope;
    }

    void *instance =
        request.nesting < MAX_NESTING ? run(&request, scope, service) : fail_as_too_deep(&request, service);
    if (scratch.chunks)
        tide_arena_free(&scratch);
    return instance ? instance : tide_request_give_up(&request, error, failure);
}
