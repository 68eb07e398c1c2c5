/* Dependency trees as data. */
#include "container/cycles.h"
#include "container/messages.h"

#include <stdlib.h>

enum {
    /* Shared needs can make a tree exponentially larger than its graph. From this many nodes on, each
     * service's needs are shown once only. */
    FULL_TREE_NODES = 2000
};

typedef struct branch {
    tide_node node;
    struct branch *parent;
    const tide_binding *binding;
    const tide_node **children;
    size_t grown; /* how many of them exist */
} branch;

typedef struct visit {
    const tide_node *first;
    const tide_node *on_path;
    bool is_needed;
} visit;

typedef struct forest {
    tide_graph graph;
    tide_arena arena;
    const tide_container *container;
    const tide_node **trees;
    visit *visits; /* by the binding's index, with one more for a token that has none */
    size_t node_count;
    size_t id_count;
} forest;

static void describe_service(const forest *self, tide_node *node, const tide_service *service)
{
    node->lifetime = tide_service_lifetime(self->container, service);
    node->location = service->options.location;
    node->kind = service->way == TIDE_WAY_ALIAS ? TIDE_NODE_ALIAS : TIDE_NODE_SERVICE;
    if (service->way == TIDE_WAY_ROOT) {
        node->kind = TIDE_NODE_ROOT;
        node->token = NULL;
    }
}

/* A node, with room for its children. */
static branch *sprout(forest *self, branch *parent, const tide_binding *binding)
{
    branch *shoot = tide_arena_alloc(&self->arena, sizeof *shoot);
    if (!shoot)
        return NULL;
    visit *visited = &self->visits[binding->index];
    tide_node *node = &shoot->node;
    *node = (tide_node){
        .token = &binding->token,
        .name = binding->name,
        .id = visited->first ? visited->first->id : self->id_count++,
        .kind = TIDE_NODE_MISSING,
        .depth = parent ? parent->node.depth + 1 : 0,
        .parent = parent ? &parent->node : NULL,
        .cycle_start = visited->on_path,
    };
    shoot->parent = parent;
    shoot->binding = binding;
    self->node_count++;
    if (!visited->first)
        visited->first = node;

    const tide_service *service = binding->winner;
    if (!service)
        return shoot;
    describe_service(self, node, service);
    if (node->cycle_start) {
        node->kind = TIDE_NODE_CIRCULAR;
    } else if (service->need_count > 0 && visited->first != node && self->node_count > FULL_TREE_NODES) {
        node->repeated = true;
    } else if (service->need_count > 0) {
        shoot->children =
            (const tide_node **)tide_arena_alloc(&self->arena, service->need_count * sizeof(tide_node *));
        if (!shoot->children)
            return NULL;
        node->children = shoot->children;
        node->child_count = service->need_count;
        visited->on_path = node;
    }
    return shoot;
}

static bool plant(forest *self, const tide_binding *binding)
{
    branch *top = sprout(self, NULL, binding);
    if (!top)
        return false;
    self->trees[self->graph.tree_count++] = &top->node;
    while (top) {
        if (top->grown == top->node.child_count) {
            if (top->children)
                self->visits[top->binding->index].on_path = NULL;
            top = top->parent;
            continue;
        }
        const tide_need *need = &top->binding->winner->needs[top->grown];
        branch *child = sprout(self, top, tide_need_binding(need));
        if (!child)
            return false;
        child->node.optional = need->optional;
        top->children[top->grown++] = &child->node;
        top = child;
    }
    return true;
}

static bool plant_token(forest *self, const tide_token *token)
{
    const tide_binding *binding = tide_binding_find(self->container, token);
    if (binding)
        return plant(self, binding);
    tide_binding *unknown = tide_arena_alloc(&self->arena, sizeof *unknown);
    if (!unknown || !tide_token_copy(&unknown->token, token, &self->arena))
        return false;
    tide_phrase phrase;
    unknown->name = tide_arena_copy(&self->arena, tide_text(tide_token_describe(token, &phrase)));
    unknown->index = self->container->binding_count;
    return unknown->name && plant(self, unknown);
}

/* Roots come first, then the services that nothing needs, then those that only a cycle reaches. */
static bool plant_all(forest *self)
{
    tide_service *const *services = self->container->services.items;
    size_t count = self->container->services.count;
    for (size_t i = 0; i < count; i++)
        for (size_t n = 0; n < services[i]->need_count && services[i] == services[i]->binding->winner; n++)
            self->visits[tide_need_binding(&services[i]->needs[n])->index].is_needed = true;

    for (int round = 0; round < 3; round++) {
        for (size_t i = 0; i < count; i++) {
            const tide_binding *binding = services[i]->binding;
            const visit *visited = &self->visits[binding->index];
            const bool is_due[] = {services[i]->way == TIDE_WAY_ROOT, !visited->is_needed, true};
            if (services[i] == binding->winner && !visited->first && is_due[round] && !plant(self, binding))
                return false;
        }
    }
    return true;
}

static bool grow(forest *self, const tide_token *token)
{
    size_t most = self->container->binding_count + 1;
    self->visits = tide_arena_alloc(&self->arena, most * sizeof(visit));
    self->trees = (const tide_node **)tide_arena_alloc(&self->arena, most * sizeof(tide_node *));
    const tide_cycles *cycles = tide_cycles_find(self->container, &self->arena);
    if (!self->visits || !self->trees || !cycles)
        return false;
    self->graph = (tide_graph){
        .trees = self->trees,
        .cycles = cycles->list,
        .cycle_count = cycles->count,
        .more_cycles = cycles->more,
    };
    return token ? plant_token(self, token) : plant_all(self);
}

tide_graph *tide_graph_create(const tide_container *container, const tide_token *token)
{
    forest *self = container ? calloc(1, sizeof *self) : NULL;
    if (!self)
        return NULL;
    self->container = container;
    if (grow(self, token))
        return &self->graph;
    tide_graph_destroy(&self->graph);
    return NULL;
}

void tide_graph_destroy(tide_graph *graph)
{
    if (!graph)
        return;
    forest *self = TIDE_CONTAINER_OF(graph, forest, graph);
    tide_arena_free(&self->arena);
    free(self);
}
