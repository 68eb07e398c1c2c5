/* Flattens a YAML document into entries, following aliases and merge keys. */
#include "base/diagnostics.h"
#include "base/hash.h"
#include "config/loader.h"
#include "config/path.h"
#include "config/yaml_compose.h"
#include "config/yaml_document.h"

#include <stdio.h>
#include <stdlib.h>

/* Aliases can make a small document endless, or enormous. */
enum {
    MAX_VALUES = 5000,
    MAX_EXPANSION = 64 << 20, /* of the nodes that are visited, each with its text */
    NODE_SIZE = 64
};

typedef struct yaml_walk {
    const tide_loader *loader;
    yaml_document_t *document;
    tide_entry blank; /* what all entries have in common; its origin is the key being read */
    char path[TIDE_PATH_CAPACITY];
    size_t depth;
    size_t value_count;
    size_t expansion;
    const unsigned
        *reference_counts; /* for each node, how often it is a value or an item; its first is no alias */
    size_t mappings_begun;
    bool gave_up;
} yaml_walk;

typedef struct seen_key {
    const yaml_node_t *node;
    size_t mapping; /* the number of the mapping, own or merged, that gave it last */
} seen_key;

typedef struct key_set {
    TIDE_ARRAY(seen_key) keys;
    tide_index index;
} key_set;

static void walk_value(yaml_walk *walk, const yaml_node_t *node);

static tide_location location_of(const yaml_walk *walk, const yaml_node_t *node)
{
    return tide_yaml_location(walk->blank.origin.file, node->start_mark);
}

/* An error counts as a value, which bounds how many are reported. */
TIDE_PRINTF(3, 4) static void refuse(yaml_walk *walk, tide_location place, const char *format, ...)
{
    walk->value_count++;
    va_list arguments;
    va_start(arguments, format);
    tide_diagnostics_vadd(walk->loader->diagnostics, TIDE_SEVERITY_ERROR, place, format, arguments);
    va_end(arguments);
}

static const yaml_node_t *node_at(const yaml_walk *walk, int index)
{
    return &walk->document->nodes.start[index - 1];
}

static const char *text_of(const yaml_node_t *node)
{
    return (const char *)node->data.scalar.value;
}

static bool is_plain(const yaml_node_t *node, const char *text)
{
    return node->type == YAML_SCALAR_NODE && node->data.scalar.style == YAML_PLAIN_SCALAR_STYLE &&
           strcmp(text_of(node), text) == 0;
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

static bool may_visit(yaml_walk *walk, const yaml_node_t *node)
{
    walk->expansion += NODE_SIZE + (node->type == YAML_SCALAR_NODE ? node->data.scalar.length : 0);
    return is_within_limits(walk);
}

/* Refuses what would otherwise be taken for something that its writer did not mean. */
static bool is_readable(yaml_walk *walk, const yaml_node_t *node)
{
    static const char standard[] = "tag:yaml.org,2002:";
    const char *tag = (const char *)node->tag;
    const char *reason = NULL;
    if (strncmp(tag, standard, sizeof standard - 1) != 0 || strstr(tag, ":binary"))
        reason = "has a YAML tag, which means nothing here; quote a value that starts with !";
    else if (node->type != YAML_SCALAR_NODE)
        return true;
    else if (strlen(text_of(node)) != node->data.scalar.length)
        reason = "holds a NUL character; remove it";
    else if (node->data.scalar.style == YAML_PLAIN_SCALAR_STYLE &&
             (strncmp(text_of(node), "\u201C", 3) == 0 || strncmp(text_of(node), "\u2018", 3) == 0))
        reason = "is in curly quotes; retype them as straight ones";
    if (reason)
        refuse(walk, location_of(walk, node), "%s %s", *walk->path ? walk->path : "the file", reason);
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

static void walk_child(yaml_walk *walk, const char *key, tide_location origin, const yaml_node_t *value)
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

static void walk_sequence(yaml_walk *walk, const yaml_node_t *node)
{
    tide_blueprint *blueprint = walk->loader->blueprint;
    const yaml_node_item_t *items = node->data.sequence.items.start;
    size_t count = (size_t)(node->data.sequence.items.top - items);
    tide_entry entry = walk->blank;
    entry.shape = TIDE_ENTRY_LIST;
    for (size_t index = 0; index < count; index++)
        if (node_at(walk, items[index])->type != YAML_SCALAR_NODE)
            entry.shape = TIDE_ENTRY_NESTED_LIST;

    if (entry.shape == TIDE_ENTRY_NESTED_LIST) {
        entry.item_count = count;
        put(walk, entry);
        for (size_t index = 0; index < count && !walk->gave_up; index++) {
            char key[24];
            (void)snprintf(key, sizeof key, "%zu", index);
            walk_child(walk, key, location_of(walk, node_at(walk, items[index])),
                       node_at(walk, items[index]));
        }
        return;
    }
    const char **texts = (const char **)tide_store_alloc(blueprint, (count + 1) * sizeof *texts);
    for (size_t index = 0; texts && index < count && may_visit(walk, node_at(walk, items[index])); index++) {
        const yaml_node_t *item = node_at(walk, items[index]);
        walk->value_count++;
        bool was_fine = !entry.problem;
        if (is_readable(walk, item))
            texts[entry.item_count++] = tide_loader_substitute(walk->loader, &entry, text_of(item));
        if (was_fine && entry.problem)
            entry.origin = location_of(walk, item);
    }
    entry.items = texts;
    put(walk, entry);
}

/* Notes a key, and returns the same one as it was seen before; that has no node if it is new. */
static seen_key note_key(const yaml_walk *walk, key_set *seen, seen_key key)
{
    uint64_t hash = tide_hash(tide_text(text_of(key.node)), 0);
    for (size_t cursor = tide_index_find(&seen->index, hash), at;
         seen->keys.count > 0 && tide_index_next(&seen->index, &cursor, &at);) {
        seen_key earlier = seen->keys.items[at];
        if (strcmp(text_of(earlier.node), text_of(key.node)) == 0) {
            seen->keys.items[at] = key;
            return earlier;
        }
    }
    walk->loader->blueprint->out_of_memory |=
        !tide_array_push(&seen->keys, key) || !tide_index_add(&seen->index, hash, seen->keys.count - 1);
    return (seen_key){0};
}

/* `seen` has the keys that take precedence, and those of this very mapping so far. */
static void walk_pair(yaml_walk *walk, const yaml_node_pair_t *pair, key_set *seen, size_t mapping)
{
    const yaml_node_t *key = node_at(walk, pair->key);
    if (key->type != YAML_SCALAR_NODE) {
        refuse(walk, location_of(walk, key), "a key must be a plain name; quote a value that starts with {");
        return;
    }
    const char *name = text_of(key);
    if (strpbrk(name, ":=") && tide_yaml_is_blank(node_at(walk, pair->value))) { /* {password:hunter2} */
        refuse(walk, location_of(walk, key), "write a colon and a space between %.*s and its value",
               (int)strcspn(name, ":="), name);
        return;
    }
    seen_key earlier = note_key(walk, seen, (seen_key){key, mapping});
    if (earlier.node && earlier.mapping == mapping)
        refuse(walk, location_of(walk, key), "duplicate key %s%s%s, which line %d gives too; keep one",
               walk->path, *walk->path ? "." : "", name, location_of(walk, earlier.node).line);
    if (earlier.node || !is_readable(walk, key))
        return;

    if (!*walk->path) {
        /* By custom, such keys hold anchors or address an editor. */
        if (strncmp(name, "x-", 2) == 0 || name[0] == '.' || name[0] == '$')
            return;
        walk->blank.is_template = walk->reference_counts[pair->value] > 1;
    }
    walk_child(walk, name, location_of(walk, key), node_at(walk, pair->value));
}

static void walk_pairs(yaml_walk *walk, const yaml_node_t *mapping, key_set *seen);

static void walk_merged(yaml_walk *walk, const yaml_node_t *node, key_set *seen)
{
    walk->depth++;
    if (node->type == YAML_MAPPING_NODE) {
        walk_pairs(walk, node, seen);
    } else if (node->type == YAML_SEQUENCE_NODE) {
        const yaml_node_item_t *item = node->data.sequence.items.start;
        for (; item < node->data.sequence.items.top && may_visit(walk, node_at(walk, *item)); item++)
            walk_merged(walk, node_at(walk, *item), seen);
    } else {
        refuse(walk, location_of(walk, node), "<< takes an alias of a section, or a list of them: <<: *name");
    }
    walk->depth--;
}

/* A mapping's own keys win over merged ones wherever they stand, and earlier merges over later ones. */
static void walk_pairs(yaml_walk *walk, const yaml_node_t *mapping, key_set *seen)
{
    const yaml_node_pair_t *first = mapping->data.mapping.pairs.start;
    const yaml_node_pair_t *end = mapping->data.mapping.pairs.top;
    size_t number = walk->mappings_begun++;
    for (const yaml_node_pair_t *pair = first; pair < end && may_visit(walk, node_at(walk, pair->key));
         pair++)
        if (!is_plain(node_at(walk, pair->key), "<<"))
            walk_pair(walk, pair, seen, number);

    const yaml_node_t *merge_key = NULL;
    for (const yaml_node_pair_t *pair = first; pair < end && !walk->gave_up; pair++) {
        if (!is_plain(node_at(walk, pair->key), "<<"))
            continue;
        if (merge_key)
            refuse(walk, location_of(walk, node_at(walk, pair->key)),
                   "duplicate key <<, which line %d gives too; write <<: [*first, *second]",
                   location_of(walk, merge_key).line);
        merge_key = node_at(walk, pair->key);
        walk_merged(walk, node_at(walk, pair->value), seen);
    }
}

static void walk_mapping(yaml_walk *walk, const yaml_node_t *node)
{
    tide_blueprint *blueprint = walk->loader->blueprint;
    tide_heading heading = {tide_store_copy(blueprint, tide_text(walk->path)), walk->blank.origin};
    blueprint->out_of_memory |=
        !heading.path || !tide_array_push(&blueprint->headings, heading) ||
        !tide_index_add(&blueprint->heading_index, tide_path_hash(tide_text(walk->path)),
                        blueprint->headings.count - 1);
    key_set seen = {0};
    walk_pairs(walk, node, &seen);
    free(seen.keys.items);
    tide_index_free(&seen.index);
}

static void walk_value(yaml_walk *walk, const yaml_node_t *node)
{
    if (!may_visit(walk, node) || !is_readable(walk, node))
        return;
    tide_entry entry = walk->blank;
    if (node->type == YAML_SEQUENCE_NODE) {
        walk_sequence(walk, node);
    } else if (node->type == YAML_MAPPING_NODE &&
               node->data.mapping.pairs.top > node->data.mapping.pairs.start) {
        walk_mapping(walk, node);
    } else if (node->type == YAML_MAPPING_NODE || tide_yaml_is_blank(node)) {
        put(walk, entry);
    } else if (is_plain(node, "~") || is_plain(node, "null") || is_plain(node, "Null") ||
               is_plain(node, "NULL")) {
        entry.shape = TIDE_ENTRY_NULL;
        put(walk, entry);
    } else {
        tide_loader_set_text(walk->loader, &entry, text_of(node));
        put(walk, entry);
    }
}

// NOLINTEND(misc-no-recursion)

/* Indexed by the nodes' numbers, which start at 1. NULL when memory runs out. */
static unsigned *count_references(const yaml_document_t *document)
{
    unsigned *reference_counts =
        calloc((size_t)(document->nodes.top - document->nodes.start) + 1, sizeof *reference_counts);
    for (const yaml_node_t *node = document->nodes.start; reference_counts && node < document->nodes.top;
         node++) {
        if (node->type == YAML_MAPPING_NODE)
            for (const yaml_node_pair_t *pair = node->data.mapping.pairs.start;
                 pair < node->data.mapping.pairs.top; pair++)
                reference_counts[pair->value]++;
        if (node->type == YAML_SEQUENCE_NODE)
            for (const yaml_node_item_t *item = node->data.sequence.items.start;
                 item < node->data.sequence.items.top; item++)
                reference_counts[*item]++;
    }
    return reference_counts;
}

void tide_loader_read_yaml(const tide_loader *loader, tide_bytes text, const char *name, tide_layer layer)
{
    yaml_document_t document;
    if (!tide_yaml_parse(text, name, &document, loader->diagnostics))
        return;
    unsigned *reference_counts = count_references(&document);
    yaml_walk walk = {.loader = loader,
                      .reference_counts = reference_counts,
                      .document = &document,
                      .blank = {.shape = TIDE_ENTRY_BLANK, .layer = layer, .origin = {name, 1}}};
    const yaml_node_t *root = node_at(&walk, 1);
    if (!reference_counts)
        loader->blueprint->out_of_memory = true;
    else if (root->type == YAML_MAPPING_NODE)
        walk_mapping(&walk, root);
    else
        refuse(&walk, location_of(&walk, root),
               "expected keys with values, such as `app: billing`, with a space after each colon");
    is_within_limits(&walk); /* the last value may be one too many */
    free(reference_counts);
    yaml_document_delete(&document);
}
