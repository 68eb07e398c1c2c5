/* The messages for unknown keys and names. They never quote a value. */
#include "config/explain.h"

#include "base/text.h"
#include "config/path.h"

/* The edit distance that is added for the right key in the wrong section. */
enum {
    MISPLACED = 2
};

static tide_bytes segment_at(const char *path)
{
    return (tide_bytes){path, strcspn(path, ".")};
}

/* Adds a word to those that stand in `text` from `start` on, unless it is there. */
static void add_to_list(tide_buffer *text, size_t start, tide_bytes word)
{
    for (const char *at = tide_buffer_text(text) + start; *at; at += strspn(at, ", ")) {
        tide_bytes listed = {at, strcspn(at, ",")};
        if (tide_bytes_equal(listed, word))
            return;
        at += listed.size;
    }
    tide_buffer_format(text, "%s%.*s", text->size > start ? ", " : "", (int)word.size,
                       (const char *)word.data);
}

static const char *nearest_name(const tide_blueprint *blueprint, const char *section, tide_bytes name)
{
    const char *nearest = NULL;
    size_t least = TIDE_NOT_SIMILAR;
    for (size_t index = 0; index < blueprint->names.count; index++) {
        const tide_known_name *known = &blueprint->names.items[index];
        size_t distance = tide_edit_distance(name, tide_text(known->name));
        if (distance < least && strcmp(known->section, section) == 0) {
            least = distance;
            nearest = known->name;
        }
    }
    return nearest;
}

size_t tide_explain_unknown_name(const tide_blueprint *blueprint, const tide_entry *entry, tide_buffer *text)
{
    const char *section = NULL;
    const char *name = NULL;
    for (size_t index = 0; index < blueprint->closed_sections.count; index++) {
        const char *rest = tide_entry_after(entry, blueprint->closed_sections.items[index]);
        if (!rest || !*rest)
            continue;
        section = blueprint->closed_sections.items[index];
        name = rest + 1;
        if (tide_path_declared_name_size(blueprint, entry->path, name, entry->is_loose) > 0)
            return 0;
    }
    if (!section)
        return 0;

    const char *nearest = nearest_name(blueprint, section, segment_at(name));
    tide_buffer_format(text, "%s has no \"%.*s\"; ", section, (int)segment_at(name).size, name);
    if (nearest) {
        tide_buffer_format(text, "did you mean \"%s\"?", nearest);
    } else {
        tide_buffer_format(text, "the %s in this program are: ", section);
        size_t start = text->size;
        for (size_t index = 0; index < blueprint->names.count; index++)
            if (strcmp(blueprint->names.items[index].section, section) == 0)
                add_to_list(text, start, tide_text(blueprint->names.items[index].name));
        tide_buffer_add_text(text, text->size > start ? "" : "none");
    }
    return (size_t)(name - entry->path) + segment_at(name).size;
}

static tide_path_walk follow(const tide_blueprint *blueprint, const char *path, size_t declaration)
{
    return tide_path_follow(blueprint, path, blueprint->declarations.items[declaration].option->path);
}

/* The keys that exist where `path` has the segment at `at`. */
static void add_keys_at(const tide_blueprint *blueprint, const char *path, const char *at, tide_buffer *text)
{
    size_t start = text->size;
    for (size_t index = 0; index < blueprint->declarations.count; index++) {
        tide_path_walk walk = follow(blueprint, path, index);
        if (walk.path == at && *walk.pattern)
            add_to_list(text, start, *walk.pattern == '*' ? tide_text("any name") : segment_at(walk.pattern));
    }
}

/* The start of the path, and then `rest` of a pattern. */
typedef struct suggestion {
    size_t distance;
    size_t kept_size;
    tide_bytes rest;
} suggestion;

static void consider(suggestion *best, size_t distance, size_t penalty, size_t kept_size, tide_bytes rest)
{
    if (distance != TIDE_NOT_SIMILAR && distance + penalty < best->distance)
        *best = (suggestion){distance + penalty, kept_size, rest};
}

static suggestion suggest(const tide_blueprint *blueprint, const char *path, const char *at)
{
    suggestion best = {.distance = TIDE_NOT_SIMILAR};
    for (size_t index = 0; index < blueprint->declarations.count; index++) {
        tide_path_walk walk = follow(blueprint, path, index);
        size_t kept_size = (size_t)(walk.path - path);
        tide_bytes rest = tide_text(walk.pattern);
        if (walk.path == at) {
            tide_bytes key = segment_at(walk.pattern);
            consider(&best, tide_edit_distance(segment_at(at), key), 0, kept_size, key);
            consider(&best, tide_edit_distance(tide_text(at), rest), 0, kept_size, rest);
        }
        /* Of the sections that have such a key, the closest to where it was written. */
        size_t penalty = MISPLACED + (size_t)(walk.path != at) + (size_t)(walk.path == path);
        for (const char *key = walk.pattern; *key; key += *key == '.') {
            tide_bytes segment = segment_at(key);
            key += segment.size;
            size_t distance = tide_edit_distance(segment_at(at), segment);
            if (distance <= segment.size / 6)
                consider(&best, distance, penalty, kept_size,
                         (tide_bytes){walk.pattern, (size_t)(key - walk.pattern)});
        }
    }
    return best;
}

static void add_spelling(tide_buffer *text, tide_bytes path, bool as_variable, const char *star)
{
    for (size_t at = 0; at < path.size; at++) {
        char letter = ((const char *)path.data)[at];
        if (as_variable && letter >= 'a' && letter <= 'z')
            letter = (char)(letter - 'a' + 'A');
        if (letter == '*')
            tide_buffer_add_text(text, star);
        else if (as_variable && (letter == '.' || letter == '-'))
            tide_buffer_add_text(text, letter == '.' ? "__" : "_");
        else
            tide_buffer_add(text, &letter, 1);
    }
}

size_t tide_explain_unknown_key(const tide_blueprint *blueprint, const tide_entry *entry, tide_buffer *text)
{
    const char *path = entry->path;
    tide_path_walk furthest = {path, "none"};
    for (size_t index = 0; index < blueprint->declarations.count; index++) {
        tide_path_walk walk = follow(blueprint, path, index);
        if (walk.path > furthest.path || (walk.path == furthest.path && !*furthest.pattern))
            furthest = walk;
    }
    const char *at = furthest.path;
    size_t known_size = (size_t)(at - path);

    if (!*at) {
        if (entry->shape == TIDE_ENTRY_BLANK || entry->shape == TIDE_ENTRY_NULL)
            return 0;
        tide_buffer_format(text, "%s is a section, and takes no value; its keys are: ", path);
        add_keys_at(blueprint, path, at, text);
        return known_size;
    }
    if (!*furthest.pattern) {
        tide_buffer_format(text, "%.*s takes a value, and has no keys below it", (int)known_size - 1, path);
        return known_size - 1;
    }

    tide_bytes key = segment_at(at);
    tide_buffer_format(text, "unknown key %.*s; ", (int)(known_size + key.size), path);
    suggestion best = suggest(blueprint, path, at);
    if (memmem(at, key.size, "\xC2\xA0", 2)) {
        tide_buffer_add_text(text, "this line has a no-break space; retype it with plain spaces");
    } else if (best.distance != TIDE_NOT_SIMILAR) {
        tide_buffer_format(text, "did you mean %s", entry->is_loose ? "TIDEMILL__" : "");
        add_spelling(text, (tide_bytes){path, best.kept_size}, entry->is_loose,
                     entry->is_loose ? "NAME" : "*");
        add_spelling(text, best.rest, entry->is_loose, "NAME");
        tide_buffer_add_text(text, "?");
    } else {
        tide_buffer_add_text(text, "the keys here are: ");
        add_keys_at(blueprint, path, at, text);
    }
    return known_size + key.size;
}
