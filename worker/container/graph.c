/* Dependency trees as data. */
#include "container/registry.h"

#include <stdlib.h>

enum {
    /* Shared needs can make a tree exponentially larger than its graph. Once the trees have this many nodes,
     * each service's needs are shown only once. */
    FULL_TREE_NODES = 2000
};

/* What the builder knows about one binding. */
typedef struct visit {
    const tide_node *first;
    bool is_needed;

    /* While its needs are being added. A binding is on the path at most once. */
    tide_node *on_path;
    const tide_node **children;
    const tide_service *service;
    struct visit *parent;
} visit;

typedef struct graph_builder {
    tide_graph graph;
    tide_arena arena;
    const tide_container *container;
    const tide_node **trees;
    visit *visits; /* by the binding's index, with one more for a token that has none */
    visit *top;    /* the end of the path, or NULL between trees */
    size_t node_count;
    size_t id_count;
} graph_builder;

/* Adds a node below the end of the path. A node that will have children becomes the new end. */
static bool add_node(graph_builder *self, const tide_binding *binding, bool optional)
{
    tide_node *node = tide_arena_take(&self->arena, sizeof *node);
    if (!node)
        return false;
    visit *visited = &self->visits[binding->index];
    tide_node *parent = self->top ? self->top->on_path : NULL;
    *node = (tide_node){
        .token = &binding->token,
        .name = binding->name,
        .id = visited->first ? visited->first->id : self->id_count++,
        .kind = TIDE_NODE_MISSING,
        .optional = optional,
        .depth = parent ? parent->depth + 1 : 0,
        .parent = parent,
        .cycle_start = visited->on_path,
    };
    *(parent ? &self->top->children[parent->child_count++] : &self->trees[self->graph.tree_count++]) = node;
    self->node_count++;
    if (!visited->first)
        visited->first = node;

    const tide_service *service = binding->active;
    if (!service)
        return true;
    node->lifetime = tide_service_lifetime(self->container, service);
    node->location = service->options.location;
    node->kind = service->kind == TIDE_KIND_ALIAS ? TIDE_NODE_ALIAS : TIDE_NODE_SERVICE;
    if (service->kind == TIDE_KIND_ROOT) {
        node->kind = TIDE_NODE_ROOT;
        node->token = NULL;
    }
    if (node->cycle_start)
        node->kind = TIDE_NODE_CIRCULAR;
    if (node->cycle_start || service->need_count == 0)
        return true;
    node->repeated = visited->first != node && self->node_count > FULL_TREE_NODES;
    if (node->repeated)
        return true;
    node->children = visited->children =
        (const tide_node **)tide_arena_alloc(&self->arena, service->need_count * sizeof(tide_node *));
    visited->on_path = node;
    visited->service = service;
    visited->parent = self->top;
    self->top = visited;
    return node->children != NULL;
}

static bool add_tree(graph_builder *self, const tide_binding *binding)
{
    bool added = add_node(self, binding, false);
    for (visit *top; added && (top = self->top);) {
        if (top->on_path->child_count < top->service->need_count) {
            const tide_need *need = &top->service->needs[top->on_path->child_count];
            added = add_node(self, tide_need_binding(need), need->optional);
        } else {
            top->on_path = NULL;
            self->top = top->parent;
        }
    }
    return added;
}

/* Roots come first, then the services that nothing needs, then those that only a cycle reaches. */
static bool add_all_trees(graph_builder *self)
{
    tide_service *const *services = self->container->services.items;
    size_t count = self->container->services.count;
    for (size_t i = 0; i < count; i++)
        for (size_t n = 0; n < services[i]->need_count && services[i] == services[i]->binding->active; n++)
            self->visits[tide_need_binding(&services[i]->needs[n])->index].is_needed = true;

    for (int round = 0; round < 3; round++) {
        for (size_t i = 0; i < count; i++) {
            const tide_binding *binding = services[i]->binding;
            const visit *visited = &self->visits[binding->index];
            const bool is_due[] = {services[i]->kind == TIDE_KIND_ROOT, !visited->is_needed, true};
            if (services[i] == binding->active && !visited->first && is_due[round] &&
                !add_tree(self, binding))
                return false;
        }
    }
    return true;
}

static bool build_graph(graph_builder *self, const tide_token *token)
{
    size_t max_trees = self->container->binding_count + 1;
    self->visits = tide_arena_alloc(&self->arena, max_trees * sizeof(visit));
    self->trees = (const tide_node **)tide_arena_alloc(&self->arena, max_trees * sizeof(tide_node *));
    const tide_cycles *cycles = tide_cycles_find(self->container, &self->arena);
    if (!self->visits || !self->trees || !cycles)
        return false;
    self->graph.trees = self->trees;
    self->graph.cycles = cycles->list;
    self->graph.cycle_count = cycles->count;
    self->graph.more_cycles = cycles->more;
    if (!token)
        return add_all_trees(self);
    const tide_binding *binding = tide_binding_find(self->container, token);
    if (!binding)
        binding = tide_binding_create(token, self->container->binding_count, &self->arena);
    return binding && add_tree(self, binding);
}

tide_graph *tide_graph_create(const tide_container *container, const tide_token *token)
{
    graph_builder *self = container ? calloc(1, sizeof *self) : NULL;
    if (!self)
        return NULL;
    self->container = container;
    if (build_graph(self, token))
        return &self->graph;
    tide_graph_destroy(&self->graph);
    return NULL;
}

void tide_graph_destroy(tide_graph *graph)
{
    if (!graph)
        return;
    graph_builder *self = TIDE_CONTAINER_OF(graph, graph_builder, graph);
    tide_arena_free(&self->arena);
    free(self);
}
