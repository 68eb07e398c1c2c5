/* Following aliases to the service that they stand for. */
#include "container/registry.h"

static bool is_alias(const tide_service *service)
{
    return service && service->kind == TIDE_KIND_ALIAS;
}

tide_service *tide_service_origin(const tide_container *container, const tide_service *service)
{
    for (size_t steps = 0; is_alias(service); steps++) {
        if (service->origin_is_known)
            return service->origin;
        if (steps == container->services.count)
            return NULL;
        service = tide_need_service(service->needs);
    }
    return (tide_service *)service;
}

tide_lifetime tide_service_lifetime(const tide_container *container, const tide_service *service)
{
    const tide_service *origin = tide_service_origin(container, service);
    return origin ? origin->lifetime : TIDE_TRANSIENT;
}

void tide_aliases_resolve(tide_container *container)
{
    for (size_t i = 0; i < container->services.count; i++) {
        tide_service *link = container->services.items[i];
        tide_service *origin = tide_service_origin(container, link);
        for (; is_alias(link) && !link->origin_is_known; link = tide_need_service(link->needs)) {
            link->origin = origin;
            link->origin_is_known = true;
        }
    }
}
