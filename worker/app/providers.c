/* A provider's life in an app: added, constructed, registered, booted and destroyed. */
#include "app/boot.h"
#include "base/text.h"

#include "config/lifecycle.h"
#include "container/host.h"

tide_loaded_provider *tide_providers_find(const tide_app *app, const char *name)
{
    for (size_t i = 0; i < app->providers.count; i++)
        if (strcmp(app->providers.items[i]->description.name, name) == 0)
            return app->providers.items[i];
    return NULL;
}

/* Tells the app and its container whose code runs, and what it may do. */
static void enter(tide_app *app, tide_loaded_provider *provider, tide_boot_phase phase)
{
    app->provider = provider;
    app->phase = phase;
    tide_container_enter(app->container, provider ? provider->description.name : app->name,
                         !provider                               ? TIDE_CONTAINER_OPEN
                         : phase == TIDE_BOOT_PHASE_CONSTRUCTING ? TIDE_CONTAINER_CONSTRUCTING
                         : phase == TIDE_BOOT_PHASE_REGISTERING  ? TIDE_CONTAINER_REGISTERING
                                                                 : TIDE_CONTAINER_OPEN);
}

static bool is_enabled(tide_app *app, const tide_provider *provider)
{
    if (tide_blueprint_has(app->blueprint, "providers.%s.enabled", provider->name))
        return tide_blueprint_bool(app->blueprint, true, "providers.%s.enabled", provider->name);
    return (!provider->environment || tide_text_lists(provider->environment, app->environment)) &&
           (!provider->when || provider->when(app));
}

static void construct(tide_app *app, tide_loaded_provider *provider)
{
    const tide_provider *description = &provider->description;
    enter(app, provider, TIDE_BOOT_PHASE_CONSTRUCTING);
    tide_blueprint_declare_name(app->blueprint, "providers", description->name);
    if (description->option_count > 0) {
        tide_blueprint_declare(app->blueprint, description->options, description->option_count);
        tide_app_hide_secrets(app);
    }
    if (!is_enabled(app, description)) {
        tide_blueprint_ignore(app->blueprint, description->name);
        return;
    }
    if (description->size > 0 && !(provider->state = tide_app_alloc(app, 1, description->size)))
        return;
    tide_error error = {.message = "it gave no reason"};
    tide_status status = description->init ? description->init(provider->state, app, &error) : TIDE_OK;
    provider->loaded = status == TIDE_OK;
    if (!provider->loaded && tide_app_allocated(app, status != TIDE_NO_MEMORY))
        tide_app_report_from(app, description->location, "provider \"%s\" cannot start: %s",
                             description->name, error.message);
}

static void register_one(tide_app *app, tide_loaded_provider *provider)
{
    if (!provider->loaded)
        return;
    enter(app, provider, TIDE_BOOT_PHASE_REGISTERING);
    if (provider->description.hooks) {
        tide_hooks hooks = *provider->description.hooks;
        hooks.data = hooks.data ? hooks.data : provider->state;
        tide_add_hooks_with(app, &hooks);
    }
    if (provider->description.on_register)
        provider->description.on_register(app);
    app->boot_order.items[app->boot_order.count++] = provider;
}

static void register_within_another(tide_app *app, tide_loaded_provider *provider)
{
    tide_loaded_provider *outer = app->provider;
    construct(app, provider);
    register_one(app, provider);
    enter(app, outer, TIDE_BOOT_PHASE_REGISTERING);
}

static bool is_valid(tide_app *app, const tide_provider *provider)
{
    const char *name = provider->name;
    if (!name || !name[0] || strchr(name, '.'))
        tide_app_report_from(app, provider->location, "a provider needs a `.name`, without a dot");
    else if (!provider->on_register && !provider->on_boot)
        tide_app_report_from(app, provider->location,
                             "provider \"%s\" does nothing; give it `.on_register`, `.on_boot` or both",
                             name);
    else if ((unsigned)provider->tier > TIDE_TIER_CORE)
        tide_app_report_from(app, provider->location, "provider \"%s\" has an unknown `.tier`", name);
    else if (app->phase != TIDE_BOOT_PHASE_CREATED && app->phase != TIDE_BOOT_PHASE_REGISTERING)
        tide_app_report_from(app, provider->location,
                             "provider \"%s\" is added when all have registered; add it in on_register",
                             name);
    else
        return true;
    return false;
}

static bool is_new(tide_app *app, const tide_provider *provider)
{
    const tide_loaded_provider *existing = tide_providers_find(app, provider->name);
    if (!existing)
        return true;
    const tide_provider *known = &existing->description;
    if (known->on_register != provider->on_register || known->on_boot != provider->on_boot ||
        known->data != provider->data)
        tide_app_report_from(
            app, provider->location, "another provider, at %s:%d, is named \"%s\" too; rename one",
            known->location.file ? known->location.file : "?", known->location.line, provider->name);
    return false;
}

static const char *const *copy_names(tide_app *app, const char *const *names)
{
    size_t count = 0;
    while (names && names[count])
        count++;
    const char **kept = tide_app_alloc(app, count + 1, sizeof *kept);
    for (size_t i = 0; kept && i < count; i++)
        kept[i] = tide_app_strdup(app, names[i]);
    return kept;
}

static tide_loaded_provider *store_provider(tide_app *app, tide_provider description)
{
    description.name = tide_app_strdup(app, description.name);
    description.environment = tide_app_strdup(app, description.environment);
    description.after = copy_names(app, description.after);
    description.needs = tide_container_keep_needs(app->container, description.needs);
    if (description.hooks) {
        tide_error error;
        tide_hooks *hooks = tide_app_alloc(app, 1, sizeof *hooks);
        if (hooks && tide_options_copy(hooks, sizeof *hooks, description.hooks, &error) != TIDE_OK)
            tide_app_report_from(app, description.location, "a provider's hooks: %s", error.message);
        else if (hooks)
            hooks->consumer = tide_app_strdup(app, hooks->consumer);
        description.hooks = hooks;
    }
    tide_loaded_provider *provider = tide_app_alloc(app, 1, sizeof *provider);
    if (!provider || !description.name ||
        !tide_app_allocated(app, tide_array_reserve(&app->boot_order, app->providers.count + 1) &&
                                     tide_array_push(&app->providers, provider)))
        return NULL;
    provider->description = description;
    return provider;
}

void tide_add_provider(tide_app *app, const tide_provider *provider)
{
    tide_provider description;
    if (!tide_app_accept(app, "a provider", &description, sizeof description, provider) ||
        !is_valid(app, &description) || !is_new(app, &description))
        return;
    tide_loaded_provider *added = store_provider(app, description);
    if (added && app->phase == TIDE_BOOT_PHASE_REGISTERING)
        register_within_another(app, added);
}

void tide_providers_register(tide_app *app)
{
    tide_loaded_provider **order = tide_providers_sort(app);
    if (!order)
        return;
    tide_blueprint_declare_name(app->blueprint, "providers", NULL);
    for (tide_loaded_provider **next = order; *next; next++)
        construct(app, *next);

    for (; *order && (*order)->description.tier != TIDE_TIER_APPLICATION; order++)
        register_one(app, *order);
    enter(app, NULL, TIDE_BOOT_PHASE_REGISTERING);
    for (size_t i = 0; i < app->file_registrations.count; i++)
        app->file_registrations.items[i]->on_register(app);
    for (; *order; order++)
        register_one(app, *order);
    enter(app, NULL, TIDE_BOOT_PHASE_REGISTERING);
    if (app->options.on_register)
        app->options.on_register(app);
}

static bool provide_need(tide_app *app, tide_loaded_provider *provider, size_t index)
{
    const tide_provider *description = &provider->description;
    const tide_need *need = &description->needs[index];
    tide_error error;
    if (need->injected && need->offset + sizeof(void *) > description->size) {
        tide_app_report_from(app, description->location,
                             "provider \"%s\": TIDE_INTO stores a need outside its state; set `.size`",
                             description->name);
        return false;
    }
    if (need->optional && tide_scope_count(tide_app_scope(app), &need->token) == 0)
        return true;
    void *instance = provider->needs[index] = tide_scope_get(tide_app_scope(app), &need->token, &error);
    if (!instance)
        tide_app_report_from(app, description->location, "provider \"%s\" cannot boot: %s", description->name,
                             error.message);
    else if (need->injected)
        memcpy((char *)provider->state + need->offset, &instance, sizeof instance);
    return instance != NULL;
}

static bool provide_needs(tide_app *app, tide_loaded_provider *provider)
{
    const tide_provider *description = &provider->description;
    size_t count = tide_needs_count(description->needs);
    if (count == 0)
        return true;
    const char *root = tide_arena_format(&app->arena, "provider \"%s\"", description->name);
    provider->needs = tide_app_alloc(app, count, sizeof *provider->needs);
    if (!tide_app_allocated(app, root && provider->needs))
        return false;
    provider->need_count = count;

    bool provided = true;
    for (size_t i = 0; i < count; i++)
        provided &= provide_need(app, provider, i);
    if (provided) /* for the graph; otherwise validation would report the same mistake again */
        tide_container_add_root(app->container, root, TIDE_SINGLETON, description->needs,
                                description->location);
    return provided;
}

void tide_providers_boot(tide_app *app)
{
    /* After memory ran out, a provider could not rely on what it has registered. */
    for (size_t i = 0; i < app->boot_order.count && !app->out_of_memory; i++) {
        tide_loaded_provider *provider = app->boot_order.items[i];
        enter(app, provider, TIDE_BOOT_PHASE_BOOTING);
        if (provide_needs(app, provider) && provider->description.on_boot)
            provider->description.on_boot(app);
    }
    enter(app, NULL, TIDE_BOOT_PHASE_BOOTING);
}

void tide_providers_destroy(tide_app *app)
{
    while (app->boot_order.count > 0) {
        tide_loaded_provider *provider = app->boot_order.items[--app->boot_order.count];
        if (provider->description.destroy)
            provider->description.destroy(provider->state);
        provider->loaded = false;
    }
}

static const tide_loaded_provider *named_or_running(const tide_app *app, const char *name)
{
    if (!name)
        return app->provider;
    const tide_loaded_provider *provider = tide_providers_find(app, name);
    return provider && provider->loaded ? provider : NULL;
}

void *tide_provider_state(const tide_app *app, const char *name)
{
    const tide_loaded_provider *provider = named_or_running(app, name);
    return provider ? provider->state : NULL;
}

void *tide_provider_data(const tide_app *app, const char *name)
{
    const tide_loaded_provider *provider = named_or_running(app, name);
    return provider ? provider->description.data : NULL;
}

void *tide_provider_need(const tide_app *app, size_t index)
{
    return app->provider && index < app->provider->need_count ? app->provider->needs[index] : NULL;
}
