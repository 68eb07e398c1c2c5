/* Binds JSON to a random schema with and without the fast paths. The first byte seeds the schema. */
#include "base/arena.h"
#include "fuzz/fuzz.h"
#include "support/bind_paths.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    tide_arena arena = {0};
    tide_value tree;
    if (size > 0 && tide_json_parse((tide_bytes){data + 1, size - 1}, &arena, &tree, NULL) == TIDE_OK) {
        const tide_schema *schema = random_schema(&(uint64_t){data[0]}, &arena);
        for (tide_leaves leaves = TIDE_LEAVES_TYPED; leaves <= TIDE_LEAVES_TEXT; leaves++)
            REQUIRE(compare_bind_paths(schema, &tree, leaves, &arena) != PATHS_DIFFER);
    }
    tide_arena_free(&arena);
    return 0;
}
