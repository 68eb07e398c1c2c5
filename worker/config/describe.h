/* Documents about a blueprint: its values, and the keys that it knows. Each is appended to `out`. */
#ifndef TIDE_CONFIG_DESCRIBE_H
#define TIDE_CONFIG_DESCRIBE_H

#include "base/buffer.h"

#include <tidemill/log.h>

/* Each value in force, defaults included, with its origin: as flat YAML or as JSON. Secrets are masked, and
 * so is whatever `logger` hides. */
void tide_blueprint_write_values(const tide_blueprint *blueprint, tide_logger *logger, bool as_json,
                                 tide_buffer *out);

/* A JSON Schema for editors. */
void tide_blueprint_write_schema(const tide_blueprint *blueprint, tide_buffer *out);

/* A reference page in Markdown. */
void tide_blueprint_write_reference(const tide_blueprint *blueprint, tide_buffer *out);

/* A configuration file with every key at its default, explained and commented out. */
void tide_blueprint_write_template(const tide_blueprint *blueprint, tide_buffer *out);

/* The documents that nest see the options as a tree of sections. A zeroed node is the root, and also the
 * position before a section's first child. */
typedef struct tide_option_node {
    tide_bytes path;
    tide_bytes key;                             /* the last segment */
    const struct tide_declaration *declaration; /* NULL for a section */
    size_t cursor;
    bool is_name; /* its key is the `*` that stands for any name */
} tide_option_node;

/* Moves `child` on to the section's next child, in the order of declaration; false after the last. */
bool tide_option_next_child(const tide_blueprint *blueprint, const tide_option_node *section,
                            tide_option_node *child);

/* Appends the help of each declaration of its path, with the default where that is given in words. */
void tide_option_add_help(const tide_blueprint *blueprint, const struct tide_declaration *declaration,
                          tide_buffer *out);

#endif
