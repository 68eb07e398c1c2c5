/* Adding, replacing, removing and decorating registrations. */
#include "base/text.h"
#include "container/registry.h"

static const char *const kind_names[] = {
    [TIDE_KIND_VALUE] = ".value", [TIDE_KIND_FACTORY] = ".create",    [TIDE_KIND_CLASS] = ".size",
    [TIDE_KIND_ALIAS] = ".alias", [TIDE_KIND_SUPPLIED] = ".supplied",
};

/* NULL stands for all environments. */
static bool applies(const tide_container *container, const char *environments)
{
    return !environments || tide_text_lists(environments, container->environment);
}

/* Returns false if the options name none. */
static bool choose_kind(tide_container *container, tide_service *service)
{
    const tide_service_options *options = &service->options;
    const bool named[] = {
        [TIDE_KIND_VALUE] = options->value != NULL,
        [TIDE_KIND_FACTORY] = options->create != NULL,
        [TIDE_KIND_CLASS] = options->size > 0 || options->init,
        [TIDE_KIND_ALIAS] = tide_token_is_set(options->alias),
        [TIDE_KIND_SUPPLIED] = options->supplied,
    };
    bool chosen = false;
    for (size_t kind = 0; kind < TIDE_COUNT_OF(named); kind++) {
        if (named[kind] && chosen)
            tide_container_report(container, TIDE_SEVERITY_WARNING, options->location,
                                  "%s has both %s and %s; %s counts, so remove the other",
                                  service->binding->name, kind_names[service->kind], kind_names[kind],
                                  kind_names[service->kind]);
        else if (named[kind])
            service->kind = (tide_service_kind)kind;
        chosen |= named[kind];
    }
    return chosen;
}

static void choose_lifetime(const tide_container *container, tide_service *service)
{
    tide_service_options *options = &service->options;
    const tide_service *replaced = options->mode == TIDE_SERVICE_REPLACE ? service->binding->active : NULL;
    if (service->kind == TIDE_KIND_VALUE)
        service->lifetime = TIDE_SINGLETON;
    else if (service->kind == TIDE_KIND_ALIAS)
        service->lifetime = TIDE_TRANSIENT;
    else if (service->kind == TIDE_KIND_SUPPLIED)
        service->lifetime = TIDE_SCOPED;
    else
        service->lifetime = replaced ? tide_service_lifetime(container, replaced) : options->lifetime;
    if (replaced && replaced->options.eager && service->lifetime == TIDE_SINGLETON)
        options->eager = true;
}

/* Completes a service from its options. Returns what is wrong with them, or NULL. */
static const char *describe(tide_container *container, tide_service *service)
{
    tide_service_options *options = &service->options;
    if ((unsigned)options->lifetime > TIDE_TRANSIENT || (unsigned)options->mode > TIDE_SERVICE_REPLACE)
        return "has an unknown .lifetime or .mode";
    if (options->mode == TIDE_SERVICE_REPLACE && !service->binding->active)
        return "cannot be replaced, since it is not registered yet; add it instead";
    if (!choose_kind(container, service))
        return "cannot be provided; give it .size, .create, .alias, or a .value that is not NULL";
    choose_lifetime(container, service);
    if (options->eager && service->lifetime != TIDE_SINGLETON)
        return "is .eager, which only a singleton can be";
    if (service->kind != TIDE_KIND_FACTORY && service->kind != TIDE_KIND_CLASS) {
        options->needs = NULL;
        options->destroy = NULL;
        return NULL;
    }
    if (service->kind == TIDE_KIND_CLASS && options->size == 0)
        return "has .init but no .size; add .size = sizeof(...)";
    if (options->size > SIZE_MAX / 4)
        return "has a .size that cannot be allocated";
    for (const tide_need *need = options->needs; need && tide_token_is_set(&need->token); need++)
        if (need->injected &&
            (options->size < sizeof(void *) || need->offset > options->size - sizeof(void *)))
            return "has a TIDE_INTO outside its .size; only a class can have needs stored in it";
    return NULL;
}

/* Reports, for the `check` command, that a registration is no longer the active one. */
static void report_override(tide_container *container, const tide_service *previous, const char *verb,
                            tide_location location)
{
    const char *name = previous->binding->name;
    tide_location first = previous->options.location;
    if (atomic_load(&previous->shared))
        tide_container_report(container, TIDE_SEVERITY_WARNING, location,
                              "this %s %s, which is already in use; whoever got it keeps the earlier one",
                              verb, name);
    if (!container->provider ||
        tide_bytes_equal(tide_text(container->provider), tide_text(previous->provider)))
        return;
    if (!previous->provider)
        tide_container_report(container, TIDE_SEVERITY_NOTICE, location, "provider \"%s\" %s %s",
                              container->provider, verb, name);
    else
        tide_container_report(container, TIDE_SEVERITY_NOTICE, location,
                              "provider \"%s\" %s %s, which provider \"%s\" registered at %s:%d",
                              container->provider, verb, name, previous->provider,
                              first.file ? first.file : "?", first.line);
}

static void install(tide_container *container, tide_service *service)
{
    tide_service *previous = service->binding->active;
    service->binding->active = service;
    service->older = previous;
    if (!previous)
        return;
    if (service->options.mode == TIDE_SERVICE_REPLACE) {
        previous->removed = true;
        service->older = previous->older;
    }
    report_override(container, previous, "overrides", service->options.location);
}

tide_status tide_container_add(tide_container *container, const tide_service_options *options)
{
    if (!container)
        return TIDE_NO_MEMORY;
    tide_service draft = {0};
    tide_error error;
    if (tide_options_copy(&draft.options, sizeof draft.options, options, &error) != TIDE_OK)
        return tide_container_report(container, TIDE_SEVERITY_ERROR, TIDE_NOWHERE, "a service: %s",
                                     error.message);
    tide_status status = tide_container_check_open(container, draft.options.token, draft.options.location);
    if (status != TIDE_OK || !applies(container, draft.options.environment))
        return status;

    draft.binding = tide_binding_intern(container, draft.options.token);
    if (!draft.binding)
        return TIDE_NO_MEMORY;
    const char *problem = describe(container, &draft);
    if (problem)
        return tide_container_report(container, TIDE_SEVERITY_ERROR, draft.options.location, "%s %s",
                                     draft.binding->name, problem);
    if (draft.options.mode == TIDE_SERVICE_TRY_ADD && draft.binding->active)
        return TIDE_OK;

    tide_need target[2] = {0};
    if (draft.kind == TIDE_KIND_ALIAS) {
        target[0].token = *draft.options.alias;
        draft.options.needs = target;
    }
    tide_service *service = tide_service_create(container, &draft);
    if (!service)
        return TIDE_NO_MEMORY;
    install(container, service);
    return TIDE_OK;
}

tide_status tide_container_add_aliases(tide_container *container, const tide_token *target,
                                       const tide_need *aliases, tide_location location)
{
    tide_status result = TIDE_OK;
    for (; aliases && tide_token_is_set(&aliases->token); aliases++) {
        tide_status status =
            tide_container_add(container, TIDE_OPTIONS(tide_service_options, .location = location,
                                                       .token = &aliases->token, .alias = target));
        if (status != TIDE_OK)
            result = status;
    }
    return result;
}

tide_status tide_container_remove(tide_container *container, const tide_token *token, const char *environment,
                                  tide_location location)
{
    if (!container)
        return TIDE_NO_MEMORY;
    tide_status status = tide_container_check_open(container, token, location);
    if (status != TIDE_OK || !applies(container, environment))
        return status;
    tide_binding *binding = tide_binding_find(container, token);
    if (!binding || !binding->active)
        return TIDE_OK;
    report_override(container, binding->active, "removes", location);
    for (; binding->active; binding->active = binding->active->older)
        binding->active->removed = true;
    return TIDE_OK;
}

/* What is wrong with decorating `binding` in this way, or NULL. */
static const char *find_decorator_problem(const tide_binding *binding, const tide_decorator_options *options)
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
    if (status != TIDE_OK || !applies(container, copy.environment))
        return status;

    tide_binding *binding = tide_binding_intern(container, copy.token);
    if (!binding)
        return TIDE_NO_MEMORY;
    const char *problem = find_decorator_problem(binding, &copy);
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
