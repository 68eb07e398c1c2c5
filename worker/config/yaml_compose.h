/* Builds a document from libyaml's events. libyaml's own loader refuses an anchor that is defined again,
 * which YAML allows, and takes quadratic time over deep nesting and over many anchors. */
#ifndef TIDE_CONFIG_YAML_COMPOSE_H
#define TIDE_CONFIG_YAML_COMPOSE_H

#include <stdbool.h>
#include <yaml.h>

enum {
    TIDE_YAML_MAX_DEPTH = 32 /* levels of keys; a list of scalars may stand below the last */
};

/* The parser's `problem` after a document that is nested deeper. */
extern const char tide_yaml_too_deep[];

/* As yaml_parser_load: after true the caller deletes the document, which has no root at the end of the text.
 * After false the parser holds the error. */
bool tide_yaml_compose(yaml_parser_t *parser, yaml_document_t *document);

#endif
