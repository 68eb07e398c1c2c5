/* Flattens a YAML document into entries, following aliases and merge keys. */
#include "base/diagnostics.h"
#include "base/hash.h"
#include "config/loader.h"
#include "config/path.h"
#include "config/yaml_document.h"

#include <stdio.h>

/* Aliases can make a small document endless, or enormous. */
enum {
    MAX_VALUES = 5000,
    MAX_EXPANSION = 64 << 20, /* of the nodes that are visited, each with its text */
    NODE_SIZE = 64
};

typedef struct yaml_walk {
    const tide_loader *loader;
    tide_entry blank; /* what all entries have in common; its origin is the key being read */
    char path[TIDE_PATH_CAPACITY];
    size_t depth;
    size_t value_count;
    size_t expansion;
    size_t mappings_begun;
    bool gave_up;
} yaml_walk;

typedef struct seen_key {
    const tide_yaml_node *node;
    size_t mapping; /* the number of the mapping, own or merged, that gave it last */
} seen_key;

static void walk_value(yaml_walk *walk, const tide_yaml_node *node);

/* An error counts as a value, which bounds how many are reported. */
TIDE_PRINTF(3, 4) static void refuse(yaml_walk *walk, tide_location place, const char *format, ...)
{
    walk->value_count++;
    va_list arguments;
    va_start(arguments, format);
    tide_diagnostics_vadd(walk->loader->diagnostics, TIDE_SEVERITY_ERROR, place, format, arguments);
    va_end(arguments);
}

static bool is_plain(const tide_yaml_node *node, const char *text)
{
    return node->text && node->is_plain && strcmp(node->text, text) == 0;
}

static bool is_within_limits(yaml_walk *walk)
{
    if (walk->gave_up)
        return false;
    if (walk->value_count > MAX_VALUES)
        refuse(walk, walk->blank.origin, "the file has more than %d values", MAX_VALUES);
    else if (walk->depth > TIDE_YAML_MAX_DEPTH)
        refuse(walk, walk->blank.origin,
               "the file has more than %d levels; look for an alias inside its own anchor",
               TIDE_YAML_MAX_DEPTH);
    else if (walk->expansion > MAX_EXPANSION)
        refuse(walk, walk->blank.origin, "the file is too large once its aliases are expanded; use fewer");
    else
        return true;
    walk->gave_up = true;
    return false;
}

static bool may_visit(yaml_walk *walk, const tide_yaml_node *node)
{
    walk->expansion += NODE_SIZE + (node->text ? node->size : 0);
    return is_within_limits(walk);
}

/* Refuses what would otherwise be taken for something that its writer did not mean. */
static bool is_readable(yaml_walk *walk, const tide_yaml_node *node)
{
    const char *reason = NULL;
    if (node->has_unknown_tag)
        reason = "has a YAML tag, which means nothing here; quote a value that starts with !";
    else if (node->text && strlen(node->text) != node->size)
        reason = "holds a NUL character; remove it";
    else if (node->text && node->is_plain &&
             (strncmp(node->text, "\u201C", 3) == 0 || strncmp(node->text, "\u2018", 3) == 0))
        reason = "is in curly quotes; retype them as straight ones";
    if (reason)
        refuse(walk, node->location, "%s %s", *walk->path ? walk->path : "the file", reason);
    return !reason;
}

static void put(yaml_walk *walk, tide_entry entry)
{
    const tide_entry *earlier = tide_store_find(walk->loader->blueprint, walk->path);
    if (earlier && earlier->layer == entry.layer)
        refuse(walk, entry.origin, "duplicate key %s, which line %d gives too; keep one", walk->path,
               earlier->origin.line);
    else
        tide_store_put(walk->loader->blueprint, walk->path, entry);
    /* The items of a list have been counted, or will be. */
    walk->value_count += entry.shape == TIDE_ENTRY_TEXT || entry.item_count == 0;
}

// NOLINTBEGIN(misc-no-recursion): bounded by TIDE_YAML_MAX_DEPTH

static void walk_child(yaml_walk *walk, const char *key, tide_location origin, const tide_yaml_node *value)
{
    size_t size = strlen(walk->path);
    size_t room = sizeof walk->path - size;
    if ((size_t)snprintf(walk->path + size, room, "%s%s", size ? "." : "", key) >= room ||
        !tide_path_is_valid(tide_text(walk->path))) {
        refuse(walk, origin, "this key is empty, too long or has a stray dot");
    } else {
        walk->blank.origin = origin;
        walk->depth++;
        walk_value(walk, value);
        walk->depth--;
    }
    walk->path[size] = '\0';
}

static void walk_sequence(yaml_walk *walk, const tide_yaml_node *node)
{
    tide_entry entry = walk->blank;
    entry.shape = TIDE_ENTRY_LIST;
    for (const tide_yaml_member *item = node->members; item; item = item->next)
        if (!item->value->text)
            entry.shape = TIDE_ENTRY_NESTED_LIST;

    const tide_yaml_member *item = node->members;
    if (entry.shape == TIDE_ENTRY_NESTED_LIST) {
        entry.item_count = node->size;
        put(walk, entry);
        for (size_t index = 0; item && !walk->gave_up; item = item->next, index++) {
            char key[24];
            (void)snprintf(key, sizeof key, "%zu", index);
            walk_child(walk, key, item->value->location, item->value);
        }
        return;
    }
    const char **texts =
        (const char **)tide_store_alloc(walk->loader->blueprint, (node->size + 1) * sizeof *texts);
    for (; texts && item && may_visit(walk, item->value); item = item->next) {
        walk->value_count++;
        bool was_fine = !entry.problem;
        if (is_readable(walk, item->value))
            texts[entry.item_count++] = tide_loader_substitute(walk->loader, &entry, item->value->text);
        if (was_fine && entry.problem)
            entry.origin = item->value->location;
    }
    entry.items = texts;
    put(walk, entry);
}

/* Notes a key, and returns the same one as it was seen before; that has no node if it is new. */
static seen_key note_key(const yaml_walk *walk, tide_index *seen, seen_key key)
{
    uint64_t hash = tide_hash(tide_text(key.node->text), 0);
    for (seen_key *known = tide_index_first(seen, hash); known; known = tide_index_next(known)) {
        seen_key earlier = *known;
        if (strcmp(earlier.node->text, key.node->text) == 0) {
            *known = key;
            return earlier;
        }
    }
    walk->loader->blueprint->out_of_memory |= !tide_index_add(seen, hash, &key, sizeof key);
    return (seen_key){0};
}

/* `seen` has the keys that take precedence, and those of this very mapping so far. */
static void walk_pair(yaml_walk *walk, const tide_yaml_member *pair, tide_index *seen, size_t mapping)
{
    const tide_yaml_node *key = pair->key;
    if (!key->text) {
        refuse(walk, key->location, "a key must be a plain name; quote a value that starts with {");
        return;
    }
    const char *name = key->text;
    if (strpbrk(name, ":=") && is_plain(pair->value, "")) { /* {password:hunter2} */
        refuse(walk, key->location, "write a colon and a space between %.*s and its value",
               (int)strcspn(name, ":="), name);
        return;
    }
    seen_key earlier = note_key(walk, seen, (seen_key){key, mapping});
    if (earlier.node && earlier.mapping == mapping)
        refuse(walk, key->location, "duplicate key %s%s%s, which line %d gives too; keep one", walk->path,
               *walk->path ? "." : "", name, earlier.node->location.line);
    if (earlier.node || !is_readable(walk, key))
        return;

    if (!*walk->path) {
        /* By custom, such keys hold anchors or address an editor. */
        if (strncmp(name, "x-", 2) == 0 || name[0] == '.' || name[0] == '$')
            return;
        walk->blank.is_template = pair->value->references > 1;
    }
    walk_child(walk, name, key->location, pair->value);
}

static void walk_pairs(yaml_walk *walk, const tide_yaml_node *mapping, tide_index *seen);

static void walk_merged(yaml_walk *walk, const tide_yaml_node *node, tide_index *seen)
{
    walk->depth++;
    if (node->is_mapping)
        walk_pairs(walk, node, seen);
    else if (node->text)
        refuse(walk, node->location, "<< takes an alias of a section, or a list of them: <<: *name");
    else
        for (const tide_yaml_member *item = node->members; item && may_visit(walk, item->value);
             item = item->next)
            walk_merged(walk, item->value, seen);
    walk->depth--;
}

/* A mapping's own keys win over merged ones wherever they stand, and earlier merges over later ones. */
static void walk_pairs(yaml_walk *walk, const tide_yaml_node *mapping, tide_index *seen)
{
    size_t number = walk->mappings_begun++;
    for (const tide_yaml_member *pair = mapping->members; pair && may_visit(walk, pair->key);
         pair = pair->next)
        if (!is_plain(pair->key, "<<"))
            walk_pair(walk, pair, seen, number);

    const tide_yaml_node *merge_key = NULL;
    for (const tide_yaml_member *pair = mapping->members; pair && !walk->gave_up; pair = pair->next) {
        if (!is_plain(pair->key, "<<"))
            continue;
        if (merge_key)
            refuse(walk, pair->key->location,
                   "duplicate key <<, which line %d gives too; write <<: [*first, *second]",
                   merge_key->location.line);
        merge_key = pair->key;
        walk_merged(walk, pair->value, seen);
    }
}

static void walk_mapping(yaml_walk *walk, const tide_yaml_node *node)
{
    tide_blueprint *blueprint = walk->loader->blueprint;
    tide_heading heading = {tide_store_copy(blueprint, tide_text(walk->path)), walk->blank.origin};
    uint64_t hash = tide_path_hash(tide_text(walk->path));
    blueprint->out_of_memory |=
        !heading.path || !tide_index_add(&blueprint->headings, hash, &heading, sizeof heading);
    tide_index seen = {0};
    walk_pairs(walk, node, &seen);
    tide_index_free(&seen);
}

static void walk_value(yaml_walk *walk, const tide_yaml_node *node)
{
    if (!may_visit(walk, node) || !is_readable(walk, node))
        return;
    tide_entry entry = walk->blank;
    if (node->is_mapping && node->members) {
        walk_mapping(walk, node);
    } else if (!node->is_mapping && !node->text) {
        walk_sequence(walk, node);
    } else {
        if (is_plain(node, "~") || is_plain(node, "null") || is_plain(node, "Null") || is_plain(node, "NULL"))
            entry.shape = TIDE_ENTRY_NULL;
        else if (node->text && !is_plain(node, ""))
            tide_loader_set_text(walk->loader, &entry, node->text);
        put(walk, entry);
    }
}

// NOLINTEND(misc-no-recursion)

void tide_loader_read_yaml(const tide_loader *loader, tide_bytes text, const char *name, tide_layer layer)
{
    tide_arena nodes = {0};
    const tide_yaml_node *root = tide_yaml_parse(text, name, &nodes, loader->diagnostics);
    yaml_walk walk = {.loader = loader,
                      .blank = {.shape = TIDE_ENTRY_BLANK, .layer = layer, .origin = {name, 1}}};
    if (root && root->is_mapping)
        walk_mapping(&walk, root);
    else if (root)
        refuse(&walk, root->location,
               "expected keys with values, such as `app: billing`, with a space after each colon");
    is_within_limits(&walk); /* the last value may be one too many */
    tide_arena_free(&nodes);
}
