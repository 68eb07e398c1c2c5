/* Matches paths and patterns. A path from an environment variable matches loosely: see `is_loose`. */
#include "config/path.h"

#include "base/text.h"

#include <assert.h>

static bool is_loosely(char written, char known)
{
    if (written == '_')
        return known == '_' || known == '-' || known == '.';
    return tide_text_equal_fold((tide_bytes){&written, 1}, (tide_bytes){&known, 1});
}

const char *tide_path_after(const char *path, tide_bytes prefix, bool loosely)
{
    const char *letters = prefix.data;
    for (size_t at = 0; at < prefix.size; at++)
        if (path[at] != letters[at] && !(loosely && is_loosely(path[at], letters[at])))
            return NULL;
    const char *rest = path + prefix.size;
    return *rest == '\0' || *rest == '.' ? rest : NULL;
}

static bool is_separator(char letter)
{
    return letter == '.' || letter == '_' || letter == '-';
}

/* FNV-1a, because the hash of a prefix must extend to that of a longer one. It starts from 0, which a
 * separator leaves as it is. */
static uint64_t add_to_hash(uint64_t hash, char letter)
{
    unsigned char folded = is_separator(letter) ? 0 : (unsigned char)letter | 0x20;
    return (hash ^ folded) * UINT64_C(0x100000001b3);
}

uint64_t tide_path_hash_below(uint64_t parent_hash, tide_bytes rest)
{
    uint64_t hash = add_to_hash(parent_hash, '.');
    for (size_t at = 0; at < rest.size; at++)
        hash = add_to_hash(hash, ((const char *)rest.data)[at]);
    return hash;
}

bool tide_path_next_prefix(const char *path, tide_path_prefix *prefix)
{
    if (!path[prefix->size])
        return false;
    do
        prefix->hash = add_to_hash(prefix->hash, path[prefix->size++]);
    while (path[prefix->size] && !is_separator(path[prefix->size]));
    return true;
}

size_t tide_path_declared_name_size(const tide_blueprint *blueprint, const char *path, const char *name,
                                    bool loose_section)
{
    size_t size = 0;
    for (tide_path_prefix prefix = {0}; name > path && tide_path_next_prefix(path, &prefix);)
        for (const tide_known_name *known = tide_index_first(&blueprint->name_index, prefix.hash); known;
             known = tide_index_next(known))
            if (tide_path_after(path, tide_text(known->section), loose_section) == name - 1 &&
                tide_path_after(name, tide_text(known->name), false))
                size = strlen(known->name);
    return size;
}

size_t tide_path_name_size(const tide_blueprint *blueprint, const char *path, const char *name)
{
    size_t size = strcspn(name, ".");
    size_t declared_size = name[size] ? tide_path_declared_name_size(blueprint, path, name, false) : 0;
    return declared_size > size ? declared_size : size;
}

tide_path_walk tide_path_follow(const tide_blueprint *blueprint, const char *path, const char *pattern)
{
    tide_path_walk walk = {path, pattern};
    while (*walk.path && *walk.pattern) {
        tide_bytes segment = {walk.pattern, strcspn(walk.pattern, ".")};
        bool is_name = *walk.pattern == '*';
        if (!is_name && !tide_path_after(walk.path, segment, false))
            break;
        size_t size = is_name ? tide_path_name_size(blueprint, path, walk.path) : segment.size;
        walk.path += size + (walk.path[size] == '.');
        walk.pattern += segment.size + (walk.pattern[segment.size] == '.');
    }
    return walk;
}

bool tide_path_is_covered(const tide_blueprint *blueprint, const char *path, const tide_option *option)
{
    tide_path_walk walk = tide_path_follow(blueprint, path, option->path);
    return !*walk.pattern && (!*walk.path || tide_type_has_keys(option->type));
}

bool tide_path_is_valid(tide_bytes path)
{
    const char *letters = path.data;
    return path.size > 0 && path.size < TIDE_PATH_CAPACITY && letters[0] != '.' &&
           letters[path.size - 1] != '.' && !memmem(letters, path.size, "..", 2);
}

/* An underscore stands for any separator. */
static const char *const secret_endings[] = {
    "password",   "passwd",     "passphrase",  "_pass",       "_pwd",          "secret",
    "token",      "apikey",     "api_key",     "key_pem",     "jaas_config",   "oauthbearer_config",
    "access_key", "secret_key", "private_key", "credentials", "authorization",
};

bool tide_key_looks_secret(const char *name)
{
    size_t size = strlen(name);
    for (size_t index = 0; index < TIDE_COUNT_OF(secret_endings); index++) {
        size_t ending_size = strlen(secret_endings[index]);
        if (size >= ending_size &&
            tide_path_after(secret_endings[index], tide_text(name + size - ending_size), true))
            return true;
    }
    return false;
}

void tide_entry_set_spelling(tide_entry *entry, tide_bytes spelling)
{
    assert(spelling.size <= strlen(entry->path));
    memmove(entry->path, spelling.data, spelling.size);
    for (size_t at = 0; entry->path[at]; at++)
        entry->segments[at] = (char)(entry->path[at] == '.' ? '\0' : entry->path[at]);
}

/* Copies the spelling of the longest run of whole segments that the two paths share. */
static void canonicalize_by_entry(tide_entry *entry, const char *known)
{
    for (tide_bytes prefix = tide_text(known); prefix.size > 0; prefix.size--) {
        bool ends_segment = known[prefix.size] == '\0' || known[prefix.size] == '.';
        if (ends_segment && tide_path_after(entry->path, prefix, true)) {
            tide_entry_set_spelling(entry, prefix);
            return;
        }
    }
}

static void canonicalize_by_name(tide_entry *entry, const tide_known_name *known)
{
    const char *rest = tide_entry_after(entry, known->section);
    if (!rest || !*rest || !tide_path_after(rest + 1, tide_text(known->name), true))
        return;
    memcpy(entry->path + (rest + 1 - entry->path), known->name, strlen(known->name));
    tide_entry_set_spelling(entry, (tide_bytes){known->section, strlen(known->section)});
}

static void canonicalize_by_option(const tide_blueprint *blueprint, tide_entry *entry,
                                   const tide_option *option)
{
    char spelling[TIDE_PATH_CAPACITY];
    size_t size = strlen(entry->path);
    assert(size < sizeof spelling);
    memcpy(spelling, entry->path, size + 1);
    char *at = spelling;
    for (const char *pattern = option->path; *pattern; pattern++) {
        if (*pattern == '*')
            at += tide_path_name_size(blueprint, spelling, at);
        else if (is_loosely(*at, *pattern))
            *at++ = *pattern;
        else
            return;
    }
    bool has_key = tide_type_has_keys(option->type) && (*at == '.' || *at == '_');
    if (*at && !has_key)
        return;
    if (has_key)
        *at = '.';
    for (; option->type == TIDE_OPTION_PROPERTIES && *at; at++)
        *at = (char)(*at == '_' ? '.' : *at);
    if (tide_path_is_valid(tide_text(spelling)))
        tide_entry_set_spelling(entry, (tide_bytes){spelling, size});
}

static void canonicalize(tide_blueprint *blueprint, tide_entry *entry)
{
    if (!entry->is_loose)
        return;
    assert(!blueprint->frozen);
    blueprint->revision++;
    for (size_t other = 0; other < blueprint->entries.count; other++)
        if (!blueprint->entries.items[other].is_loose)
            canonicalize_by_entry(entry, blueprint->entries.items[other].path);
    for (size_t other = 0; other < blueprint->names.count; other++)
        canonicalize_by_name(entry, &blueprint->names.items[other]);
    for (size_t other = 0; other < blueprint->declarations.count; other++)
        canonicalize_by_option(blueprint, entry, blueprint->declarations.items[other].option);
}

void tide_paths_canonicalize(tide_blueprint *blueprint)
{
    for (size_t index = 0; index < blueprint->entries.count; index++)
        canonicalize(blueprint, &blueprint->entries.items[index]);
}

void tide_paths_canonicalize_for(tide_blueprint *blueprint, const tide_known_name *known)
{
    uint64_t hash = tide_name_hash(known);
    for (const size_t *at = tide_index_first(&blueprint->entry_index, hash); at; at = tide_index_next(at))
        canonicalize(blueprint, &blueprint->entries.items[*at]);
}
