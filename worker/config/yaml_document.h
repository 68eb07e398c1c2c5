/* Parses one YAML document, and explains a syntax error in terms of what people do by accident. */
#ifndef TIDE_CONFIG_YAML_DOCUMENT_H
#define TIDE_CONFIG_YAML_DOCUMENT_H

#include <tidemill/diagnostics.h>
#include <tidemill/sys/support.h>

enum {
    TIDE_YAML_MAX_DEPTH = 32 /* levels of keys; a list of scalars may stand below the last */
};

typedef struct tide_yaml_member {
    struct tide_yaml_node *key; /* NULL in a sequence */
    struct tide_yaml_node *value;
    struct tide_yaml_member *next;
} tide_yaml_member;

/* A scalar, a mapping or a sequence. An alias is the node that it names, so the nodes may form a cycle. */
typedef struct tide_yaml_node {
    tide_location location;
    const char *text; /* NULL unless it is a scalar */
    size_t size;      /* of the text, which may hold a NUL; or the number of members */
    tide_yaml_member *members;
    size_t references; /* how often it is a value or an item; the first is no alias */
    bool is_mapping;
    bool is_plain; /* a scalar without quotes */
    bool has_unknown_tag;
} tide_yaml_node;

/* The root, in `arena`. NULL for an empty text, and after an error, which is reported. */
const tide_yaml_node *tide_yaml_parse(tide_bytes text, const char *name, tide_arena *arena,
                                      tide_diagnostics *diagnostics);

#endif
