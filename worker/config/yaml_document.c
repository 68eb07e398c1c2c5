/* Builds nodes from libyaml's events. libyaml's own loader refuses an anchor that is defined again, which
 * YAML allows, and takes quadratic time over deep nesting and over many anchors.
 * No message quotes the text, since the line at fault may hold a password. */
#include "config/yaml_document.h"

#include "base/diagnostics.h"
#include "base/hash.h"
#include "base/index.h"

#include <yaml.h>

static const char too_deep[] = "nested too deeply";

typedef struct anchor {
    const char *name;
    tide_yaml_node *node;
} anchor;

typedef struct composer {
    yaml_parser_t parser; /* holds the error; without one, a failure means that memory ran out */
    yaml_event_t event;
    const char *name;
    tide_arena *arena;
    tide_index anchors;
} composer;

static tide_location location_at(const char *name, yaml_mark_t mark)
{
    return (tide_location){name, (int)mark.line + 1};
}

static bool ends_line(const char *at, const char *end)
{
    return *at == '\n' || (*at == '\r' && (at + 1 == end || at[1] != '\n'));
}

static int line_at_offset(tide_bytes text, size_t offset)
{
    const char *letters = text.data;
    int line = 1;
    for (size_t at = 0; at < offset && at < text.size; at++)
        line += ends_line(letters + at, letters + text.size);
    return line;
}

static tide_bytes line_text(tide_bytes text, size_t index)
{
    const char *start = text.data;
    const char *end = start + text.size;
    for (; index > 0 && start < end; start++)
        index -= ends_line(start, end);
    const char *at = start;
    while (at < end && !ends_line(at, end))
        at++;
    return (tide_bytes){start, (size_t)(at - start)};
}

static bool contains(tide_bytes line, const char *part)
{
    return memmem(line.data, line.size, part, strlen(part)) != NULL;
}

static const char *hint_for(const char *problem, tide_bytes text, size_t index)
{
    tide_bytes line = line_text(text, index);
    if (contains(line, "\t"))
        return "this line has a tab; indent with spaces only";
    if (contains(line, "\xC2\xA0"))
        return "this line has a no-break space; retype it with plain spaces";
    tide_bytes above = {text.data, (size_t)((const char *)line.data - (const char *)text.data)};
    if (contains(above, ":\xC2\xA0"))
        return "a line above has a no-break space after its colon; retype it with plain spaces";
    if (contains(line, "```"))
        return "remove the ``` of the Markdown that this was copied from";
    if (strstr(problem, "alias"))
        return "define the &anchor before its *alias, or quote a value that starts with *";
    if (strstr(problem, "escape") || strstr(problem, "hexdecimal"))
        return "put a value with backslashes in single quotes";
    if (contains(line, "${") && strstr(problem, "','"))
        return "inside [...] or {...}, put a value with ${...} in quotes";
    if (strstr(problem, "end of stream"))
        return "close the quote";
    return "check the indentation and the space after each colon, and quote a value with special characters";
}

static void report(const yaml_parser_t *parser, tide_bytes text, const char *name,
                   tide_diagnostics *diagnostics)
{
    if (parser->error == YAML_MEMORY_ERROR || !parser->problem) {
        tide_diagnostics_error(diagnostics, (tide_location){name, 0}, "out of memory");
    } else if (parser->problem == too_deep) {
        tide_diagnostics_error(diagnostics, location_at(name, parser->problem_mark),
                               "the file has more than %d levels", TIDE_YAML_MAX_DEPTH);
    } else if (parser->error == YAML_READER_ERROR) {
        tide_location location = {name, line_at_offset(text, parser->problem_offset)};
        tide_diagnostics_error(diagnostics, location, "%s",
                               strstr(parser->problem, "control")
                                   ? "this line has a control character; remove it"
                                   : "this line is not UTF-8; save the file as UTF-8");
    } else {
        /* libyaml notices these two only further on; the context is where they began. */
        bool began_earlier =
            strstr(parser->problem, "end of stream") || strstr(parser->problem, "expected ':'");
        yaml_mark_t mark = began_earlier ? parser->context_mark : parser->problem_mark;
        tide_diagnostics_error(diagnostics, location_at(name, mark), "not valid YAML (%s): %s",
                               parser->problem, hint_for(parser->problem, text, mark.line));
    }
}

static bool advance(composer *self)
{
    yaml_event_delete(&self->event);
    return yaml_parser_parse(&self->parser, &self->event);
}

static tide_yaml_node *fail(composer *self, const char *problem)
{
    self->parser.error = YAML_COMPOSER_ERROR;
    self->parser.problem = problem;
    self->parser.problem_mark = self->event.start_mark;
    return NULL;
}

static anchor *find_anchor(const composer *self, const char *name)
{
    anchor *found = tide_index_first(&self->anchors, tide_hash(tide_text(name), 0));
    while (found && strcmp(found->name, name) != 0)
        found = tide_index_next(found);
    return found;
}

static bool set_anchor(composer *self, const char *name, tide_yaml_node *node)
{
    anchor *earlier = find_anchor(self, name);
    if (earlier) {
        earlier->node = node;
        return true;
    }
    anchor added = {tide_arena_copy(self->arena, tide_text(name)), node};
    return added.name && tide_index_add(&self->anchors, tide_hash(tide_text(name), 0), &added, sizeof added);
}

/* A lone ! asks for the default tag of the node's kind. */
static bool is_unknown_tag(const char *tag)
{
    static const char standard[] = "tag:yaml.org,2002:";
    return tag && strcmp(tag, "!") != 0 &&
           (strncmp(tag, standard, sizeof standard - 1) != 0 || strstr(tag, ":binary"));
}

/* The events of all three kinds of node begin with the same two fields, `anchor` and `tag`. */
static tide_yaml_node *create_node(composer *self)
{
    const yaml_event_t *event = &self->event;
    const char *anchor_name = (const char *)event->data.scalar.anchor;
    tide_yaml_node *node = tide_arena_alloc(self->arena, sizeof *node);
    if (!node || (anchor_name && !set_anchor(self, anchor_name, node)))
        return NULL;
    node->location = location_at(self->name, event->start_mark);
    node->is_mapping = event->type == YAML_MAPPING_START_EVENT;
    node->has_unknown_tag = is_unknown_tag((const char *)event->data.scalar.tag);
    if (event->type != YAML_SCALAR_EVENT)
        return node;
    node->is_plain = event->data.scalar.style == YAML_PLAIN_SCALAR_STYLE;
    node->size = event->data.scalar.length;
    node->text = tide_arena_copy(self->arena, (tide_bytes){event->data.scalar.value, node->size});
    return node->text ? node : NULL;
}

/* Reads the node that starts with the current event, up to its last event. NULL after a failure. */
// NOLINTNEXTLINE(misc-no-recursion): bounded by TIDE_YAML_MAX_DEPTH
static tide_yaml_node *compose(composer *self, int depth)
{
    if (self->event.type == YAML_ALIAS_EVENT) {
        const anchor *found = find_anchor(self, (const char *)self->event.data.alias.anchor);
        return found ? found->node : fail(self, "found undefined alias");
    }
    if (self->event.type != YAML_SCALAR_EVENT && depth > TIDE_YAML_MAX_DEPTH)
        return fail(self, too_deep);
    tide_yaml_node *node = create_node(self);
    if (!node || node->text)
        return node;
    for (tide_yaml_member **link = &node->members; advance(self); link = &(*link)->next) {
        if (self->event.type == YAML_MAPPING_END_EVENT || self->event.type == YAML_SEQUENCE_END_EVENT)
            return node;
        tide_yaml_member *member = *link = tide_arena_alloc(self->arena, sizeof *member);
        if (!member || (node->is_mapping && (!(member->key = compose(self, depth + 1)) || !advance(self))) ||
            !(member->value = compose(self, depth + 1)))
            break;
        member->value->references++;
        node->size++;
    }
    return NULL;
}

/* The root of the next document that holds anything. NULL at the end, and after an error. */
static const tide_yaml_node *load_next(composer *self, yaml_mark_t *start)
{
    while (advance(self) && self->event.type != YAML_STREAM_END_EVENT) {
        if (self->event.type != YAML_DOCUMENT_START_EVENT)
            continue;
        *start = self->event.start_mark;
        tide_index_free(&self->anchors);
        const tide_yaml_node *root = advance(self) ? compose(self, 0) : NULL;
        if (!root && self->parser.error == YAML_NO_ERROR)
            self->parser.error = YAML_MEMORY_ERROR;
        if (!root || !advance(self))
            break;
        if (!root->is_plain || root->size > 0)
            return root;
    }
    return NULL;
}

const tide_yaml_node *tide_yaml_parse(tide_bytes text, const char *name, tide_arena *arena,
                                      tide_diagnostics *diagnostics)
{
    composer self = {.name = name, .arena = arena};
    if (!yaml_parser_initialize(&self.parser)) {
        report(&self.parser, text, name, diagnostics);
        return NULL;
    }
    yaml_parser_set_encoding(&self.parser, YAML_UTF8_ENCODING);
    yaml_parser_set_input_string(&self.parser, text.data, text.size);

    yaml_mark_t start;
    const tide_yaml_node *root = load_next(&self, &start);
    if (root && load_next(&self, &start))
        tide_diagnostics_error(
            diagnostics, location_at(name, start),
            "a second YAML document starts here; remove the ---, or move it to an overlay");
    if (self.parser.error != YAML_NO_ERROR)
        report(&self.parser, text, name, diagnostics);
    tide_index_free(&self.anchors);
    yaml_event_delete(&self.event);
    yaml_parser_delete(&self.parser);
    return root;
}
