/* Dependency trees as data. */
#include "container/registry.h"

#include <stdlib.h>

enum {
    /* Shared needs can make a tree exponentially larger than its graph. Once the trees have this many nodes,
     * each service's needs are shown only once. */
    FULL_TREE_NODES = 2000
};

typedef struct tree_node {
    tide_node node;
    struct tree_node *parent;
    const tide_binding *binding;
    const tide_node **children;
    size_t next_child; /* how many of them exist */
} tree_node;

typedef struct visit {
    const tide_node *first;
    const tide_node *on_path;
    bool is_needed;
} visit;

typedef struct graph_builder {
    tide_graph graph;
    tide_arena arena;
    const tide_container *container;
    const tide_node **trees;
    visit *visits; /* by the binding's index, with one more for a token that has none */
    size_t node_count;
    size_t id_count;
} graph_builder;

/* Adds a node, and allocates the array for its children. */
static tree_node *add_node(graph_builder *self, tree_node *parent, const tide_binding *binding)
{
    tree_node *added = tide_arena_alloc(&self->arena, sizeof *added);
    if (!added)
        return NULL;
    visit *visited = &self->visits[binding->index];
    tide_node *node = &added->node;
    *node = (tide_node){
        .token = &binding->token,
        .name = binding->name,
        .id = visited->first ? visited->first->id : self->id_count++,
        .kind = TIDE_NODE_MISSING,
        .depth = parent ? parent->node.depth + 1 : 0,
        .parent = parent ? &parent->node : NULL,
        .cycle_start = visited->on_path,
    };
    added->parent = parent;
    added->binding = binding;
    self->node_count++;
    if (!visited->first)
        visited->first = node;

    const tide_service *service = binding->active;
    if (!service)
        return added;
    node->lifetime = tide_service_lifetime(self->container, service);
    node->location = service->options.location;
    node->kind = service->kind == TIDE_KIND_ALIAS ? TIDE_NODE_ALIAS : TIDE_NODE_SERVICE;
    if (service->kind == TIDE_KIND_ROOT) {
        node->kind = TIDE_NODE_ROOT;
        node->token = NULL;
    }
    if (node->cycle_start) {
        node->kind = TIDE_NODE_CIRCULAR;
    } else if (service->need_count > 0 && visited->first != node && self->node_count > FULL_TREE_NODES) {
        node->repeated = true;
    } else if (service->need_count > 0) {
        added->children =
            (const tide_node **)tide_arena_alloc(&self->arena, service->need_count * sizeof(tide_node *));
        if (!added->children)
            return NULL;
        node->children = added->children;
        node->child_count = service->need_count;
        visited->on_path = node;
    }
    return added;
}

static bool add_tree(graph_builder *self, const tide_binding *binding)
{
    tree_node *top = add_node(self, NULL, binding);
    if (!top)
        return false;
    self->trees[self->graph.tree_count++] = &top->node;
    while (top) {
        if (top->next_child == top->node.child_count) {
            if (top->children)
                self->visits[top->binding->index].on_path = NULL;
            top = top->parent;
            continue;
        }
        const tide_need *need = &top->binding->active->needs[top->next_child];
        tree_node *child = add_node(self, top, tide_need_binding(need));
        if (!child)
            return false;
        child->node.optional = need->optional;
        top->children[top->next_child++] = &child->node;
        top = child;
    }
    return true;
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
    self->graph = (tide_graph){
        .trees = self->trees,
        .cycles = cycles->list,
        .cycle_count = cycles->count,
        .more_cycles = cycles->more,
    };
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
