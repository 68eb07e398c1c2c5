/* Matching dotted paths against one another and against the patterns of options.
 * A match returns the rest of the path: "" if all of it matched, ".more" if it lies below, else NULL. */
#ifndef TIDE_CONFIG_PATH_H
#define TIDE_CONFIG_PATH_H

#include "config/store.h"

const char *tide_path_after(const char *path, tide_bytes prefix, bool loosely);

static inline const char *tide_entry_after(const tide_entry *entry, const char *prefix)
{
    return tide_path_after(entry->path, tide_text(prefix), entry->is_loose);
}

/* The hash is the same for every loose spelling of a path, so canonicalizing does not change it. */
uint64_t tide_path_hash_below(uint64_t parent_hash, tide_bytes rest); /* of "parent.rest" */
#define tide_path_hash(...) tide_path_hash_below(0, __VA_ARGS__)

static inline uint64_t tide_name_hash(const tide_known_name *known)
{
    return tide_path_hash_below(tide_path_hash(tide_text(known->section)), tide_text(known->name));
}

typedef struct tide_path_prefix {
    size_t size;
    uint64_t hash;
} tide_path_prefix;

/* From a zeroed prefix, moves on to each place where some spelling of the path could end a segment. */
bool tide_path_next_prefix(const char *path, tide_path_prefix *prefix);

/* How far a path follows a pattern, in whole segments. */
typedef struct tide_path_walk {
    const char *path;    /* at the first segment that differs, or at the end */
    const char *pattern; /* likewise */
} tide_path_walk;

tide_path_walk tide_path_follow(const tide_blueprint *blueprint, const char *path, const char *pattern);

/* Whether the path is the option's own, or lies below one that has keys of the user's choosing. */
bool tide_path_is_covered(const tide_blueprint *blueprint, const char *path, const tide_option *option);

static inline bool tide_type_has_keys(tide_option_type type)
{
    return type == TIDE_OPTION_MAP || type == TIDE_OPTION_PROPERTIES || type == TIDE_OPTION_SECTION;
}

/* The size of the longest declared name that stands at `name`, within `path`; 0 if none does. */
size_t tide_path_declared_name_size(const tide_blueprint *blueprint, const char *path, const char *name,
                                    bool loose_section);

/* The size of the name at `name`, within `path`: a declared one, which may hold dots, or else one segment. */
size_t tide_path_name_size(const tide_blueprint *blueprint, const char *path, const char *name);

/* Whether the path has segments that are not empty, and fits. */
bool tide_path_is_valid(tide_bytes path);

/* Whether the name of a key, a variable or a URL's parameter ends as those of secrets do. */
bool tide_key_looks_secret(const char *name);

/* Overwrites the start of the entry's path with another spelling of it. */
void tide_entry_set_spelling(tide_entry *entry, tide_bytes spelling);

/* Gives the paths that came from variables the spelling of the files, names and options known so far. */
void tide_paths_canonicalize(tide_blueprint *blueprint);

/* The same, but only for the paths that a newly declared name can change. */
void tide_paths_canonicalize_for(tide_blueprint *blueprint, const tide_known_name *known);

#endif
