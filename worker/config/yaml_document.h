/* Parses one YAML document, and explains a syntax error in terms of what people do by accident. */
#ifndef TIDE_CONFIG_YAML_DOCUMENT_H
#define TIDE_CONFIG_YAML_DOCUMENT_H

#include <tidemill/diagnostics.h>
#include <yaml.h>

/* After true, the document has a root and the caller deletes it. False for an empty text, and after an error,
 * which is reported. */
bool tide_yaml_parse(tide_bytes text, const char *name, yaml_document_t *document,
                     tide_diagnostics *diagnostics);

static inline tide_location tide_yaml_location(const char *name, yaml_mark_t mark)
{
    return (tide_location){name, (int)mark.line + 1};
}

/* Whether nothing at all was written for the node. */
static inline bool tide_yaml_is_blank(const yaml_node_t *node)
{
    return node->type == YAML_SCALAR_NODE && node->data.scalar.length == 0 &&
           node->data.scalar.style == YAML_PLAIN_SCALAR_STYLE;
}

#endif
