/* A graph as text, JSON or DOT. */
#include <tidemill/graph.h>

#include "base/array.h"
#include "base/buffer.h"
#include "base/json_writer.h"

#include <stdlib.h>

enum {
    /* Deeper lines show their depth as a number. Otherwise the text of a long chain would be quadratic. */
    MAX_INDENT = 48
};

typedef struct drawing {
    tide_buffer out;
    size_t next_id; /* of the first service that has not appeared yet */
} drawing;

typedef void visitor(drawing *self, const tide_node *node);

/* Visits the nodes of a tree, parents first, and adds `closing` after the children of each. */
static void walk(drawing *self, const tide_node *node, visitor *enter, const char *closing)
{
    TIDE_ARRAY(size_t) later_children = {0}; /* for each ancestor, the index of the child to visit next */
    size_t next_child = 0;
    for (;;) {
        if (next_child == 0)
            enter(self, node);
        if (next_child < node->child_count) {
            if (!tide_array_push(&later_children, next_child + 1)) {
                self->out.failed = true;
                break;
            }
            node = node->children[next_child];
            next_child = 0;
            continue;
        }
        tide_buffer_add_text(&self->out, closing);
        if (later_children.count == 0)
            break;
        node = node->parent;
        next_child = later_children.items[--later_children.count];
    }
    free(later_children.items);
}

static const struct {
    const char *label;
    const char *json;
} lifetimes[] = {
    [TIDE_SINGLETON] = {"SINGLETON", "singleton"},
    [TIDE_PER_THREAD] = {"PER_THREAD", "per_thread"},
    [TIDE_SCOPED] = {"SCOPED", "scoped"},
    [TIDE_TRANSIENT] = {"TRANSIENT", "transient"},
};

static const char *label_of(const tide_node *node)
{
    if (node->kind == TIDE_NODE_MISSING)
        return "NOT_REGISTERED";
    return node->kind == TIDE_NODE_CIRCULAR ? "CIRCULAR" : lifetimes[node->lifetime].label;
}

static bool is_last_child(const tide_node *node)
{
    return !node->parent || node->parent->children[node->parent->child_count - 1] == node;
}

static void draw_indent(tide_buffer *out, const tide_node *node)
{
    if (node->depth > MAX_INDENT) {
        tide_buffer_format(out, "    (depth %zu) ", node->depth);
        return;
    }
    bool is_open[MAX_INDENT] = {0};
    for (const tide_node *above = node->parent; above; above = above->parent)
        is_open[above->depth] = !is_last_child(above);
    for (size_t depth = 0; depth < node->depth; depth++)
        tide_buffer_add_text(out, is_open[depth] ? "│   " : "    ");
}

static void draw_line(drawing *self, const tide_node *node)
{
    tide_buffer *out = &self->out;
    draw_indent(out, node);
    tide_buffer_format_visible(out, "%s %s", is_last_child(node) ? "└──" : "├──", node->name);
    if (node->kind != TIDE_NODE_ROOT)
        tide_buffer_format(out, " [%s]", label_of(node));
    tide_buffer_format(out, "%s%s%s\n", node->kind == TIDE_NODE_ALIAS ? " (alias)" : "",
                       node->optional ? " (optional)" : "", node->repeated ? " (see above)" : "");
}

static void draw_cycles(tide_buffer *out, const tide_graph *graph)
{
    for (size_t i = 0; i < graph->cycle_count; i++) {
        const tide_cycle *cycle = &graph->cycles[i];
        for (size_t n = 0; n < cycle->count; n++)
            tide_buffer_format_visible(out, n + 1 < cycle->count ? "%s → " : "%s\n", cycle->names[n]);
    }
    if (graph->cycle_count == 0)
        tide_buffer_add_text(out, "No circular dependencies found.\n");
    if (graph->more_cycles)
        tide_buffer_add_text(out, "There are more.\n");
}

static void draw_text(drawing *self, const tide_graph *graph, tide_graph_format format)
{
    for (size_t i = 0; i < graph->tree_count && format != TIDE_GRAPH_CYCLES; i++)
        walk(self, graph->trees[i], draw_line, "");
    if (format == TIDE_GRAPH_TEXT && graph->tree_count > 0)
        tide_buffer_add_text(&self->out, "\n");
    if (format != TIDE_GRAPH_TREES)
        draw_cycles(&self->out, graph);
}

static void add_json_names(tide_buffer *out, const char *key, const char *const *names, size_t count)
{
    tide_json_begin_array(out, key);
    for (size_t i = 0; i < count; i++)
        tide_json_add_string(out, NULL, names[i]);
    tide_json_end_array(out);
}

static void add_json_cycle(tide_buffer *out, const tide_node *node)
{
    size_t count = node->depth - node->cycle_start->depth + 1;
    const char **names = (const char **)calloc(count, sizeof(const char *));
    if (!names) {
        out->failed = true;
        return;
    }
    for (size_t i = count; i-- > 0; node = node->parent)
        names[i] = node->name;
    add_json_names(out, "cycle", names, count);
    free((void *)names);
}

static void open_json_node(drawing *self, const tide_node *node)
{
    static const char *const kinds[] = {
        [TIDE_NODE_SERVICE] = "service", [TIDE_NODE_ALIAS] = "alias",       [TIDE_NODE_ROOT] = "root",
        [TIDE_NODE_MISSING] = "missing", [TIDE_NODE_CIRCULAR] = "circular",
    };
    tide_buffer *out = &self->out;
    tide_json_begin_object(out, NULL);
    tide_json_add_string(out, "name", node->name);
    tide_json_add_string(out, "kind", kinds[node->kind]);
    tide_json_add_int(out, "depth", (int64_t)node->depth);
    if (node->kind != TIDE_NODE_MISSING)
        tide_json_add_string(out, "lifetime", lifetimes[node->lifetime].json);
    if (node->location.file) {
        tide_json_add_string(out, "file", node->location.file);
        tide_json_add_int(out, "line", node->location.line);
    }
    if (node->cycle_start)
        add_json_cycle(out, node);
    if (node->optional)
        tide_json_add_raw(out, "optional", "true");
    if (node->repeated)
        tide_json_add_raw(out, "repeated", "true");
    tide_json_begin_array(out, "children");
}

static void draw_json(drawing *self, const tide_graph *graph)
{
    tide_buffer *out = &self->out;
    tide_json_begin_object(out, NULL);
    tide_json_begin_array(out, "trees");
    for (size_t i = 0; i < graph->tree_count; i++)
        walk(self, graph->trees[i], open_json_node, "]}");
    tide_json_end_array(out);
    tide_json_begin_array(out, "cycles");
    for (size_t i = 0; i < graph->cycle_count; i++)
        add_json_names(out, NULL, graph->cycles[i].names, graph->cycles[i].count);
    tide_json_end_array(out);
    if (graph->more_cycles)
        tide_json_add_raw(out, "more_cycles", "true");
    tide_buffer_add_text(out, "}\n");
}

/* Draws a service, and the arrows to its needs, where it first appears. */
static void draw_dot_node(drawing *self, const tide_node *node)
{
    if (node->id != self->next_id)
        return;
    self->next_id++;
    tide_buffer *out = &self->out;
    tide_buffer_format(out, "    n%zu [label=\"", node->id);
    tide_buffer name = {0};
    tide_buffer_format_visible(&name, "%s", node->name);
    tide_buffer_add_escaped(out, tide_text(tide_buffer_text(&name)), "\"\\");
    out->failed |= name.failed;
    tide_buffer_free(&name);
    if (node->kind == TIDE_NODE_ROOT)
        tide_buffer_add_text(out, "\", shape=ellipse];\n");
    else
        tide_buffer_format(out, "\\n%s\"%s];\n", label_of(node),
                           node->kind == TIDE_NODE_MISSING && !node->optional ? ", color=red" : "");

    for (size_t i = 0; i < node->child_count; i++) {
        const tide_node *child = node->children[i];
        tide_buffer_format(out, "    n%zu -> n%zu%s%s%s;\n", node->id, child->id,
                           node->kind == TIDE_NODE_ALIAS && i == 0 ? " [label=alias]" : "",
                           child->optional ? " [style=dashed]" : "",
                           child->cycle_start ? " [color=red]" : "");
    }
}

static void draw_dot(drawing *self, const tide_graph *graph)
{
    tide_buffer_add_text(&self->out, "digraph services {\n    node [shape=box];\n");
    for (size_t i = 0; i < graph->tree_count; i++)
        walk(self, graph->trees[i], draw_dot_node, "");
    tide_buffer_add_text(&self->out, "}\n");
}

char *tide_graph_draw(const tide_graph *graph, tide_graph_format format)
{
    if (!graph)
        return NULL;
    drawing self = {0};
    if (format == TIDE_GRAPH_JSON)
        draw_json(&self, graph);
    else if (format == TIDE_GRAPH_DOT)
        draw_dot(&self, graph);
    else
        draw_text(&self, graph, format);
    if (!self.out.failed)
        return self.out.data ? self.out.data : calloc(1, 1);
    tide_buffer_free(&self.out);
    return NULL;
}
