/* Builds schemas at run time, and compares what the binder makes of a tree with and without a cache. */
#include "support/bind_paths.h"

#include "base/arena.h"
#include "serializers/codec.h"
#include "serializers/schema/field.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    MAX_DEPTH = 2,
    WIDE_FIELD_COUNT = 70, /* more fields than have an `is_plain` bit */
    ALIGNMENT = 16,
};

typedef struct generator {
    uint64_t *random;
    tide_arena *arena;
} generator;

static unsigned below(const generator *self, unsigned limit)
{
    return (unsigned)(tide_random_next(self->random) % limit);
}

static bool one_in(const generator *self, unsigned count)
{
    return below(self, count) == 0;
}

static void *allocate(tide_arena *arena, size_t size)
{
    void *memory = tide_arena_alloc(arena, size);
    if (!memory)
        abort();
    return memory;
}

static const tide_schema *make_schema(const generator *self, int depth, bool is_map_entry);

/* Strings and int64_t come most often, since only they can be plain. */
static void choose_type(const generator *self, tide_field *field, int depth, bool is_map_key)
{
    static const struct {
        tide_field_type type;
        size_t size;
    } types[] = {
        {TIDE_TYPE_STRING, sizeof(char *)},
        {TIDE_TYPE_INT, 8},
        {TIDE_TYPE_INT, 4},
        {TIDE_TYPE_INT, 1},
        {TIDE_TYPE_UINT, 8},
        {TIDE_TYPE_UINT, 2},
        {TIDE_TYPE_CHARS, 4},
        {TIDE_TYPE_BOOL, sizeof(bool)},
        {TIDE_TYPE_FLOAT, sizeof(float)},
        {TIDE_TYPE_FLOAT, sizeof(double)},
        {TIDE_TYPE_BYTES, sizeof(tide_bytes)},
        {TIDE_TYPE_TIMESTAMP, sizeof(tide_timestamp)},
        {TIDE_TYPE_VALUE, sizeof(tide_value *)},
    };
    if (!is_map_key && depth < MAX_DEPTH && one_in(self, 5)) {
        field->type = TIDE_TYPE_STRUCT;
        field->shape = (tide_field_shape)below(self, TIDE_SHAPE_MAP + 1);
        field->schema = make_schema(self, depth + 1, field->shape == TIDE_SHAPE_MAP);
        field->size = field->schema->size;
        return;
    }
    unsigned chosen = below(self, is_map_key || one_in(self, 2) ? 2 : TIDE_COUNT_OF(types));
    field->type = types[chosen].type;
    field->size = types[chosen].size;
    field->shape = !is_map_key && one_in(self, 8) ? TIDE_SHAPE_LIST : TIDE_SHAPE_ONE;
}

/* Sets one option, whether or not it suits the field. */
static void add_option(const generator *self, tide_field *field)
{
    static const char *const names[] = {"ab", NULL, "1"};
    switch (below(self, 14)) {
    case 0:
        field->name = tide_arena_format(self->arena, "%s_name", field->member);
        break;
    case 1:
        field->alias = tide_arena_format(self->arena, "%s_alias", field->member);
        break;
    case 2:
        field->default_value = "1";
        break;
    case 3:
        field->required = true;
        break;
    case 4:
        field->lenient = true;
        break;
    case 5:
        field->whole = true;
        break;
    case 6:
        field->has_min = true;
        field->min = below(self, 2);
        break;
    case 7:
        field->has_max = true;
        field->max = below(self, 2);
        break;
    case 8:
        field->has_presence = true;
        field->presence_offset = field->offset - 1;
        break;
    case 9:
        field->epoch = (tide_epoch)below(self, TIDE_EPOCH_NS + 1);
        break;
    case 10:
        field->min_length = 1 + below(self, 2);
        break;
    case 11:
        field->max_length = 1 + below(self, 2);
        break;
    case 12:
        field->names = names;
        field->name_count = TIDE_COUNT_OF(names);
        break;
    default:
        field->help = "some help";
    }
}

/* Adds options to the schema's last field, and takes back those that make the schema invalid. */
static void choose_options(const generator *self, const tide_schema *schema, tide_field *field, bool is_only)
{
    tide_schema alone = *schema;
    alone.fields = field;
    alone.field_count = 1;
    while (one_in(self, 2)) {
        tide_field before;
        memcpy(&before, field, sizeof before);
        add_option(self, field);
        if ((field->whole && !is_only) || tide_schema_check(&alone, NULL) != TIDE_OK)
            memcpy(field, &before, sizeof before);
    }
}

/* Each member has its count and its presence flag in the bytes before it. */
static const tide_schema *make_schema(const generator *self, int depth, bool is_map_entry)
{
    bool is_wide = depth == 0 && one_in(self, 50);
    size_t count = is_map_entry ? 2 : 1 + below(self, 5) + (is_wide ? WIDE_FIELD_COUNT : 0);
    tide_field *fields = allocate(self->arena, count * sizeof *fields);
    tide_schema *schema = allocate(self->arena, sizeof *schema);
    *schema = (tide_schema){
        .struct_size = sizeof *schema, .name = "Random", .fields = fields, .field_count = count};
    for (size_t at = 0; at < count; at++) {
        tide_field *field = &fields[at];
        field->struct_size = sizeof *field;
        field->member = tide_arena_format(self->arena, "%c%.*s", 'a' + (int)(at % 26), (int)(at / 26), "xx");
        field->member_length = strlen(field->member);
        choose_type(self, field, is_wide ? MAX_DEPTH : depth, is_map_entry && at == 0);
        field->count_offset = tide_field_is_counted(field) ? schema->size : 0;
        field->offset = schema->size + ALIGNMENT;
        schema->size = field->offset + (field->size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
        choose_options(self, schema, field, count == 1);
    }
    return schema;
}

const tide_schema *random_schema(uint64_t *random, tide_arena *arena)
{
    return make_schema(&(generator){random, arena}, 0, false);
}

static bool structs_equal(const tide_schema *schema, const char *one, const char *other);

static const void *pointer_at(const char *member)
{
    return *(const void *const *)(const void *)member;
}

static bool items_equal(const tide_field *field, const char *one, const char *other)
{
    switch (field->type) {
    case TIDE_TYPE_STRUCT:
        return structs_equal(field->schema, one, other);
    case TIDE_TYPE_STRING:
        return tide_bytes_equal(tide_text(pointer_at(one)), tide_text(pointer_at(other)));
    case TIDE_TYPE_BYTES:
        return tide_bytes_equal(*(const tide_bytes *)(const void *)one,
                                *(const tide_bytes *)(const void *)other);
    case TIDE_TYPE_TIMESTAMP:
        return memcmp(one, other, offsetof(tide_timestamp, nanoseconds) + sizeof(uint32_t)) == 0;
    case TIDE_TYPE_VALUE: {
        const tide_value *left = pointer_at(one);
        const tide_value *right = pointer_at(other);
        return left && right ? left->kind == right->kind && left->size == right->size : left == right;
    }
    default:
        return memcmp(one, other, field->size) == 0;
    }
}

static bool fields_equal(const tide_field *field, const char *one, const char *other)
{
    if (field->has_presence && one[field->presence_offset] != other[field->presence_offset])
        return false;
    if (field->shape == TIDE_SHAPE_ONE)
        return items_equal(field, one + field->offset, other + field->offset);
    const char *left = pointer_at(one + field->offset);
    const char *right = pointer_at(other + field->offset);
    size_t count = left != NULL;
    if (tide_field_is_counted(field)) {
        memcpy(&count, one + field->count_offset, sizeof count);
        if (memcmp(&count, other + field->count_offset, sizeof count) != 0)
            return false;
    }
    if (!left || !right)
        return left == right;
    for (size_t at = 0; at < count; at++)
        if (!items_equal(field, left + at * field->size, right + at * field->size))
            return false;
    return true;
}

static bool structs_equal(const tide_schema *schema, const char *one, const char *other)
{
    for (size_t at = 0; at < schema->field_count; at++) {
        if (!fields_equal(tide_schema_field(schema, at), one, other)) {
            fprintf(stderr, "the paths differ in the field %s\n", tide_schema_field(schema, at)->member);
            return false;
        }
    }
    return true;
}

paths_result compare_bind_paths(const tide_schema *schema, const tide_value *tree, tide_leaves leaves,
                                tide_arena *arena)
{
    tide_schema_cache cache = {0};
    if (tide_schema_cache_add(&cache, schema, NULL) != TIDE_OK)
        abort();
    struct {
        char *value;
        tide_status status;
        tide_error error;
    } fast = {.value = allocate(arena, schema->size)}, slow = {.value = allocate(arena, schema->size)};
    tide_serializer_call call = {.schema = schema, .arena = arena, .error = &fast.error};
    fast.status = tide_schema_bind(&call, &cache, tree, leaves, fast.value);
    call.error = &slow.error;
    slow.status = tide_schema_bind(&call, NULL, tree, leaves, slow.value);
    free(cache.items);

    if (fast.status == TIDE_OK && slow.status == TIDE_OK)
        return structs_equal(schema, fast.value, slow.value) ? BOTH_ACCEPT : PATHS_DIFFER;
    if (fast.status == slow.status && strcmp(fast.error.kind, slow.error.kind) == 0 &&
        strcmp(fast.error.message, slow.error.message) == 0)
        return BOTH_REFUSE;
    fprintf(stderr, "the fast paths say \"%s\", and the general path \"%s\"\n", fast.error.message,
            slow.error.message);
    return PATHS_DIFFER;
}
