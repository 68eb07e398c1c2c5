/* Puts entries into a blueprint, and finds them and their declarations again. */
#include "config/store.h"

#include "base/text.h"
#include "config/path.h"

#include <assert.h>

void *tide_store_alloc(tide_blueprint *blueprint, size_t size)
{
    assert(!blueprint->frozen);
    void *memory = tide_arena_alloc(&blueprint->arena, size);
    blueprint->out_of_memory |= !memory;
    return memory;
}

char *tide_store_copy(tide_blueprint *blueprint, tide_bytes bytes)
{
    assert(!blueprint->frozen);
    char *copy = tide_arena_copy(&blueprint->arena, bytes);
    blueprint->out_of_memory |= !copy;
    return copy;
}

/* Drops the blanks around `text`, and then one pair of the marks in `pairs`. */
static char *unwrap(char *text, const char *pairs)
{
    text = tide_text_trim_in_place(text, " \t\r\n");
    size_t size = strlen(text);
    for (; *pairs; pairs += 2) {
        if (size >= 2 && text[0] == pairs[0] && text[size - 1] == pairs[1]) {
            text[size - 1] = '\0';
            return text + 1;
        }
    }
    return text;
}

/* A comma within braces belongs to a pattern, such as ^shard-[0-9]{1,3}. */
static char *end_of_item(char *text)
{
    for (bool in_braces = false; *text && (*text != ',' || in_braces); text++)
        in_braces = *text == '{' || (in_braces && *text != '}');
    return text;
}

void tide_store_set_text(tide_blueprint *blueprint, tide_entry *entry, const char *text)
{
    size_t max_items = tide_text_count_parts(text, ',');
    const char *whole = tide_store_copy(blueprint, tide_text(text));
    char *rest = tide_store_copy(blueprint, tide_text(text));
    const char **items = (const char **)tide_store_alloc(blueprint, (max_items + 1) * sizeof *items);
    if (!whole || !rest || !items)
        return;
    entry->shape = TIDE_ENTRY_TEXT;
    entry->text = whole;
    entry->items = items;
    entry->item_count = 0;
    for (rest = unwrap(rest, "[]"); *rest;) {
        char *item = rest;
        rest = end_of_item(item);
        if (*rest)
            *rest++ = '\0';
        item = unwrap(item, "\"\"''");
        if (*item)
            items[entry->item_count++] = item;
    }
}

/* The entries that may lie at or below the path that the cursor was found for, in some spelling. */
static tide_entry *next_candidate(const tide_blueprint *blueprint, const size_t **cursor)
{
    const size_t *at = *cursor;
    *cursor = at ? tide_index_next(at) : NULL;
    return at ? &blueprint->entries.items[*at] : NULL;
}

const size_t *tide_store_seek(const tide_blueprint *blueprint, const char *path)
{
    return tide_index_first(&blueprint->entry_index, tide_path_hash(tide_text(path)));
}

tide_entry *tide_store_next(const tide_blueprint *blueprint, const char *path, const size_t **cursor)
{
    tide_entry *entry;
    while ((entry = next_candidate(blueprint, cursor)) && !tide_entry_after(entry, path))
        continue;
    return entry;
}

tide_entry *tide_store_find(const tide_blueprint *blueprint, const char *path)
{
    const size_t *cursor = tide_store_seek(blueprint, path);
    tide_entry *entry;
    while ((entry = tide_store_next(blueprint, path, &cursor)) && entry->path[strlen(path)])
        continue;
    return entry;
}

static tide_entry *find_existing(const tide_blueprint *blueprint, const tide_entry *entry)
{
    const size_t *cursor = tide_store_seek(blueprint, entry->path);
    for (tide_entry *other; entry->is_loose && (other = next_candidate(blueprint, &cursor));) {
        const char *rest = tide_entry_after(entry, other->path);
        if (rest && !*rest)
            return other;
    }
    return tide_store_find(blueprint, entry->path);
}

static void index_entry(tide_blueprint *blueprint, size_t at)
{
    for (tide_path_prefix prefix = {0}; tide_path_next_prefix(blueprint->entries.items[at].path, &prefix);)
        blueprint->out_of_memory |= !tide_index_add(&blueprint->entry_index, prefix.hash, &at, sizeof at);
}

static void remove_below(tide_blueprint *blueprint, const char *path)
{
    size_t kept = 0;
    tide_index_free(&blueprint->entry_index);
    for (size_t index = 0; index < blueprint->entries.count; index++) {
        const char *rest = tide_entry_after(&blueprint->entries.items[index], path);
        if (rest && *rest)
            continue;
        blueprint->entries.items[kept] = blueprint->entries.items[index];
        index_entry(blueprint, kept++);
    }
    blueprint->entries.count = kept;
}

void tide_store_put(tide_blueprint *blueprint, const char *path, tide_entry entry)
{
    assert(strlen(path) < TIDE_PATH_CAPACITY);
    entry.path = tide_store_copy(blueprint, tide_text(path));
    entry.segments = tide_store_copy(blueprint, tide_text(path));
    if (!entry.path || !entry.segments || blueprint->out_of_memory)
        return;
    tide_entry_set_spelling(&entry, tide_text(path));
    tide_entry *existing = find_existing(blueprint, &entry);
    blueprint->revision++;
    if (!existing) {
        if (tide_array_push(&blueprint->entries, entry))
            index_entry(blueprint, blueprint->entries.count - 1);
        else
            blueprint->out_of_memory = true;
        return;
    }

    tide_entry_set_spelling(&entry, tide_text(entry.is_loose ? existing->path : path));
    tide_entry_set_spelling(existing, tide_text(entry.path));
    entry.is_loose = existing->is_loose = entry.is_loose && existing->is_loose;
    if (entry.layer < existing->layer && existing->shape != TIDE_ENTRY_NULL)
        return;
    bool had_items_below = existing->shape == TIDE_ENTRY_NESTED_LIST;
    *existing = entry;
    if (had_items_below)
        remove_below(blueprint, entry.path);
}

/* The text at section.name.key. It consults no declaration, since choosing one depends on it. */
static const char *given_text(const tide_blueprint *blueprint, const char *section, tide_bytes name,
                              const char *key)
{
    uint64_t hash = tide_path_hash_below(tide_path_hash(tide_text(section)), name);
    const size_t *cursor =
        tide_index_first(&blueprint->entry_index, tide_path_hash_below(hash, tide_text(key)));
    for (const tide_entry *entry; (entry = next_candidate(blueprint, &cursor));) {
        const char *rest = tide_entry_after(entry, section);
        rest = rest && *rest ? tide_path_after(rest + 1, name, entry->is_loose) : NULL;
        if (rest && *rest && strcmp(rest + 1, key) == 0)
            return entry->text;
    }
    return NULL;
}

tide_bytes tide_store_connector_of(const tide_blueprint *blueprint, const char *path)
{
    const char *connector = tide_path_after(path, tide_text("connectors"), false);
    const char *rest = connector ? connector : tide_path_after(path, tide_text("consumers"), false);
    if (!rest || !*rest)
        return tide_text(NULL);
    tide_bytes name = {rest + 1, tide_path_name_size(blueprint, path, rest + 1)};
    if (connector)
        return name;
    connector = given_text(blueprint, "consumers", name, "connector");
    return tide_text(connector ? connector : "default");
}

tide_bytes tide_store_scheme_of(const tide_blueprint *blueprint, tide_bytes connector)
{
    const char *url = given_text(blueprint, "connectors", connector, "url");
    if (!url)
        return tide_text("memory");
    size_t size = strcspn(url, ":");
    return (tide_bytes){url, strncmp(url + size, "://", 3) == 0 ? size : 0};
}

static bool applies(const tide_blueprint *blueprint, const char *path, const tide_connector *owner)
{
    tide_bytes connector = owner ? tide_store_connector_of(blueprint, path) : tide_text(NULL);
    if (!connector.data)
        return true;
    tide_bytes scheme = tide_store_scheme_of(blueprint, connector);
    for (const char *const *own = owner->schemes; own && *own; own++)
        if (tide_text_equal_fold(scheme, tide_text(*own)))
            return true;
    return false;
}

const tide_declaration *tide_store_declaration(const tide_blueprint *blueprint, const char *path,
                                               bool *is_other_broker)
{
    const tide_declaration *best = NULL;
    int best_rank = 0;
    bool best_applies = true;
    for (size_t index = 0; index < blueprint->declarations.count; index++) {
        const tide_declaration *declaration = &blueprint->declarations.items[index];
        if (!tide_path_is_covered(blueprint, path, declaration->option))
            continue;
        /* A key's own declaration wins over that of the map or section around it. */
        bool does_apply = applies(blueprint, path, declaration->owner);
        int rank = 1 + 2 * does_apply + !tide_type_has_keys(declaration->option->type);
        if (rank > best_rank) {
            best = declaration;
            best_rank = rank;
            best_applies = does_apply;
        }
    }
    if (is_other_broker)
        *is_other_broker = !best_applies;
    return best;
}
