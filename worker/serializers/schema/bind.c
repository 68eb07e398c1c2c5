/* Walks a tree and a schema side by side, and fills the struct. */
#include "serializers/formats.h"
#include "serializers/schema/field.h"
#include "serializers/swar.h"

#include <assert.h>

static bool bind_struct(tide_binder *binder, const tide_schema *schema, const tide_value *value, char *base);
static bool bind_container(tide_binder *binder, const tide_field *field, const tide_value *value, char *base);

static bool looks_like_json(const tide_value *value)
{
    if (value->kind != TIDE_VALUE_STRING)
        return false;
    char first = value->text[strspn(value->text, " \t\r\n")];
    return first == '{' || first == '[';
}

static TIDE_COLD bool not_a_container(tide_binder *binder, const tide_value *value, const char *expected)
{
    tide_value_error *failure = &binder->failure;
    tide_value_error_expected(failure, value, "%s", expected);
    if (failure->error && looks_like_json(value))
        tide_value_error_set(failure, "%s: this string seems to be JSON encoded twice",
                             failure->error->message);
    return false;
}

static inline bool bind_item(tide_binder *binder, const tide_field *field, const tide_value *value,
                             char *place)
{
    return field->schema ? bind_struct(binder, field->schema, value, place)
                         : tide_bind_leaf(binder, field, value, place);
}

/* Allocates what a pointer, a list or a map points to. */
static char *make_items(tide_binder *binder, const tide_field *field, size_t count, char *base)
{
    char *items = tide_arena_alloc(binder->arena, count * field->size);
    if (!items)
        tide_value_error_no_memory(&binder->failure);
    memcpy(base + field->offset, (const void *)&items, sizeof items);
    if (tide_field_is_counted(field))
        memcpy(base + field->count_offset, &count, sizeof count);
    return items;
}

static bool bind_absent(tide_binder *binder, const tide_field *field, char *base)
{
    if (field->default_value)
        return tide_bind_default(binder, field, base + field->offset);
    if (!field->schema || field->shape != TIDE_SHAPE_ONE)
        return true;
    for (size_t at = 0; at < field->schema->field_count; at++)
        if (!bind_absent(binder, tide_schema_field(field->schema, at), base + field->offset))
            return false;
    return true;
}

/* Text leaves have no null, so an empty string stands for it. */
static inline bool is_null(const tide_binder *binder, const tide_field *field, const tide_value *value)
{
    if (value->kind == TIDE_VALUE_NULL)
        return field->type != TIDE_TYPE_VALUE || field->shape != TIDE_SHAPE_ONE;
    if (binder->leaves != TIDE_LEAVES_TEXT || value->kind != TIDE_VALUE_STRING || value->size > 0)
        return false;
    bool takes_text = field->type == TIDE_TYPE_STRING || field->type == TIDE_TYPE_CHARS ||
                      field->type == TIDE_TYPE_BYTES || field->type == TIDE_TYPE_VALUE;
    return !takes_text || field->shape != TIDE_SHAPE_ONE;
}

/* `value` is NULL for a field that is missing. */
static inline bool bind_field(tide_binder *binder, const tide_field *field, const tide_value *value,
                              char *base)
{
    if (!value || is_null(binder, field, value)) {
        if (!field->required)
            return bind_absent(binder, field, base);
        return tide_value_error_required(&binder->failure,
                                         value && value->kind == TIDE_VALUE_NULL ? "null" : "none");
    }
    if (field->has_presence)
        *(bool *)(base + field->presence_offset) = true;
    if (tide_field_is_leaf(field))
        return tide_bind_leaf(binder, field, value, base + field->offset);
    return bind_container(binder, field, value, base);
}

/* The fast path of bind_field, for a plain field. It returns false to leave the value to bind_field. */
static inline bool bind_plain(const tide_field *field, const tide_value *value, char *base)
{
    if (field->type == TIDE_TYPE_STRING) {
        if (value->kind != TIDE_VALUE_STRING || tide_swar_has_nul(value->text, value->size))
            return false;
        memcpy(base + field->offset, (const void *)&value->text, sizeof value->text);
        return true;
    }
    assert(field->type == TIDE_TYPE_INT && field->size == sizeof value->integer);
    if (value->kind != TIDE_VALUE_INT)
        return false;
    memcpy(base + field->offset, &value->integer, sizeof value->integer);
    return true;
}

static bool bind_list(tide_binder *binder, const tide_field *field, const tide_value *array, char *items)
{
    for (size_t at = 0; at < array->size; at++)
        if (!bind_item(binder, field, &array->items[at], items + at * field->size))
            return tide_value_error_in_item(&binder->failure, at);
    return true;
}

static bool bind_map(tide_binder *binder, const tide_field *field, const tide_value *object, char *entries)
{
    assert(field->schema->field_count == 2);
    const tide_field *key_field = tide_schema_field(field->schema, 0);
    const tide_field *value_field = tide_schema_field(field->schema, 1);
    tide_leaves leaves = binder->leaves;
    for (size_t at = 0; at < object->size; at++) {
        const tide_member *member = &object->members[at];
        char *entry = entries + at * field->size;
        binder->leaves = TIDE_LEAVES_TEXT; /* in JSON an integer key is a string too */
        bool has_key = tide_bind_leaf(binder, key_field, &member->key, entry + key_field->offset);
        binder->leaves = leaves;
        if (!has_key || !bind_field(binder, value_field, &member->value, entry))
            return tide_value_error_in_member(&binder->failure, &member->key);
    }
    return true;
}

static bool bind_json_text(tide_binder *binder, const tide_field *field, const tide_value *text, char *base)
{
    tide_value tree;
    binder->failure.status =
        binder->call->state
            ? tide_json_to_tree(binder->call, tide_value_bytes(text), &tree)
            : tide_json_parse(tide_value_bytes(text), binder->arena, &tree, binder->failure.error);
    if (binder->failure.status != TIDE_OK)
        return false;
    binder->leaves = TIDE_LEAVES_TYPED;
    bool bound = bind_container(binder, field, &tree, base);
    binder->leaves = TIDE_LEAVES_TEXT;
    return bound;
}

/* Any field that is more than a leaf. */
static bool bind_container(tide_binder *binder, const tide_field *field, const tide_value *value, char *base)
{
    if (binder->leaves == TIDE_LEAVES_TEXT && looks_like_json(value))
        return bind_json_text(binder, field, value, base);
    if (!tide_field_is_counted(field)) {
        char *place =
            field->shape == TIDE_SHAPE_ONE ? base + field->offset : make_items(binder, field, 1, base);
        return place && bind_struct(binder, field->schema, value, place);
    }

    bool is_list = field->shape == TIDE_SHAPE_LIST;
    if (value->kind != (is_list ? TIDE_VALUE_ARRAY : TIDE_VALUE_OBJECT))
        return not_a_container(binder, value, is_list ? "an array" : "an object");
    if (tide_field_has_length(field) &&
        !tide_field_check_length(field, value->size, "item", &binder->failure))
        return false;
    char *items = make_items(binder, field, value->size, base);
    return items &&
           (is_list ? bind_list(binder, field, value, items) : bind_map(binder, field, value, items));
}

static inline bool has_key(const tide_field *field, const tide_value *key)
{
    if (__builtin_expect(field->name != NULL, 0))
        return field->name[0] == key->text[0] && strlen(field->name) == key->size &&
               tide_swar_equal(field->name, key->text, key->size);
    return field->member_length == key->size && tide_swar_equal(field->member, key->text, key->size);
}

/* Writers mostly keep one order, so the search starts after the last match. Returns the count if none. */
static inline size_t find_field(const tide_schema *schema, const tide_value *key, size_t start)
{
    size_t count = schema->field_count;
    if (key->kind != TIDE_VALUE_STRING)
        return count;
    for (size_t at = start; at < count; at++)
        if (has_key(tide_schema_field(schema, at), key))
            return at;
    for (size_t at = 0; at < start; at++)
        if (has_key(tide_schema_field(schema, at), key))
            return at;
    return count;
}

/* Binds members in any order. The first `done` members were the first fields, and are already bound. */
__attribute__((noinline)) static bool bind_rest(tide_binder *binder, const tide_schema *schema,
                                                const tide_value *value, size_t done, char *base)
{
    assert(schema->field_count <= TIDE_SCHEMA_MAX_FIELDS && done <= schema->field_count);
    uint64_t seen[TIDE_SCHEMA_MAX_FIELDS / 64] = {0};
    size_t unseen = schema->field_count - done;
    size_t next = done;
    for (size_t i = done; i < value->size; i++) {
        const tide_member *member = &value->members[i];
        size_t at = find_field(schema, &member->key, next);
        if (at == schema->field_count)
            continue;
        if (at < done || seen[at / 64] >> at % 64 & 1)
            tide_value_error_set(&binder->failure, "expected this field once, found it twice");
        if (binder->failure.status != TIDE_OK ||
            !bind_field(binder, tide_schema_field(schema, at), &member->value, base))
            return tide_value_error_in_member(&binder->failure, &member->key);
        seen[at / 64] |= UINT64_C(1) << at % 64;
        unseen--;
        next = at + 1;
    }

    for (size_t at = done; unseen > 0; at++) {
        if (seen[at / 64] >> at % 64 & 1)
            continue;
        const tide_field *field = tide_schema_field(schema, at);
        const tide_value *aliased = field->alias ? tide_value_get(value, field->alias) : NULL;
        if (!bind_field(binder, field, aliased, base)) {
            tide_value key = aliased ? tide_value_of_text(field->alias) : tide_field_key(field);
            return tide_value_error_in_member(&binder->failure, &key);
        }
        unseen--;
    }
    return true;
}

/* The loop is the fast path of bind_rest: members in the schema's order need no search and no `seen` set. */
static bool bind_struct(tide_binder *binder, const tide_schema *schema, const tide_value *value, char *base)
{
    const tide_field *field = schema->fields;
    if (field->whole)
        return bind_field(binder, field, value, base);
    if (value->kind != TIDE_VALUE_OBJECT)
        return not_a_container(binder, value, "an object");
    if (!binder->cache)
        return bind_rest(binder, schema, value, 0, base);

    const tide_checked_schema *checked = tide_schema_cache_find(binder->cache, schema);
    assert(checked);
    uint64_t is_plain = checked->is_plain;
    size_t step = field->struct_size; /* tide_schema_field would reload and multiply for each member */
    size_t done = 0;
    size_t most = value->size < schema->field_count ? value->size : schema->field_count;
    for (const tide_member *member = value->members; done < most; done++, member++, is_plain >>= 1) {
        if (member->key.kind != TIDE_VALUE_STRING || !has_key(field, &member->key))
            break;
        if (!(is_plain & 1 && bind_plain(field, &member->value, base)) &&
            !bind_field(binder, field, &member->value, base))
            return tide_value_error_in_member(&binder->failure, &member->key);
        field = (const tide_field *)(const void *)((const char *)field + step);
    }
    return (done == value->size && done == schema->field_count) ||
           bind_rest(binder, schema, value, done, base);
}

tide_status tide_schema_bind(const tide_serializer_call *call, const tide_schema_cache *cache,
                             const tide_value *tree, tide_leaves leaves, void *value)
{
    tide_binder binder; /* an initialiser would clear the failure's path too */
    binder.leaves = leaves;
    binder.arena = call->arena;
    binder.call = call;
    binder.cache = cache;
    tide_value_error_begin(&binder.failure, call->error);
    memset(value, 0, call->schema->size);
    return bind_struct(&binder, call->schema, tree, value) ? TIDE_OK : tide_value_error_end(&binder.failure);
}
