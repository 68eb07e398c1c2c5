/* Collects what providers register. The boot checks it once they have all finished. */
#include "app/registrations.h"

#include "app/schemes.h"
#include "base/error.h"
#include "config/lifecycle.h"
#include "container/host.h"

#include <assert.h>
#include <stdlib.h>

struct tide_registry {
    tide_registrations lists;
    const char *_Atomic hook_owner; /* the provider whose start-up hook is running; any thread reads it */
};

const size_t tide_registry_size = sizeof(struct tide_registry);

void tide_registry_destroy(struct tide_registry *self)
{
    free(self->lists.consumers.items);
    free(self->lists.routes.items);
    free(self->lists.middleware.items);
    free(self->lists.error_handlers.items);
    free(self->lists.hooks.items);
    free(self->lists.connectors.items);
    free(self->lists.commands.items);
}

static tide_registrations *lists_of(const tide_app *app)
{
    return &tide_app_parts(app)->registry->lists;
}

const tide_registrations *tide_app_registrations(const tide_app *app)
{
    return lists_of(app);
}

const tide_consumer_options *tide_registered_consumer(const tide_app *app, const char *name)
{
    for (size_t i = 0; i < lists_of(app)->consumers.count; i++)
        if (strcmp(lists_of(app)->consumers.items[i].name, name) == 0)
            return &lists_of(app)->consumers.items[i];
    return NULL;
}

void tide_app_fire(tide_app *app, size_t hook)
{
    struct tide_registry *self = tide_app_parts(app)->registry;
    assert(hook >= TIDE_APP_HOOK(on_preparing_blueprint) && hook <= TIDE_APP_HOOK(on_stop));
    for (size_t i = 0; i < self->lists.hooks.count; i++) {
        tide_owned_hooks owned = self->lists.hooks.items[i]; /* a listener may add more */
        tide_app_hook *listener;
        memcpy(&listener, (const char *)&owned.hooks + hook, sizeof listener);
        self->hook_owner = hook <= TIDE_APP_HOOK(on_start) ? owned.provider : NULL;
        if (listener)
            listener(app, owned.hooks.data);
    }
    self->hook_owner = NULL;
}

static bool may_register(tide_app *app, const char *what, tide_location location)
{
    const tide_boot_info *boot = tide_app_boot_info(app);
    const char *owner = tide_app_parts(app)->registry->hook_owner;
    if (boot->phase == TIDE_BOOT_PHASE_CONSTRUCTING)
        tide_app_report_from(app, location,
                             "provider \"%s\" adds %s while it is constructed; do that in on_register",
                             boot->provider->name, what);
    else if (boot->phase == TIDE_BOOT_PHASE_FROZEN)
        tide_app_report_from(app, location,
                             "%s \"%s\" adds %s after the boot; do that in on_register or on_boot",
                             owner ? "provider" : "app", owner ? owner : tide_app_name(app), what);
    return boot->phase != TIDE_BOOT_PHASE_CONSTRUCTING && boot->phase != TIDE_BOOT_PHASE_FROZEN;
}

bool tide_app_accept(tide_app *app, const char *what, void *copy, size_t size, const void *options)
{
    tide_error error;
    tide_status status = tide_options_copy(copy, size, options, &error);
    tide_location location;
    memcpy(&location, (const char *)copy + sizeof(size_t), sizeof location);
    if (!may_register(app, what, location))
        return false;
    if (status != TIDE_OK)
        tide_app_report_from(app, location, "cannot add %s: %s", what, error.message);
    return status == TIDE_OK;
}

static bool is_blank(const char *text)
{
    return !text || !text[0];
}

/* Returns `holds`. */
static bool require(tide_app *app, bool holds, tide_location location, const char *message)
{
    if (!holds)
        tide_app_report_from(app, location, "%s", message);
    return holds;
}

static const tide_need *add_needs(tide_app *app, const tide_need *needs, tide_location location,
                                  const char *root)
{
    if (!tide_app_allocated(app, root != NULL))
        return NULL;
    return tide_container_add_root(tide_app_container(app), root, TIDE_SCOPED, needs, location);
}

void tide_add_consumer_with(tide_app *app, const tide_consumer_options *options)
{
    tide_consumer_options consumer;
    if (!tide_app_accept(app, "a consumer", &consumer, sizeof consumer, options) ||
        !require(
            app, !is_blank(consumer.name) && !strchr(consumer.name, '.'), consumer.location,
            "a consumer needs a name without a dot; its source, under `consumers.NAME.source`, may have one"))
        return;
    const tide_consumer_options *other = tide_registered_consumer(app, consumer.name);
    if (other) {
        tide_app_report_from(app, consumer.location,
                             "consumer \"%s\" was added already, at %s:%d; rename one", consumer.name,
                             other->location.file ? other->location.file : "?", other->location.line);
        return;
    }
    consumer.route_by = tide_app_strdup(app, consumer.route_by);
    consumer.needs =
        add_needs(app, consumer.needs, consumer.location,
                  tide_arena_format(tide_app_essentials(app)->arena, "consumer \"%s\"", consumer.name));
    if ((consumer.name = tide_app_strdup(app, consumer.name)))
        tide_app_allocated(app, tide_array_push(&lists_of(app)->consumers, consumer));
}

void tide_add_route_with(tide_app *app, const tide_route_options *options)
{
    tide_route_options route;
    if (!tide_app_accept(app, "a route", &route, sizeof route, options) ||
        !require(app, route.consumer && route.type && route.handler, route.location,
                 "a route needs a consumer, a type and a `.handler`"))
        return;
    route.needs = add_needs(app, route.needs, route.location,
                            tide_arena_format(tide_app_essentials(app)->arena,
                                              "route \"%s\" of consumer \"%s\"", route.type, route.consumer));
    if ((route.consumer = tide_app_strdup(app, route.consumer)) &&
        (route.type = tide_app_strdup(app, route.type)))
        tide_app_allocated(app, tide_array_push(&lists_of(app)->routes, route));
}

static void store_middleware(tide_app *app, tide_middleware_options middleware)
{
    middleware.consumer = tide_app_strdup(app, middleware.consumer);
    middleware.before = tide_app_strdup(app, middleware.before);
    middleware.after = tide_app_strdup(app, middleware.after);
    if ((middleware.name = tide_app_strdup(app, middleware.name)))
        tide_app_allocated(app, tide_array_push(&lists_of(app)->middleware, middleware));
}

void tide_add_middleware_with(tide_app *app, const tide_middleware_options *options)
{
    tide_middleware_options middleware;
    if (tide_app_accept(app, "middleware", &middleware, sizeof middleware, options) &&
        require(app, !is_blank(middleware.name) && middleware.run, middleware.location,
                "middleware needs a name and a `.run`"))
        store_middleware(app, middleware);
}

/* For calls that carry no location of their own. */
static tide_location provider_location(const tide_app *app)
{
    const tide_provider *provider = tide_app_boot_info(app)->provider;
    return provider ? provider->location : TIDE_NOWHERE;
}

void tide_remove_middleware(tide_app *app, const char *name, const char *consumer)
{
    tide_location location = provider_location(app);
    if (may_register(app, "a removal of middleware", location) &&
        require(app, !is_blank(name), location, "tide_remove_middleware needs a name"))
        store_middleware(app,
                         (tide_middleware_options){.location = location, .name = name, .consumer = consumer});
}

void tide_add_error_handler_with(tide_app *app, const tide_error_handler_options *options)
{
    tide_error_handler_options handler;
    if (!tide_app_accept(app, "an error handler", &handler, sizeof handler, options) ||
        !require(app, handler.run != NULL, handler.location, "an error handler needs a `.run`"))
        return;
    tide_error error;
    if (handler.kind && tide_error_check_selector(handler.kind, &error) != TIDE_OK)
        tide_app_report_from(app, handler.location, "an error handler: %s", error.message);
    handler.consumer = tide_app_strdup(app, handler.consumer);
    if ((handler.kind = tide_app_strdup(app, handler.kind ? handler.kind : "")))
        tide_app_allocated(app, tide_array_push(&lists_of(app)->error_handlers, handler));
}

void tide_add_hooks_with(tide_app *app, const tide_hooks *hooks)
{
    const tide_boot_info *boot = tide_app_boot_info(app);
    tide_owned_hooks owned;
    if (!tide_app_accept(app, "hooks", &owned.hooks, sizeof owned.hooks, hooks) ||
        !require(app, !owned.hooks.on_preparing_blueprint || boot->phase != TIDE_BOOT_PHASE_BOOTING,
                 owned.hooks.location, "on_preparing_blueprint runs before on_boot; add it in on_register"))
        return;
    owned.hooks.consumer = tide_app_strdup(app, owned.hooks.consumer);
    owned.provider = boot->provider ? boot->provider->name : NULL;
    tide_app_allocated(app, tide_array_push(&lists_of(app)->hooks, owned));
}

void tide_add_serializer_with(tide_app *app, const tide_serializer *serializer)
{
    tide_serializer copy;
    tide_error error;
    if (!tide_app_accept(app, "a serializer", &copy, sizeof copy, serializer))
        return;
    tide_status status = tide_serializers_add(tide_app_essentials(app)->serializers, &copy, &error);
    if (tide_app_allocated(app, status != TIDE_NO_MEMORY))
        require(app, status == TIDE_OK, copy.location, error.message);
}

void tide_add_connector(tide_app *app, const tide_connector *connector)
{
    tide_location location = provider_location(app);
    tide_error error;
    if (!may_register(app, "a connector", location))
        return;
    tide_connector *copy = tide_app_alloc(app, 1, sizeof *copy);
    if (!copy ||
        !require(app, tide_options_copy(copy, sizeof *copy, connector, &error) == TIDE_OK, location,
                 error.message) ||
        !require(app,
                 copy->name && copy->schemes && copy->create && copy->destroy && copy->source && copy->sink,
                 location, "a connector needs a name, schemes, `create`, `destroy`, a source and a sink"))
        return;
    /* A built-in source has every slot, also in a copy of its connector that does not declare the size. */
    for (const tide_connector *const *builtin = tide_builtin_connectors; *builtin; builtin++)
        if (copy->source == (*builtin)->source)
            copy->source_size = sizeof(tide_source_ops);
    tide_blueprint_declare_connector(tide_app_blueprint(app), copy);
    tide_app_allocated(app, tide_array_push(&lists_of(app)->connectors, copy));
}

static const tide_flag *copy_flags(tide_app *app, const tide_flag *flags)
{
    size_t count = 0;
    while (flags && flags[count].name)
        count++;
    tide_flag *kept = tide_app_alloc(app, count + 1, sizeof *kept);
    for (size_t i = 0; kept && i < count; i++)
        kept[i] = (tide_flag){tide_app_strdup(app, flags[i].name), tide_app_strdup(app, flags[i].value),
                              tide_app_strdup(app, flags[i].help)};
    return kept;
}

void tide_add_command_with(tide_app *app, const tide_command *command)
{
    tide_command copy;
    if (!tide_app_accept(app, "a command", &copy, sizeof copy, command) ||
        !require(app, !is_blank(copy.name) && copy.name[0] != '-' && copy.run, copy.location,
                 "a command needs a name and a `.run`"))
        return;
    for (size_t i = 0; i < lists_of(app)->commands.count; i++)
        if (strcmp(lists_of(app)->commands.items[i].name, copy.name) == 0)
            tide_app_report_from(app, copy.location, "there is a command \"%s\" already; rename one",
                                 copy.name);
    copy.summary = tide_app_strdup(app, copy.summary);
    copy.operands = tide_app_strdup(app, copy.operands);
    copy.flags = copy_flags(app, copy.flags);
    if ((copy.name = tide_app_strdup(app, copy.name)))
        tide_app_allocated(app, tide_array_push(&lists_of(app)->commands, copy));
}
