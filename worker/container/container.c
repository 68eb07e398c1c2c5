/* A container's life: its options, the phases of registration and its end. */
#include "base/diagnostics.h"
#include "container/request.h"

#include <stdlib.h>

void *tide_container_alloc(tide_container *container, size_t size)
{
    void *memory = tide_arena_alloc(&container->arena, size);
    if (!memory)
        container->out_of_memory = true;
    return memory;
}

static const char *keep_text(tide_container *container, const char *text)
{
    char *copy = text ? tide_container_alloc(container, strlen(text) + 1) : NULL;
    return copy ? memcpy(copy, text, strlen(text) + 1) : NULL;
}

tide_status tide_container_report(tide_container *container, tide_severity severity, tide_location location,
                                  const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (!container->is_built) {
        tide_diagnostics_vadd(container->diagnostics, severity, location, format, arguments);
    } else if (container->report_late) {
        tide_error late;
        tide_error_vset(&late, NULL, format, arguments);
        container->report_late(&(tide_diagnostic){severity, location, late.message},
                               container->report_late_data);
    }
    va_end(arguments);
    return severity == TIDE_SEVERITY_ERROR ? TIDE_INVALID : TIDE_OK;
}

tide_status tide_container_check_open(tide_container *container, const tide_token *what,
                                      tide_location location)
{
    if (!tide_token_is_set(what))
        return tide_container_report(container, TIDE_SEVERITY_ERROR, location,
                                     "a registration has no token; name a type, a string or an address");
    const tide_frame *frame = tide_running_frame;
    const char *when = NULL;
    if (container->is_built)
        when = "after the container was built";
    else if (frame && frame->owner_scope->container == container)
        when = "inside a service's constructor";
    else if (container->phase == TIDE_CONTAINER_CONSTRUCTING)
        when = "while the provider is constructed";
    else
        return TIDE_OK;

    tide_name_buffer buffer;
    const char *name = tide_token_describe(what, &buffer);
    if (container->provider && !container->is_built)
        return tide_container_report(container, TIDE_SEVERITY_ERROR, location,
                                     "provider \"%s\" registers %s %s; do that in on_register or on_boot",
                                     container->provider, name, when);
    return tide_container_report(container, TIDE_SEVERITY_ERROR, location,
                                 "%s is registered %s; do that in on_register or on_boot", name, when);
}

void tide_container_enter(tide_container *container, const char *provider, tide_container_phase phase)
{
    if (!container || container->is_built)
        return;
    container->provider = keep_text(container, provider);
    container->phase = container->provider ? phase : TIDE_CONTAINER_OPEN;
}

void tide_container_on_late(tide_container *container, void (*report)(const tide_diagnostic *, void *data),
                            void *data)
{
    if (!container)
        return;
    container->report_late = report;
    container->report_late_data = data;
}

tide_status tide_container_configure(tide_container *container, const tide_container_options *options)
{
    if (!container)
        return TIDE_NO_MEMORY;
    if (container->is_built)
        return tide_container_report(container, TIDE_SEVERITY_ERROR, TIDE_NOWHERE,
                                     "the container's options cannot change after it was built");
    tide_container_options copy;
    tide_error error;
    if (tide_options_copy(&copy, sizeof copy, options, &error) != TIDE_OK)
        return tide_container_report(container, TIDE_SEVERITY_ERROR, TIDE_NOWHERE, "the container: %s",
                                     error.message);
    container->checks_scopes = !copy.skip_scope_check;
    container->checks_graph = !copy.skip_graph_check;
    if (!copy.environment)
        return TIDE_OK;
    container->environment = keep_text(container, copy.environment);
    return container->environment ? TIDE_OK : TIDE_NO_MEMORY;
}

tide_container *tide_container_create(const tide_container_options *options)
{
    tide_container *container = calloc(1, sizeof *container);
    if (!container)
        return NULL;
    pthread_mutex_init(&container->lock, NULL);
    pthread_cond_init(&container->singleton_unlocked, NULL);
    container->diagnostics = tide_diagnostics_create();
    container->root = tide_scope_create(container, TIDE_SINGLETON, NULL);
    if (!container->diagnostics || !container->root) {
        tide_container_destroy(container);
        return NULL;
    }
    tide_container_configure(container, options);
    return container;
}

tide_scope *tide_container_scope(tide_container *container)
{
    return container->root;
}

void tide_container_destroy(tide_container *container)
{
    if (!container)
        return;
    tide_scope_destroy(container->root);
    for (size_t i = 0; i < TIDE_SCOPE_POOL_SIZE; i++)
        tide_scope_destroy(container->scope_pool[i].scope);
    tide_diagnostics_destroy(container->diagnostics);
    free((void *)container->services.items);
    tide_index_free(&container->bindings);
    tide_arena_free(&container->arena);
    pthread_cond_destroy(&container->singleton_unlocked);
    pthread_mutex_destroy(&container->lock);
    free(container);
}
