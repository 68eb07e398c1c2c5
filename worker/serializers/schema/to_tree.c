/* Turns a struct into a tree, and checks the limits that a reader of the same schema would check. */
#include "base/arena.h"
#include "serializers/formats.h"
#include "serializers/schema/field.h"
#include "serializers/swar.h"
#include "serializers/timestamp.h"

typedef struct tree_builder {
    tide_arena *arena;
    size_t depth;
    tide_value_error failure;
} tree_builder;

static bool struct_to_tree(tree_builder *self, const tide_schema *schema, const char *base,
                           tide_value *value);
static bool field_to_tree(tree_builder *self, const tide_field *field, const char *base, tide_value *value);

static const char *pointer_at(const char *place)
{
    const char *pointer;
    memcpy((void *)&pointer, place, sizeof pointer);
    return pointer;
}

static tide_value load_integer(const tide_field *field, const void *place)
{
    uint64_t bits;
    if (field->size == sizeof bits)
        memcpy(&bits, place, sizeof bits);
    else if (field->size == sizeof(uint32_t))
        bits = *(const uint32_t *)place;
    else
        bits = field->size == sizeof(uint16_t) ? *(const uint16_t *)place : *(const uint8_t *)place;
    if (field->type == TIDE_TYPE_UINT)
        return tide_value_of_int128(bits);
    uint64_t sign = (uint64_t)tide_field_highest(field) + 1;
    return (tide_value){.kind = TIDE_VALUE_INT, .unsigned_integer = (bits ^ sign) - sign};
}

static bool number_to_tree(tree_builder *self, const tide_field *field, const void *place, tide_value *value)
{
    if (field->type != TIDE_TYPE_FLOAT)
        *value = load_integer(field, place);
    else if (field->size == sizeof(float))
        *value = (tide_value){.kind = TIDE_VALUE_FLOAT, .size = sizeof(float), .real = *(const float *)place};
    else
        *value = (tide_value){.kind = TIDE_VALUE_FLOAT, .real = *(const double *)place};
    if (!field->names)
        return (!field->has_min && !field->has_max) || tide_field_check_range(field, value, &self->failure);
    if (value->unsigned_integer >= field->name_count || !field->names[value->unsigned_integer])
        return tide_value_error_not_in_enum(&self->failure, field, value);
    *value = tide_value_of_text(field->names[value->unsigned_integer]);
    return true;
}

static bool leaf_to_tree(tree_builder *self, const tide_field *field, tide_bytes bytes, tide_value *value)
{
    if (!bytes.data)
        return bytes.size == 0 ||
               tide_value_error_set(&self->failure, "the size is %zu, but the data is NULL", bytes.size);
    if (bytes.size > TIDE_PAYLOAD_BYTES_LIMIT)
        return tide_value_error_set(&self->failure, "expected less than 2 GiB, found %zu bytes", bytes.size);
    *value = (tide_value){.kind = field->type == TIDE_TYPE_BYTES ? TIDE_VALUE_BYTES : TIDE_VALUE_STRING,
                          .size = (uint32_t)bytes.size,
                          .bytes = bytes.data};
    if (value->kind == TIDE_VALUE_STRING && !tide_swar_is_utf8(bytes))
        return tide_value_error_expected(&self->failure, value, "a string in UTF-8");
    return !tide_field_has_length(field) || tide_field_check_leaf(field, value, &self->failure);
}

static bool timestamp_to_tree(tree_builder *self, const tide_field *field, tide_timestamp time,
                              tide_value *value)
{
    if (!tide_timestamp_is_valid(time))
        return tide_value_error_set(&self->failure,
                                    "expected a time in the years 0 to 9999, with nanoseconds below 10^9");
    *value = (tide_value){.kind = TIDE_VALUE_TIMESTAMP, .size = time.nanoseconds, .seconds = time.seconds};
    return field->epoch == TIDE_EPOCH_NONE || tide_timestamp_to_number(time, field->epoch, value) ||
           tide_value_error_set(&self->failure,
                                "this time cannot be written as %s since the epoch without changing it",
                                tide_epoch_name(field->epoch));
}

/* A NULL pointer becomes null. */
static bool item_to_tree(tree_builder *self, const tide_field *field, const void *place, tide_value *value)
{
    *value = (tide_value){0};
    switch (field->type) {
    case TIDE_TYPE_BOOL:
        *value = (tide_value){.kind = TIDE_VALUE_BOOL, .boolean = *(const bool *)place};
        return true;
    case TIDE_TYPE_STRING:
        return leaf_to_tree(self, field, tide_text(pointer_at(place)), value);
    case TIDE_TYPE_CHARS:
        if (!memchr(place, '\0', field->size))
            return tide_value_error_set(&self->failure, "expected a NUL within %zu bytes, found none",
                                        field->size);
        return leaf_to_tree(self, field, tide_text(place), value);
    case TIDE_TYPE_BYTES:
        return leaf_to_tree(self, field, *(const tide_bytes *)place, value);
    case TIDE_TYPE_TIMESTAMP:
        return timestamp_to_tree(self, field, *(const tide_timestamp *)place, value);
    case TIDE_TYPE_VALUE:
        if (pointer_at(place))
            *value = **(const tide_value *const *)place;
        return true;
    case TIDE_TYPE_STRUCT:
        return struct_to_tree(self, field->schema, place, value);
    default:
        return number_to_tree(self, field, place, value);
    }
}

/* For places where a reader would refuse a null. */
static bool non_null_item_to_tree(tree_builder *self, const tide_field *field, const char *place,
                                  tide_value *value)
{
    return item_to_tree(self, field, place, value) &&
           (value->kind != TIDE_VALUE_NULL || field->type == TIDE_TYPE_VALUE || field->schema ||
            tide_value_error_set(&self->failure, "expected a value, found NULL"));
}

static bool entry_to_tree(tree_builder *self, const tide_schema *schema, const char *entry, size_t index,
                          tide_member *member)
{
    const tide_field *key = tide_schema_field(schema, 0);
    if (!non_null_item_to_tree(self, key, entry + key->offset, &member->key))
        return tide_value_error_in_item(&self->failure, index);
    return field_to_tree(self, tide_schema_field(schema, 1), entry, &member->value) ||
           tide_value_error_in_member(&self->failure, &member->key);
}

static bool items_to_tree(tree_builder *self, const tide_field *field, const char *base, tide_value *value)
{
    const char *items = pointer_at(base + field->offset);
    size_t count;
    memcpy(&count, base + field->count_offset, sizeof count);
    if (count > TIDE_PAYLOAD_BYTES_LIMIT || (count > 0 && !items))
        return tide_value_error_set(&self->failure, "the count is %zu, but %s", count,
                                    items ? "a payload holds no more than 2 GiB" : "the items are NULL");
    if (!tide_field_check_length(field, count, "item", &self->failure))
        return false;

    bool is_map = field->shape == TIDE_SHAPE_MAP;
    void *nodes = tide_arena_take(self->arena, count * (is_map ? sizeof(tide_member) : sizeof(tide_value)));
    if (!nodes)
        return tide_value_error_no_memory(&self->failure);
    *value = (tide_value){
        .kind = is_map ? TIDE_VALUE_OBJECT : TIDE_VALUE_ARRAY, .size = (uint32_t)count, .items = nodes};
    for (size_t at = 0; at < count; at++) {
        const char *item = items + at * field->size;
        if (is_map && !entry_to_tree(self, field->schema, item, at, (tide_member *)nodes + at))
            return false;
        if (!is_map && !non_null_item_to_tree(self, field, item, (tide_value *)nodes + at))
            return tide_value_error_in_item(&self->failure, at);
    }
    return true;
}

static bool container_to_tree(tree_builder *self, const tide_field *field, const char *base,
                              tide_value *value)
{
    const char *place = base + field->offset;
    if (self->depth == TIDE_PAYLOAD_DEPTH_LIMIT) /* structs may point at each other in a circle */
        return tide_value_error_too_deep(&self->failure, self->depth);
    if (field->shape == TIDE_SHAPE_POINTER)
        place = pointer_at(place);
    self->depth++;
    bool done = tide_field_is_counted(field) ? items_to_tree(self, field, base, value)
                                             : !place || struct_to_tree(self, field->schema, place, value);
    self->depth--;
    return done;
}

/* Decoding leaves an absent field zero even where its limits forbid that, so such a zero means absent. */
static TIDE_COLD bool treat_zero_as_absent(tree_builder *self, const tide_field *field, const char *base,
                                           tide_value *value)
{
    if (field->required || field->has_presence || self->failure.status != TIDE_INVALID)
        return false;
    bool zero = tide_field_is_counted(field)
                    ? tide_is_zero(base + field->count_offset, sizeof(size_t))
                    : field->shape == TIDE_SHAPE_ONE && tide_is_zero(base + field->offset, field->size);
    if (zero) {
        tide_value_error_begin(&self->failure, self->failure.error);
        *value = (tide_value){0};
    }
    return zero;
}

static bool holds_null(const tide_field *field, const char *base)
{
    return field->type == TIDE_TYPE_VALUE && field->shape == TIDE_SHAPE_ONE &&
           pointer_at(base + field->offset);
}

/* An absent field becomes null. */
static inline bool field_to_tree(tree_builder *self, const tide_field *field, const char *base,
                                 tide_value *value)
{
    *value = (tide_value){0};
    bool present = !field->has_presence || *(const bool *)(base + field->presence_offset);
    if (present && !(tide_field_is_leaf(field) ? item_to_tree(self, field, base + field->offset, value)
                                               : container_to_tree(self, field, base, value)))
        return treat_zero_as_absent(self, field, base, value);
    return value->kind != TIDE_VALUE_NULL || !field->required || holds_null(field, base) ||
           tide_value_error_required(&self->failure, "none");
}

static bool struct_to_tree(tree_builder *self, const tide_schema *schema, const char *base, tide_value *value)
{
    if (schema->fields->whole)
        return field_to_tree(self, schema->fields, base, value);
    tide_member *members = tide_arena_take(self->arena, schema->field_count * sizeof *members);
    if (!members)
        return tide_value_error_no_memory(&self->failure);
    uint32_t count = 0;
    for (size_t at = 0; at < schema->field_count; at++) {
        const tide_field *field = tide_schema_field(schema, at);
        members[count].key = tide_field_key(field);
        if (!field_to_tree(self, field, base, &members[count].value))
            return tide_value_error_in_member(&self->failure, &members[count].key);
        if (members[count].value.kind != TIDE_VALUE_NULL || holds_null(field, base))
            count++;
    }
    *value = (tide_value){.kind = TIDE_VALUE_OBJECT, .size = count, .members = members};
    return true;
}

tide_status tide_schema_to_tree(const tide_schema *schema, const void *value, tide_arena *arena,
                                tide_value *tree, tide_error *error)
{
    tree_builder self; /* an initialiser would clear the failure's path too */
    self.arena = arena;
    self.depth = 0;
    tide_value_error_begin(&self.failure, error);
    return struct_to_tree(&self, schema, value, tree) ? TIDE_OK : tide_value_error_end(&self.failure);
}
