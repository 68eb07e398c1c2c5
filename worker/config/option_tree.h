/* The declared options seen as a tree of sections, for the documents that nest. */
#ifndef TIDE_CONFIG_OPTION_TREE_H
#define TIDE_CONFIG_OPTION_TREE_H

#include "config/store.h"

/* A zeroed node is the root, and also the position before a section's first child. */
typedef struct tide_option_node {
    tide_bytes path;
    tide_bytes key;                      /* the last segment */
    const tide_declaration *declaration; /* NULL for a section */
    size_t cursor;
} tide_option_node;

/* Moves `child` on to the section's next child, in the order of declaration; false after the last. */
bool tide_option_next_child(const tide_blueprint *blueprint, const tide_option_node *section,
                            tide_option_node *child);

static inline bool tide_option_is_name(const tide_option_node *node)
{
    return tide_bytes_equal(node->key, tide_text("*"));
}

/* Appends what the option takes, such as "duration, at least 1ms". */
void tide_option_add_values(const tide_declaration *declaration, tide_buffer *out);

/* Appends the help of each declaration of its path, with the default where that is given in words. */
void tide_option_add_help(const tide_blueprint *blueprint, const tide_declaration *declaration,
                          tide_buffer *out);

#endif
