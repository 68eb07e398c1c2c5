/* Adding decorators and resolving callbacks. */
#include "container/registry.h"

/* What is wrong with decorating `binding` in this way, or NULL. */
static const char *find_problem(const tide_binding *binding, const tide_decorator_options *options)
{
    if (!options->decorate && !options->resolving)
        return "has no function";
    for (const tide_need *need = options->needs; need && tide_token_is_set(&need->token); need++)
        if (need->injected)
            return "has a TIDE_INTO; get its needs with tide_get or tide_scope_need";
    for (const tide_service *service = binding->active; service; service = service->older)
        if (atomic_load(&service->shared))
            return "comes after the service was built; add it in on_register";
    return NULL;
}

static tide_status attach(tide_container *container, tide_binding *binding, tide_decorator *decorator)
{
    tide_decorator **end = &binding->decorators;
    while (*end)
        end = &(*end)->next;
    *end = decorator;
    for (tide_service *service = binding->active; service; service = service->older) {
        if (!tide_service_gather_needs(container, service)) {
            *end = NULL; /* it must not run without its needs */
            return TIDE_NO_MEMORY;
        }
    }
    return TIDE_OK;
}

tide_status tide_container_decorate(tide_container *container, const tide_decorator_options *options)
{
    if (!container)
        return TIDE_NO_MEMORY;
    tide_decorator_options copy;
    tide_error error;
    if (tide_options_copy(&copy, sizeof copy, options, &error) != TIDE_OK)
        return tide_container_report(container, TIDE_SEVERITY_ERROR, TIDE_NOWHERE, "a decorator: %s",
                                     error.message);
    tide_status status = tide_container_check_open(container, copy.token, copy.location);
    if (status != TIDE_OK || !tide_container_applies(container, copy.environment))
        return status;

    tide_binding *binding = tide_binding_intern(container, copy.token);
    if (!binding)
        return TIDE_NO_MEMORY;
    const char *problem = find_problem(binding, &copy);
    if (problem)
        return tide_container_report(container, TIDE_SEVERITY_ERROR, copy.location, "a %s of %s %s",
                                     copy.resolving ? "resolving callback" : "decorator", binding->name,
                                     problem);

    const tide_need *needs = tide_container_keep_needs(container, copy.needs);
    tide_decorator *decorator = tide_container_alloc(container, sizeof *decorator);
    if (!decorator || (copy.needs && !needs))
        return TIDE_NO_MEMORY;
    copy.token = &binding->token;
    copy.needs = needs;
    copy.environment = NULL;
    *decorator = (tide_decorator){.options = copy, .need_count = tide_needs_count(needs)};
    return attach(container, binding, decorator);
}
