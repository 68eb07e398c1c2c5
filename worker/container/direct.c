/* The short way to what most messages build: a scoped class whose needs exist already. It has no stack of
 * frames to keep, and leaves every other case, and the lack of memory, to a request. */
#include "container/request.h"

enum {
    MOST_NEEDS = 16
};

/* A need that is missing, transient or an alias takes more than a look into its slot. */
static bool is_direct(const tide_service *service)
{
    if (service->kind != TIDE_KIND_CLASS || service->lifetime != TIDE_SCOPED ||
        service->binding->decorators || service->need_count > MOST_NEEDS)
        return false;
    for (size_t i = 0; i < service->need_count; i++) {
        const tide_service *needed = tide_need_service(&service->needs[i]);
        if (!needed || needed->lifetime == TIDE_TRANSIENT)
            return false;
    }
    return true;
}

void tide_services_find_direct(tide_container *container)
{
    for (size_t i = 0; i < container->services.count; i++)
        container->services.items[i]->is_direct = is_direct(container->services.items[i]);
}

/* Whether the instance is yet to be built, here and now. A constructor that asks may be closing a cycle. */
static bool is_routine(const tide_scope *scope, const tide_service *service)
{
    return scope->lifetime == TIDE_SCOPED && !scope->is_ending && service->slot < scope->slot_count &&
           !scope->slots[service->slot] && !tide_running_frame;
}

/* False if a need has yet to be built. */
static bool find_needs(const tide_scope *scope, const tide_service *service, tide_argument *arguments)
{
    for (size_t i = 0, count = service->need_count; i < count; i++) {
        const tide_service *needed = tide_need_service(&service->needs[i]);
        arguments[i] =
            (tide_argument){tide_scope_cached(scope->owner_scopes[needed->lifetime], needed), false};
        if (!arguments[i].instance)
            return false;
    }
    return true;
}

void *tide_resolve_directly(tide_scope *scope, tide_service *service, tide_error *error, tide_status *failure)
{
    union {
        tide_frame frame;
        unsigned char room[sizeof(tide_frame) + MOST_NEEDS * sizeof(tide_argument)];
    } only;
    tide_scope_record *record = NULL;
    /* gcc would take what follows so many checks for rare, and make it small rather than fast. */
    if (__builtin_expect(is_routine(scope, service) && find_needs(scope, service, only.frame.arguments), 1))
        record = tide_scope_record_create(scope, service->options.size);
    if (!record)
        return tide_resolve_by_request(scope, service, error, failure);

    tide_class_inject(service, only.frame.arguments, record->bytes);
    if (service->options.init) {
        tide_request request;
        tide_request_begin(&request);
        tide_frame_begin(&only.frame, &request, NULL, scope, service);
        if (!tide_frame_initialize(&only.frame, record)) {
            scope->slots[service->slot] = NULL; /* it may have put itself there */
            return tide_request_report(&request, error, failure);
        }
    }
    *record = (tide_scope_record){
        .instance = record->bytes, .destroy = service->options.destroy, .cached = service};
    tide_scope_record_keep(scope, record);
    scope->slots[service->slot] = record->bytes;
    return record->bytes;
}
