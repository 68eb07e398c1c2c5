/* Creates a blueprint, and accepts declarations and values from code until it is frozen. */
#include "config/loader.h"
#include "config/path.h"

#include <stdlib.h>

static tide_status status_of(const tide_blueprint *blueprint)
{
    return blueprint->out_of_memory ? TIDE_NO_MEMORY : TIDE_OK;
}

tide_blueprint *tide_blueprint_create(void)
{
    tide_blueprint *blueprint = calloc(1, sizeof *blueprint);
    if (!blueprint)
        return NULL;
    blueprint->state = tide_store_alloc(blueprint, sizeof *blueprint->state);
    if (blueprint->state &&
        tide_blueprint_declare(blueprint, tide_core_options, tide_core_option_count) == TIDE_OK) {
        blueprint->state->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
        blueprint->state->list_lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
        return blueprint;
    }
    tide_blueprint_destroy(blueprint);
    return NULL;
}

void tide_blueprint_destroy(tide_blueprint *blueprint)
{
    if (!blueprint)
        return;
    if (blueprint->state)
        tide_arena_free(&blueprint->state->arena);
    tide_file_values_free(blueprint->file_values);
    free(blueprint->entries.items);
    free(blueprint->declarations.items);
    free(blueprint->names.items);
    free((void *)blueprint->closed_sections.items);
    free((void *)blueprint->ignored.items);
    tide_index_free(&blueprint->entry_index);
    tide_index_free(&blueprint->name_index);
    tide_index_free(&blueprint->headings);
    tide_arena_free(&blueprint->arena);
    free(blueprint);
}

void tide_blueprint_freeze(tide_blueprint *blueprint)
{
    blueprint->frozen = true;
}

const char *tide_blueprint_environment(const tide_blueprint *blueprint)
{
    return blueprint->environment;
}

static const char *const *split_choices(tide_blueprint *blueprint, const char *text)
{
    char *rest = tide_store_copy(blueprint, tide_text(text));
    const char **choices = (const char **)tide_store_alloc(blueprint, (strlen(text) + 2) * sizeof *choices);
    for (size_t count = 0; choices && rest; count++)
        choices[count] = strsep(&rest, "|");
    return choices;
}

static bool is_declared(const tide_blueprint *blueprint, const tide_option *option,
                        const tide_connector *owner)
{
    for (size_t index = 0; index < blueprint->declarations.count; index++)
        if (blueprint->declarations.items[index].option == option &&
            blueprint->declarations.items[index].owner == owner)
            return true;
    return false;
}

static tide_status declare(tide_blueprint *blueprint, const tide_option *options, size_t count,
                           const tide_connector *owner)
{
    if (blueprint->frozen)
        return TIDE_INVALID;
    for (size_t index = 0; index < count; index++)
        if (!tide_path_is_valid(tide_text(options[index].path)))
            return TIDE_INVALID;
    for (size_t index = 0; index < count; index++) {
        const tide_option *option = &options[index];
        if (is_declared(blueprint, option, owner))
            continue;
        tide_declaration declaration = {.option = option, .owner = owner};
        if (option->choices)
            declaration.choices = split_choices(blueprint, option->choices);
        if (option->default_value)
            tide_store_set_text(blueprint, &declaration.default_entry, option->default_value);
        blueprint->out_of_memory =
            blueprint->out_of_memory || !tide_array_push(&blueprint->declarations, declaration);
    }
    tide_paths_canonicalize(blueprint);
    return status_of(blueprint);
}

tide_status tide_blueprint_declare(tide_blueprint *blueprint, const tide_option *options, size_t count)
{
    return declare(blueprint, options, count, NULL);
}

tide_status tide_blueprint_declare_connector(tide_blueprint *blueprint, const tide_connector *connector)
{
    return declare(blueprint, connector->options, connector->option_count, connector);
}

/* Returns the blueprint's copy of the section's name. */
static const char *close_section(tide_blueprint *blueprint, const char *section)
{
    for (size_t index = 0; index < blueprint->closed_sections.count; index++)
        if (strcmp(blueprint->closed_sections.items[index], section) == 0)
            return blueprint->closed_sections.items[index];
    const char *copy = tide_store_copy(blueprint, tide_text(section));
    blueprint->out_of_memory |= !copy || !tide_array_push(&blueprint->closed_sections, copy);
    return copy;
}

tide_status tide_blueprint_declare_name(tide_blueprint *blueprint, const char *section, const char *name)
{
    if (blueprint->frozen)
        return TIDE_INVALID;
    tide_known_name known = {close_section(blueprint, section),
                             name ? tide_store_copy(blueprint, tide_text(name)) : NULL};
    if (!name || blueprint->out_of_memory)
        return status_of(blueprint);
    blueprint->out_of_memory =
        !tide_array_push(&blueprint->names, known) ||
        !tide_index_add(&blueprint->name_index, tide_name_hash(&known), &known, sizeof known);
    tide_paths_canonicalize_for(blueprint, &known);
    return status_of(blueprint);
}

tide_status tide_blueprint_ignore(tide_blueprint *blueprint, const char *section)
{
    if (blueprint->frozen)
        return TIDE_INVALID;
    const char *copy = tide_store_copy(blueprint, tide_text(section));
    blueprint->out_of_memory |= !copy || !tide_array_push(&blueprint->ignored, copy);
    return status_of(blueprint);
}

tide_status tide_blueprint_set_from(tide_blueprint *blueprint, const char *path, const char *value,
                                    tide_location location)
{
    if (blueprint->frozen || !value || !tide_path_is_valid(tide_text(path)))
        return TIDE_INVALID;
    location.file = tide_store_copy(blueprint, tide_text(location.file ? location.file : "code"));
    tide_entry entry = {.layer = TIDE_LAYER_CODE, .origin = location};
    tide_store_set_text(blueprint, &entry, value);
    tide_store_put(blueprint, path, entry);
    return status_of(blueprint);
}

tide_status tide_blueprint_add_from(tide_blueprint *blueprint, const char *path, const char *item,
                                    tide_location location)
{
    if (blueprint->frozen || !item || !tide_path_is_valid(tide_text(path)))
        return TIDE_INVALID;
    size_t count = 0;
    const char *const *before = tide_blueprint_list(blueprint, &count, "%s", path);
    const char **items = (const char **)tide_store_alloc(blueprint, (count + 2) * sizeof *items);
    if (!items)
        return TIDE_NO_MEMORY;
    memcpy((void *)items, (const void *)before, count * sizeof *items);
    items[count] = tide_store_copy(blueprint, tide_text(item));

    location.file = tide_store_copy(blueprint, tide_text(location.file ? location.file : "code"));
    const tide_entry *given = tide_store_find(blueprint, path);
    tide_entry entry = given ? *given : (tide_entry){.layer = TIDE_LAYER_CODE, .origin = location};
    entry.shape = TIDE_ENTRY_LIST;
    entry.text = NULL;
    entry.file_value = NULL;
    entry.items = items;
    entry.item_count = count + 1;
    tide_store_put(blueprint, path, entry);
    return status_of(blueprint);
}
