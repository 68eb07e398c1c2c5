/* Parses a payload as JSON, and follows a field's name into it. */
#include "cli/feed/file.h"

#include "serializers/formats.h"

/* A name with dots in it is tried whole first. */
static const tide_value *find_field(const tide_value *value, const char *name, tide_arena *arena,
                                    tide_status *status)
{
    for (const char *dot; value && !tide_value_get(value, name) && (dot = strchr(name, '.'));
         name = dot + 1) {
        const char *outer = tide_arena_copy(arena, (tide_bytes){name, (size_t)(dot - name)});
        *status = outer ? TIDE_OK : TIDE_NO_MEMORY;
        value = outer ? tide_value_get(value, outer) : NULL;
    }
    return tide_value_get(value, name);
}

tide_status tide_feed_key_find(tide_bytes payload, const char *field, tide_arena *arena, tide_bytes *key,
                               tide_error *error)
{
    tide_value tree;
    tide_status status = tide_json_parse(payload, arena, &tree, NULL);
    const tide_value *value = status == TIDE_OK ? find_field(&tree, field, arena, &status) : NULL;
    if (value)
        status = tide_value_to_json(value, arena, key, NULL);
    return status == TIDE_NO_MEMORY ? tide_error_no_memory(error) : TIDE_OK;
}
