/* Random schemas, and a comparison of the binder's fast paths with its general path. */
#ifndef TIDEMILL_TESTS_SUPPORT_BIND_PATHS_H
#define TIDEMILL_TESTS_SUPPORT_BIND_PATHS_H

#include "serializers/schema/bind.h"

/* A valid schema in the arena, which may use every type, shape and option. The fields of each struct are
 * named "a", "b" and so on; some have the name "a_name" or the alias "a_alias". */
const tide_schema *random_schema(uint64_t *random, tide_arena *arena);

typedef enum paths_result {
    PATHS_DIFFER, /* the difference has been printed */
    BOTH_ACCEPT,
    BOTH_REFUSE,
} paths_result;

/* Binds the tree both ways, and compares the structs or the errors. */
paths_result compare_bind_paths(const tide_schema *schema, const tide_value *tree, tide_leaves leaves,
                                tide_arena *arena);

#endif
