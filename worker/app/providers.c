/* A provider's life in an app: added, constructed, registered, booted and destroyed. */
#include "app/boot.h"
#include "base/text.h"
#include "config/lifecycle.h"
#include "container/host.h"

#include <assert.h>
#include <stdlib.h>

/* A provider as one app has it. */
typedef struct provider_entry {
    tide_provider description;
    bool loaded; /* switched on, and constructed */
    void *state;
    void **needs; /* an instance for each of the description's, once it boots */
} provider_entry;

typedef struct tide_providers {
    TIDE_ARRAY(tide_provider *) all;         /* each is the `description` of an entry */
    TIDE_ARRAY(provider_entry *) registered; /* in the boot order; it has room for all */
} provider_lists;

const size_t tide_providers_size = sizeof(provider_lists);

static provider_entry *entry_of(const tide_provider *description)
{
    return description ? TIDE_CONTAINER_OF(description, provider_entry, description) : NULL;
}

const tide_provider *tide_providers_at(const tide_app *app, size_t index, bool *loaded)
{
    const provider_lists *self = tide_app_parts(app)->providers;
    const tide_provider *provider = index < self->all.count ? self->all.items[index] : NULL;
    *loaded = provider && entry_of(provider)->loaded;
    return provider;
}

const tide_provider *tide_providers_registered_at(const tide_app *app, size_t index)
{
    const provider_lists *self = tide_app_parts(app)->providers;
    return index < self->registered.count ? &self->registered.items[index]->description : NULL;
}

static const tide_provider *find(const tide_app *app, const char *name)
{
    const provider_lists *self = tide_app_parts(app)->providers;
    for (size_t i = 0; i < self->all.count; i++)
        if (strcmp(self->all.items[i]->name, name) == 0)
            return self->all.items[i];
    return NULL;
}

static bool is_enabled(tide_app *app, const tide_provider *provider)
{
    if (tide_blueprint_has(tide_app_blueprint(app), "providers.%s.enabled", provider->name))
        return tide_blueprint_bool(tide_app_blueprint(app), true, "providers.%s.enabled", provider->name);
    return (!provider->environment || tide_text_lists(provider->environment, tide_app_environment(app))) &&
           (!provider->when || provider->when(app));
}

static void construct(tide_app *app, provider_entry *provider)
{
    const tide_provider *description = &provider->description;
    tide_boot_enter(app, TIDE_BOOT_PHASE_CONSTRUCTING, &provider->description);
    tide_blueprint_declare_name(tide_app_blueprint(app), "providers", description->name);
    if (description->option_count > 0) {
        tide_blueprint_declare(tide_app_blueprint(app), description->options, description->option_count);
        tide_app_hide_secrets(app);
    }
    if (!is_enabled(app, description)) {
        tide_blueprint_ignore(tide_app_blueprint(app), description->name);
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

static void register_one(tide_app *app, provider_entry *provider)
{
    if (!provider->loaded)
        return;
    tide_boot_enter(app, TIDE_BOOT_PHASE_REGISTERING, &provider->description);
    if (provider->description.hooks) {
        tide_hooks hooks = *provider->description.hooks;
        hooks.data = hooks.data ? hooks.data : provider->state;
        tide_add_hooks_with(app, &hooks);
    }
    if (provider->description.on_register)
        provider->description.on_register(app);
    provider_lists *self = tide_app_parts(app)->providers;
    assert(self->registered.count < self->all.count);
    self->registered.items[self->registered.count++] = provider;
}

/* Adding the same provider again is not an error, and does nothing. */
static bool may_add(tide_app *app, const tide_provider *provider)
{
    const tide_provider *known;
    tide_boot_phase phase = tide_app_boot_info(app)->phase;
    const char *name = provider->name;
    if (!name || !name[0] || strchr(name, '.'))
        tide_app_report_from(app, provider->location, "a provider needs a `.name`, without a dot");
    else if (!provider->on_register && !provider->on_boot)
        tide_app_report_from(app, provider->location,
                             "provider \"%s\" does nothing; give it `.on_register`, `.on_boot` or both",
                             name);
    else if ((unsigned)provider->tier > TIDE_TIER_CORE)
        tide_app_report_from(app, provider->location, "provider \"%s\" has an unknown `.tier`", name);
    else if (phase != TIDE_BOOT_PHASE_CREATED && phase != TIDE_BOOT_PHASE_REGISTERING)
        tide_app_report_from(app, provider->location,
                             "provider \"%s\" is added when all have registered; add it in on_register",
                             name);
    else if (!(known = find(app, name)))
        return true;
    else if (known->on_register != provider->on_register || known->on_boot != provider->on_boot ||
             known->data != provider->data)
        tide_app_report_from(app, provider->location,
                             "another provider, at %s:%d, is named \"%s\" too; rename one",
                             known->location.file ? known->location.file : "?", known->location.line, name);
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

static provider_entry *store_provider(tide_app *app, tide_provider description)
{
    provider_lists *self = tide_app_parts(app)->providers;
    description.name = tide_app_strdup(app, description.name);
    description.environment = tide_app_strdup(app, description.environment);
    description.after = copy_names(app, description.after);
    description.needs = tide_container_keep_needs(tide_app_container(app), description.needs);
    if (description.hooks) {
        tide_error error;
        tide_hooks *hooks = tide_app_alloc(app, 1, sizeof *hooks);
        if (hooks && tide_options_copy(hooks, sizeof *hooks, description.hooks, &error) != TIDE_OK)
            tide_app_report_from(app, description.location, "a provider's hooks: %s", error.message);
        else if (hooks)
            hooks->consumer = tide_app_strdup(app, hooks->consumer);
        description.hooks = hooks;
    }
    provider_entry *provider = tide_app_alloc(app, 1, sizeof *provider);
    if (!provider || !description.name ||
        !tide_app_allocated(app, tide_array_reserve(&self->registered, self->all.count + 1) &&
                                     tide_array_push(&self->all, &provider->description)))
        return NULL;
    provider->description = description;
    return provider;
}

void tide_add_provider(tide_app *app, const tide_provider *provider)
{
    tide_provider description;
    if (!tide_app_accept(app, "a provider", &description, sizeof description, provider) ||
        !may_add(app, &description))
        return;
    provider_entry *added = store_provider(app, description);
    if (!added || tide_app_boot_info(app)->phase != TIDE_BOOT_PHASE_REGISTERING)
        return;
    const tide_provider *outer = tide_app_boot_info(app)->provider;
    construct(app, added);
    register_one(app, added);
    tide_boot_enter(app, TIDE_BOOT_PHASE_REGISTERING, outer);
}

void tide_providers_register(tide_app *app, const tide_file_registrations *registrations)
{
    provider_lists *self = tide_app_parts(app)->providers;
    tide_provider **order = tide_providers_sort(app, self->all.items, self->all.count);
    if (!order)
        return;
    tide_blueprint_declare_name(tide_app_blueprint(app), "providers", NULL);
    for (tide_provider **next = order; *next; next++)
        construct(app, entry_of(*next));

    for (; *order && (*order)->tier != TIDE_TIER_APPLICATION; order++)
        register_one(app, entry_of(*order));
    tide_boot_enter(app, TIDE_BOOT_PHASE_REGISTERING, NULL);
    for (size_t i = 0; i < registrations->count; i++)
        registrations->items[i]->on_register(app);
    for (; *order; order++)
        register_one(app, entry_of(*order));
    tide_boot_enter(app, TIDE_BOOT_PHASE_REGISTERING, NULL);
    if (tide_app_essentials(app)->options.on_register)
        tide_app_essentials(app)->options.on_register(app);
}

static bool provide_need(tide_app *app, provider_entry *provider, size_t index)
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

static bool provide_needs(tide_app *app, provider_entry *provider)
{
    const tide_provider *description = &provider->description;
    size_t count = tide_needs_count(description->needs);
    if (count == 0)
        return true;
    const char *root =
        tide_arena_format(tide_app_essentials(app)->arena, "provider \"%s\"", description->name);
    provider->needs = tide_app_alloc(app, count, sizeof *provider->needs);
    if (!tide_app_allocated(app, root && provider->needs))
        return false;

    bool provided = true;
    for (size_t i = 0; i < count; i++)
        provided &= provide_need(app, provider, i);
    if (provided) /* for the graph; otherwise validation would report the same error again */
        tide_container_add_root(tide_app_container(app), root, TIDE_SINGLETON, description->needs,
                                description->location);
    return provided;
}

void tide_providers_boot(tide_app *app)
{
    const provider_lists *self = tide_app_parts(app)->providers;
    /* After memory ran out, a provider could not rely on what it has registered. */
    for (size_t i = 0; i < self->registered.count && !tide_app_essentials(app)->out_of_memory; i++) {
        provider_entry *provider = self->registered.items[i];
        tide_boot_enter(app, TIDE_BOOT_PHASE_BOOTING, &provider->description);
        if (provide_needs(app, provider) && provider->description.on_boot)
            provider->description.on_boot(app);
    }
    tide_boot_enter(app, TIDE_BOOT_PHASE_BOOTING, NULL);
}

void tide_providers_close(provider_lists *self)
{
    while (self->registered.count > 0) {
        provider_entry *provider = self->registered.items[--self->registered.count];
        if (provider->description.destroy)
            provider->description.destroy(provider->state);
        provider->loaded = false;
    }
    free(self->all.items);
    free(self->registered.items);
    *self = (provider_lists){0};
}

static const provider_entry *named_or_running(const tide_app *app, const char *name)
{
    const provider_entry *provider = entry_of(name ? find(app, name) : tide_app_boot_info(app)->provider);
    return provider && (!name || provider->loaded) ? provider : NULL;
}

void *tide_provider_state(const tide_app *app, const char *name)
{
    const provider_entry *provider = named_or_running(app, name);
    return provider ? provider->state : NULL;
}

void *tide_provider_data(const tide_app *app, const char *name)
{
    const provider_entry *provider = named_or_running(app, name);
    return provider ? provider->description.data : NULL;
}

void *tide_provider_need(const tide_app *app, size_t index)
{
    const provider_entry *provider = named_or_running(app, NULL);
    bool has_need = provider && provider->needs && index < tide_needs_count(provider->description.needs);
    return has_need ? provider->needs[index] : NULL;
}
