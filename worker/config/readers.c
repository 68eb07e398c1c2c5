/* Reads values by path. Only list positions change, under a lock, so it is thread-safe once frozen. */
#include "base/text.h"
#include "config/loader.h"
#include "config/path.h"
#include "config/scalar.h"

#include <assert.h>
#include <stdio.h>

/* Declares `name` as the path that the calling function's printf arguments format; "" if it is too long. */
#define FORMAT_PATH(name, format)                                                 \
    char name[TIDE_PATH_CAPACITY];                                                \
    va_list arguments;                                                            \
    va_start(arguments, format);                                                  \
    if ((size_t)vsnprintf(name, sizeof(name), format, arguments) >= sizeof(name)) \
        (name)[0] = '\0';                                                         \
    va_end(arguments)

/* A path's declaration, its configured value and its default. Each is NULL if there is none. */
typedef struct candidates {
    const tide_declaration *declaration;
    const tide_entry *entries[2];
} candidates;

static bool holds_value(const tide_entry *entry)
{
    return entry && entry->items && !entry->problem;
}

static candidates look_up(const tide_blueprint *blueprint, const char *path)
{
    candidates found = {0};
    if (!blueprint)
        return found;
    const tide_entry *given = tide_store_find(blueprint, path);
    found.entries[0] = holds_value(given) ? given : NULL;
    found.declaration = tide_store_declaration(blueprint, path, NULL);
    if (found.declaration && holds_value(&found.declaration->default_entry))
        found.entries[1] = &found.declaration->default_entry;
    return found;
}

static int choice_of(const candidates *found, const char *text)
{
    return found->declaration && text ? tide_option_choice(found->declaration->option, text) : -1;
}

static tide_scalar read_scalar(const tide_blueprint *blueprint, const char *path, tide_option_type type,
                               tide_scalar fallback)
{
    candidates found = look_up(blueprint, path);
    const tide_option *option = found.declaration ? found.declaration->option : NULL;
    for (size_t index = 0; index < TIDE_COUNT_OF(found.entries); index++) {
        const char *text = found.entries[index] ? found.entries[index]->text : NULL;
        if (choice_of(&found, text) >= 0)
            break;
        tide_scalar scalar;
        if (text && !tide_scalar_parse(type, text, &scalar) &&
            (!option || option->type != type || tide_scalar_in_range(option, scalar)))
            return scalar;
    }
    return fallback;
}

const char *tide_blueprint_text(const tide_blueprint *blueprint, const char *fallback, const char *path, ...)
{
    FORMAT_PATH(full, path);
    candidates found = look_up(blueprint, full);
    bool is_enum = found.declaration && found.declaration->option->type == TIDE_OPTION_ENUM;
    for (size_t index = 0; index < TIDE_COUNT_OF(found.entries); index++) {
        const char *text = found.entries[index] ? found.entries[index]->text : NULL;
        int choice = choice_of(&found, text);
        if (choice >= 0)
            return found.declaration->choices[choice];
        if (text && !is_enum)
            return text;
    }
    return fallback;
}

char *tide_blueprint_reread(const tide_blueprint *blueprint, const char *path, ...)
{
    FORMAT_PATH(full, path);
    const tide_entry *given = look_up(blueprint, full).entries[0];
    if (given && given->file_value)
        return tide_file_value_reread(blueprint, given);
    const char *text = tide_blueprint_text(blueprint, NULL, "%s", full);
    return text ? strdup(text) : NULL;
}

int tide_blueprint_choice(const tide_blueprint *blueprint, int fallback, const char *path, ...)
{
    FORMAT_PATH(full, path);
    candidates found = look_up(blueprint, full);
    int choice = choice_of(&found, tide_blueprint_text(blueprint, NULL, "%s", full));
    return choice >= 0 ? choice : fallback;
}

bool tide_blueprint_bool(const tide_blueprint *blueprint, bool fallback, const char *path, ...)
{
    FORMAT_PATH(full, path);
    return read_scalar(blueprint, full, TIDE_OPTION_BOOL, (tide_scalar){.integer = fallback}).integer != 0;
}

int64_t tide_blueprint_int(const tide_blueprint *blueprint, int64_t fallback, const char *path, ...)
{
    FORMAT_PATH(full, path);
    return read_scalar(blueprint, full, TIDE_OPTION_INT, (tide_scalar){.integer = fallback}).integer;
}

double tide_blueprint_number(const tide_blueprint *blueprint, double fallback, const char *path, ...)
{
    FORMAT_PATH(full, path);
    return read_scalar(blueprint, full, TIDE_OPTION_NUMBER, (tide_scalar){.number = fallback}).number;
}

int64_t tide_blueprint_duration_ms(const tide_blueprint *blueprint, int64_t fallback, const char *path, ...)
{
    FORMAT_PATH(full, path);
    return read_scalar(blueprint, full, TIDE_OPTION_DURATION, (tide_scalar){.integer = fallback}).integer;
}

size_t tide_blueprint_size(const tide_blueprint *blueprint, size_t fallback, const char *path, ...)
{
    FORMAT_PATH(full, path);
    return (size_t)read_scalar(blueprint, full, TIDE_OPTION_SIZE, (tide_scalar){.integer = (int64_t)fallback})
        .integer;
}

const char *const *tide_blueprint_list(const tide_blueprint *blueprint, size_t *count, const char *path, ...)
{
    static const char *const none[] = {NULL};
    FORMAT_PATH(full, path);
    candidates found = look_up(blueprint, full);
    const tide_entry *entry = found.entries[0] ? found.entries[0] : found.entries[1];
    if (count)
        *count = entry ? entry->item_count : 0;
    return entry ? entry->items : none;
}

bool tide_blueprint_has(const tide_blueprint *blueprint, const char *path, ...)
{
    FORMAT_PATH(full, path);
    const size_t *cursor = blueprint ? tide_store_seek(blueprint, full) : NULL;
    for (const tide_entry *entry; cursor && (entry = tide_store_next(blueprint, full, &cursor));)
        if (entry->shape != TIDE_ENTRY_BLANK && entry->shape != TIDE_ENTRY_NULL)
            return true;
    return false;
}

tide_location tide_blueprint_origin(const tide_blueprint *blueprint, const char *path, ...)
{
    FORMAT_PATH(full, path);
    const tide_entry *entry = blueprint ? tide_store_find(blueprint, full) : NULL;
    if (blueprint && !entry)
        entry = tide_store_next(blueprint, full, &(const size_t *){tide_store_seek(blueprint, full)});
    return entry ? entry->origin : (tide_location){0};
}

/* Whether no earlier entry has the name that this one has below `path`. */
static bool introduces_name(const tide_blueprint *blueprint, const char *path, const tide_entry *entry)
{
    size_t start = strlen(path) + 1;
    const char *name = entry->segments + start;
    uint64_t hash = tide_path_hash((tide_bytes){entry->path, start + strlen(name)});
    const size_t *cursor = tide_index_first(&blueprint->entry_index, hash);
    for (const tide_entry *other; (other = tide_store_next(blueprint, path, &cursor));)
        if (other->path[start - 1] && strcmp(other->segments + start, name) == 0)
            return other == entry;
    return false;
}

static tide_list_position *position_for(const tide_blueprint *blueprint, const char *path, bool lists_names,
                                        size_t index)
{
    size_t depth = tide_text_count_parts(path, '.');
    tide_list_position *position =
        &blueprint->state->list_positions[depth % TIDE_COUNT_OF(blueprint->state->list_positions)];
    if (position->revision != blueprint->revision || position->lists_names != lists_names ||
        position->index > index || strcmp(position->path, path) != 0) {
        *position = (tide_list_position){.lists_names = lists_names,
                                         .revision = blueprint->revision,
                                         .cursor = tide_store_seek(blueprint, path)};
        assert(strlen(path) < sizeof position->path);
        memcpy(position->path, path, strlen(path) + 1);
    }
    return position;
}

/* Of the entries below `path` that introduce a name, or else that hold a text, the one at `index`. */
static const tide_entry *listed_at(const tide_blueprint *blueprint, const char *path, bool lists_names,
                                   size_t index)
{
    if (!blueprint)
        return NULL;
    pthread_mutex_lock(&blueprint->state->list_lock);
    tide_list_position *position = position_for(blueprint, path, lists_names, index);
    const tide_entry *entry;
    for (const size_t *cursor = position->cursor; (entry = tide_store_next(blueprint, path, &cursor));
         position->cursor = cursor) {
        bool is_listed = entry->path[strlen(path)] && (lists_names ? introduces_name(blueprint, path, entry)
                                                                   : holds_value(entry) && entry->text);
        if (is_listed && position->index == index)
            break;
        position->index += is_listed;
    }
    pthread_mutex_unlock(&blueprint->state->list_lock);
    return entry;
}

bool tide_blueprint_entry(const tide_blueprint *blueprint, size_t index, tide_setting *setting,
                          const char *path, ...)
{
    FORMAT_PATH(full, path);
    const tide_entry *entry = listed_at(blueprint, full, false, index);
    if (entry)
        *setting = (tide_setting){entry->path + strlen(full) + 1, entry->text, entry->origin};
    return entry != NULL;
}

const char *tide_blueprint_name(const tide_blueprint *blueprint, size_t index, const char *path, ...)
{
    FORMAT_PATH(full, path);
    const tide_entry *entry = listed_at(blueprint, full, true, index);
    return entry ? entry->segments + strlen(full) + 1 : NULL;
}
