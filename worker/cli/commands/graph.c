/* The `graph` command: draws the dependencies between services, also those of an app with errors. */
#include "cli/commands.h"

#include <stdlib.h>

/* The graph leaves out the built-in services that nothing needs. */
static bool is_unused_builtin(const tide_node *tree)
{
    return tree->kind == TIDE_NODE_SERVICE && tree->child_count == 0 && strncmp(tree->name, "tide_", 5) == 0;
}

static char *draw_users_trees(const tide_graph *graph, tide_graph_format format)
{
    const tide_node **trees = calloc(graph->tree_count + 1, sizeof(tide_node *));
    if (!trees)
        return NULL;
    tide_graph shown = *graph;
    shown.trees = trees;
    shown.tree_count = 0;
    for (size_t i = 0; i < graph->tree_count; i++)
        if (!is_unused_builtin(graph->trees[i]))
            trees[shown.tree_count++] = graph->trees[i];
    char *drawing = tide_graph_draw(&shown, format);
    free(trees);
    return drawing;
}

static tide_status graph(tide_app *app, const tide_arguments *arguments, tide_error *error)
{
    const char *format = tide_arguments_flag(arguments, "format");
    const tide_token token = {.name = tide_arguments_operand(arguments, 0),
                              .key.text = tide_arguments_flag(arguments, "key")};
    if (token.key.text && !token.name)
        return tide_usage_error(error, "--key goes with a SERVICE");
    if (token.name && tide_scope_count(tide_app_scope(app), &token) == 0)
        return tide_usage_error(error, "no service is registered as %s; `graph` alone shows them all",
                                token.name);
    tide_graph_format chosen = TIDE_GRAPH_TEXT;
    if (format && strcmp(format, "json") == 0)
        chosen = TIDE_GRAPH_JSON;
    else if (format && strcmp(format, "dot") == 0)
        chosen = TIDE_GRAPH_DOT;
    else if (format && strcmp(format, "text") != 0)
        return tide_usage_error(error, "--format is \"%s\"; use text, json or dot", format);

    tide_graph *found = tide_graph_create(tide_app_container(app), token.name ? &token : NULL);
    char *drawing = found ? (token.name ? tide_graph_draw : draw_users_trees)(found, chosen) : NULL;
    tide_graph_destroy(found);
    if (!drawing)
        return tide_error_no_memory(error);
    size_t length = strlen(drawing);
    printf("%s%s", drawing, length > 0 && drawing[length - 1] == '\n' ? "" : "\n");
    free(drawing);
    return TIDE_OK;
}

const tide_builtin_command tide_graph_command = {
    .command.name = "graph",
    .command.summary = "draw the dependency trees and cycles",
    .command.operands = "[SERVICE]",
    .command.flags = TIDE_FLAGS({"format", "FORMAT", "text (the default), json or dot"},
                                {"key", "KEY", "the key of a keyed SERVICE"}),
    .run = graph,
    .boot = TIDE_BOOT_LENIENT,
};
