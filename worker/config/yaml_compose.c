/* Turns events into nodes, and aliases into the nodes that they name. */
#include "config/yaml_compose.h"

#include "base/arena.h"
#include "base/hash.h"
#include "base/index.h"

#include <stdlib.h>

const char tide_yaml_too_deep[] = "nested too deeply";

typedef struct anchor {
    const char *name;
    int node;
} anchor;

typedef struct open_collection {
    int node;
    int key; /* of a mapping's pair that still lacks its value; else 0 */
} open_collection;

typedef struct composer {
    yaml_parser_t *parser;
    yaml_document_t *document;
    open_collection open[TIDE_YAML_MAX_DEPTH + 1];
    size_t depth;
    tide_arena names;
    TIDE_ARRAY(anchor) anchors;
    tide_index anchor_index;
} composer;

static bool fail(const composer *self, const char *problem, const yaml_event_t *event)
{
    self->parser->error = YAML_COMPOSER_ERROR;
    self->parser->problem = problem;
    self->parser->problem_mark = event->start_mark;
    return false;
}

static anchor *find_anchor(const composer *self, const char *name)
{
    size_t cursor = tide_index_find(&self->anchor_index, tide_hash(tide_text(name), 0));
    for (size_t at; self->anchors.count > 0 && tide_index_next(&self->anchor_index, &cursor, &at);)
        if (strcmp(self->anchors.items[at].name, name) == 0)
            return &self->anchors.items[at];
    return NULL;
}

static bool set_anchor(composer *self, const char *name, int node)
{
    anchor *earlier = find_anchor(self, name);
    if (earlier) {
        earlier->node = node;
        return true;
    }
    const char *copy = tide_arena_copy(&self->names, tide_text(name));
    return copy && tide_array_push(&self->anchors, (anchor){copy, node}) &&
           tide_index_add(&self->anchor_index, tide_hash(tide_text(name), 0), self->anchors.count - 1);
}

static bool attach(composer *self, int node)
{
    if (self->depth == 0)
        return true;
    open_collection *parent = &self->open[self->depth - 1];
    if (yaml_document_get_node(self->document, parent->node)->type == YAML_SEQUENCE_NODE)
        return yaml_document_append_sequence_item(self->document, parent->node, node);
    int key = parent->key;
    parent->key = key ? 0 : node;
    return !key || yaml_document_append_mapping_pair(self->document, parent->node, key, node);
}

/* NULL gives a node the default tag of its kind, which is also what a lone ! asks for. */
static yaml_char_t *specific(yaml_char_t *tag)
{
    return tag && strcmp((const char *)tag, "!") != 0 ? tag : NULL;
}

/* Returns its number, or 0 when memory runs out. */
static int add_node(yaml_document_t *document, const yaml_event_t *event, const yaml_char_t **anchor_name)
{
    if (event->type == YAML_SCALAR_EVENT) {
        *anchor_name = event->data.scalar.anchor;
        return yaml_document_add_scalar(document, specific(event->data.scalar.tag), event->data.scalar.value,
                                        (int)event->data.scalar.length, event->data.scalar.style);
    }
    if (event->type == YAML_SEQUENCE_START_EVENT) {
        *anchor_name = event->data.sequence_start.anchor;
        return yaml_document_add_sequence(document, specific(event->data.sequence_start.tag),
                                          event->data.sequence_start.style);
    }
    *anchor_name = event->data.mapping_start.anchor;
    return yaml_document_add_mapping(document, specific(event->data.mapping_start.tag),
                                     event->data.mapping_start.style);
}

static bool take_node(composer *self, const yaml_event_t *event)
{
    bool is_collection = event->type != YAML_SCALAR_EVENT;
    if (is_collection && self->depth == TIDE_COUNT_OF(self->open))
        return fail(self, tide_yaml_too_deep, event);
    const yaml_char_t *name;
    int node = add_node(self->document, event, &name);
    if (!node || (name && !set_anchor(self, (const char *)name, node)) || !attach(self, node))
        return false;
    yaml_document_get_node(self->document, node)->start_mark = event->start_mark;
    if (is_collection)
        self->open[self->depth++] = (open_collection){.node = node};
    return true;
}

static bool take(composer *self, const yaml_event_t *event)
{
    switch (event->type) {
    case YAML_DOCUMENT_START_EVENT:
        self->document->start_mark = event->start_mark;
        return true;
    case YAML_ALIAS_EVENT: {
        const anchor *found = find_anchor(self, (const char *)event->data.alias.anchor);
        return found ? attach(self, found->node) : fail(self, "found undefined alias", event);
    }
    case YAML_SCALAR_EVENT:
    case YAML_SEQUENCE_START_EVENT:
    case YAML_MAPPING_START_EVENT:
        return take_node(self, event);
    case YAML_SEQUENCE_END_EVENT:
    case YAML_MAPPING_END_EVENT:
        self->depth--;
        return true;
    default:
        return true;
    }
}

bool tide_yaml_compose(yaml_parser_t *parser, yaml_document_t *document)
{
    composer self = {.parser = parser, .document = document};
    bool has_document = yaml_document_initialize(document, NULL, NULL, NULL, 1, 1);
    bool ok = has_document;
    for (bool ended = false; ok && !ended;) {
        yaml_event_t event;
        ok = yaml_parser_parse(parser, &event) && take(&self, &event);
        ended = event.type == YAML_DOCUMENT_END_EVENT || event.type == YAML_STREAM_END_EVENT ||
                event.type == YAML_NO_EVENT;
        yaml_event_delete(&event);
    }
    if (!ok && has_document)
        yaml_document_delete(document);
    if (!ok && parser->error == YAML_NO_ERROR)
        parser->error = YAML_MEMORY_ERROR;
    tide_index_free(&self.anchor_index);
    free(self.anchors.items);
    tide_arena_free(&self.names);
    return ok;
}
