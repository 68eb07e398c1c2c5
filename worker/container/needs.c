/* Lists of needs, kept by the container and tied to their bindings. */
#include "container/registry.h"

#include <assert.h>

size_t tide_needs_count(const tide_need *needs)
{
    size_t count = 0;
    while (needs && tide_token_is_set(&needs[count].token))
        count++;
    return count;
}

const tide_need *tide_container_keep_needs(tide_container *container, const tide_need *needs)
{
    if (!container || !needs)
        return NULL;
    if (container->is_built) {
        tide_container_check_open(container, &(tide_token){.name = "a list of needs"}, TIDE_NOWHERE);
        return NULL;
    }
    size_t count = tide_needs_count(needs);
    tide_need *kept = tide_container_alloc(container, (count + 1) * sizeof *kept);
    for (size_t i = 0; kept && i < count; i++) {
        const tide_binding *binding = tide_binding_intern(container, &needs[i].token);
        if (!binding)
            return NULL;
        kept[i] = needs[i];
        kept[i].token = binding->token;
        kept[i].resolved = binding;
    }
    return kept;
}

bool tide_service_gather_needs(tide_container *container, tide_service *service)
{
    size_t count = service->own_need_count;
    for (const tide_decorator *decorator = service->binding->decorators; decorator;
         decorator = decorator->next)
        count += decorator->need_count;
    if (count == service->need_count)
        return true;

    tide_need *needs = tide_container_alloc(container, count * sizeof *needs);
    if (!needs)
        return false;
    tide_need *next = needs;
    for (size_t i = 0; i < service->own_need_count; i++)
        *next++ = service->needs[i];
    for (const tide_decorator *decorator = service->binding->decorators; decorator;
         decorator = decorator->next)
        for (size_t i = 0; i < decorator->need_count; i++)
            *next++ = decorator->options.needs[i];
    service->needs = needs;
    service->need_count = count;
    return true;
}

tide_service *tide_service_create(tide_container *container, const tide_service *description)
{
    assert(!container->is_built);
    tide_service *service = tide_container_alloc(container, sizeof *service);
    if (!service)
        return NULL;
    *service = *description;
    service->options.token = &service->binding->token;
    service->options.alias = NULL;
    service->options.environment = NULL;
    service->options.needs = tide_container_keep_needs(container, description->options.needs);
    service->needs = service->options.needs;
    service->own_need_count = service->need_count = tide_needs_count(service->needs);
    service->provider = container->provider;
    service->index = container->services.count;
    if ((description->options.needs && !service->needs) || !tide_service_gather_needs(container, service))
        return NULL;
    if (!tide_array_push(&container->services, service)) {
        container->out_of_memory = true;
        return NULL;
    }
    if (service->lifetime != TIDE_SINGLETON)
        service->slot = container->slot_count++;
    return service;
}

const tide_need *tide_container_add_root(tide_container *container, const char *name, tide_lifetime lifetime,
                                         const tide_need *needs, tide_location location)
{
    if (!container)
        return NULL;
    if (container->is_built) {
        tide_container_check_open(container, &(tide_token){.name = name}, location);
        return NULL;
    }
    /* The address makes the token unique, so no request can name it. */
    const void *address = tide_container_alloc(container, 1);
    tide_binding *binding =
        address ? tide_binding_intern(container, &(tide_token){.name = name, .address = address}) : NULL;
    if (!binding)
        return NULL;
    binding->active = tide_service_create(container, &(tide_service){
                                                         .kind = TIDE_KIND_ROOT,
                                                         .lifetime = lifetime,
                                                         .binding = binding,
                                                         .options = {.location = location, .needs = needs},
                                                     });
    return binding->active ? binding->active->needs : NULL;
}
