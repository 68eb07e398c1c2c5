/* Turns a struct into a tree, and holds it to the limits that a reader of the same schema would. */
#include "base/arena.h"
#include "serializers/formats.h"
#include "serializers/schema/bind.h"
#include "serializers/schema/field.h"
#include "serializers/swar.h"
#include "serializers/timestamp.h"
#include "serializers/tree.h"

typedef struct unbinder {
    tide_arena *arena;
    size_t depth;
    tide_fault fault;
} unbinder;

static bool unbind_struct(unbinder *self, const tide_schema *schema, const char *base, tide_value *value);
static bool unbind_field(unbinder *self, const tide_field *field, const char *base, tide_value *value);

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
        return tide_value_of_wide(bits);
    uint64_t sign = (uint64_t)tide_field_highest(field) + 1;
    return (tide_value){.kind = TIDE_VALUE_INT, .unsigned_integer = (bits ^ sign) - sign};
}

static bool unbind_number(unbinder *self, const tide_field *field, const void *place, tide_value *value)
{
    if (field->type != TIDE_TYPE_FLOAT)
        *value = load_integer(field, place);
    else if (field->size == sizeof(float))
        *value = (tide_value){.kind = TIDE_VALUE_FLOAT, .size = sizeof(float), .real = *(const float *)place};
    else
        *value = (tide_value){.kind = TIDE_VALUE_FLOAT, .real = *(const double *)place};
    if (!field->names)
        return (!field->has_min && !field->has_max) || tide_field_check_range(field, value, &self->fault);
    if (value->unsigned_integer >= field->name_count || !field->names[value->unsigned_integer])
        return tide_fault_not_in_enum(&self->fault, field, value);
    *value = tide_value_of_text(field->names[value->unsigned_integer]);
    return true;
}

static bool unbind_leaf(unbinder *self, const tide_field *field, tide_bytes bytes, tide_value *value)
{
    if (!bytes.data)
        return bytes.size == 0 ||
               tide_fault_set(&self->fault, "the size is %zu, but the data is NULL", bytes.size);
    if (bytes.size > TIDE_PAYLOAD_BYTES_CEILING)
        return tide_fault_set(&self->fault, "expected less than 2 GiB, found %zu bytes", bytes.size);
    *value = (tide_value){.kind = field->type == TIDE_TYPE_BYTES ? TIDE_VALUE_BYTES : TIDE_VALUE_STRING,
                          .size = (uint32_t)bytes.size,
                          .bytes = bytes.data};
    if (value->kind == TIDE_VALUE_STRING && !tide_is_text(bytes))
        return tide_fault_expected(&self->fault, value, "a string in UTF-8");
    return !tide_field_has_length(field) || tide_field_check_leaf(field, value, &self->fault);
}

static bool unbind_timestamp(unbinder *self, const tide_field *field, tide_timestamp time, tide_value *value)
{
    if (!tide_timestamp_is_valid(time))
        return tide_fault_set(&self->fault,
                              "expected a time in the years 0 to 9999, with nanoseconds below 10^9");
    *value = (tide_value){.kind = TIDE_VALUE_TIMESTAMP, .size = time.nanoseconds, .seconds = time.seconds};
    return field->epoch == TIDE_EPOCH_NONE || tide_timestamp_to_number(time, field->epoch, value) ||
           tide_fault_set(&self->fault,
                          "this time cannot be written as %s since the epoch without changing it",
                          tide_epoch_name(field->epoch));
}

/* A NULL pointer becomes null. */
static bool unbind_item(unbinder *self, const tide_field *field, const void *place, tide_value *value)
{
    *value = (tide_value){0};
    switch (field->type) {
    case TIDE_TYPE_BOOL:
        *value = (tide_value){.kind = TIDE_VALUE_BOOL, .boolean = *(const bool *)place};
        return true;
    case TIDE_TYPE_STRING:
        return unbind_leaf(self, field, tide_text(pointer_at(place)), value);
    case TIDE_TYPE_CHARS:
        if (!memchr(place, '\0', field->size))
            return tide_fault_set(&self->fault, "expected a NUL within %zu bytes, found none", field->size);
        return unbind_leaf(self, field, tide_text(place), value);
    case TIDE_TYPE_BYTES:
        return unbind_leaf(self, field, *(const tide_bytes *)place, value);
    case TIDE_TYPE_TIMESTAMP:
        return unbind_timestamp(self, field, *(const tide_timestamp *)place, value);
    case TIDE_TYPE_VALUE:
        if (pointer_at(place))
            *value = **(const tide_value *const *)place;
        return true;
    case TIDE_TYPE_STRUCT:
        return unbind_struct(self, field->schema, place, value);
    default:
        return unbind_number(self, field, place, value);
    }
}

/* For places where a reader would refuse a null. */
static bool unbind_whole_item(unbinder *self, const tide_field *field, const char *place, tide_value *value)
{
    return unbind_item(self, field, place, value) &&
           (value->kind != TIDE_VALUE_NULL || field->type == TIDE_TYPE_VALUE || field->schema ||
            tide_fault_set(&self->fault, "expected a value, found NULL"));
}

static bool unbind_entry(unbinder *self, const tide_schema *schema, const char *entry, size_t index,
                         tide_member *member)
{
    const tide_field *key = tide_schema_field(schema, 0);
    if (!unbind_whole_item(self, key, entry + key->offset, &member->key))
        return tide_fault_in_item(&self->fault, index);
    return unbind_field(self, tide_schema_field(schema, 1), entry, &member->value) ||
           tide_fault_in_member(&self->fault, &member->key);
}

static bool unbind_items(unbinder *self, const tide_field *field, const char *base, tide_value *value)
{
    const char *items = pointer_at(base + field->offset);
    size_t count;
    memcpy(&count, base + field->count_offset, sizeof count);
    if (count > TIDE_PAYLOAD_BYTES_CEILING || (count > 0 && !items))
        return tide_fault_set(&self->fault, "the count is %zu, but %s", count,
                              items ? "a payload holds no more than 2 GiB" : "the items are NULL");
    if (!tide_field_check_count(field, count, &self->fault))
        return false;

    bool is_map = field->shape == TIDE_SHAPE_MAP;
    void *nodes = tide_arena_take(self->arena, count * (is_map ? sizeof(tide_member) : sizeof(tide_value)));
    if (!nodes)
        return tide_fault_no_memory(&self->fault);
    *value = (tide_value){
        .kind = is_map ? TIDE_VALUE_OBJECT : TIDE_VALUE_ARRAY, .size = (uint32_t)count, .items = nodes};
    for (size_t at = 0; at < count; at++) {
        const char *item = items + at * field->size;
        if (is_map && !unbind_entry(self, field->schema, item, at, (tide_member *)nodes + at))
            return false;
        if (!is_map && !unbind_whole_item(self, field, item, (tide_value *)nodes + at))
            return tide_fault_in_item(&self->fault, at);
    }
    return true;
}

static bool unbind_container(unbinder *self, const tide_field *field, const char *base, tide_value *value)
{
    const char *place = base + field->offset;
    if (self->depth == TIDE_PAYLOAD_DEPTH_CEILING) /* structs may point at each other in a circle */
        return tide_fault_too_deep(&self->fault, self->depth);
    if (field->shape == TIDE_SHAPE_POINTER)
        place = pointer_at(place);
    self->depth++;
    bool done = tide_field_is_counted(field) ? unbind_items(self, field, base, value)
                                             : !place || unbind_struct(self, field->schema, place, value);
    self->depth--;
    return done;
}

static bool is_zero(const char *place, size_t size)
{
    while (size > 0 && place[size - 1] == 0)
        size--;
    return size == 0;
}

/* Decoding leaves an absent field zero even where its limits forbid that, so such a zero means absent. */
static TIDE_COLD bool forgive_zero(unbinder *self, const tide_field *field, const char *base,
                                   tide_value *value)
{
    if (field->required || field->has_presence || self->fault.status != TIDE_INVALID)
        return false;
    bool zero = tide_field_is_counted(field)
                    ? is_zero(base + field->count_offset, sizeof(size_t))
                    : field->shape == TIDE_SHAPE_ONE && is_zero(base + field->offset, field->size);
    if (zero) {
        tide_fault_begin(&self->fault, self->fault.error);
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
static inline bool unbind_field(unbinder *self, const tide_field *field, const char *base, tide_value *value)
{
    *value = (tide_value){0};
    bool present = !field->has_presence || *(const bool *)(base + field->presence_offset);
    if (present && !(tide_field_is_leaf(field) ? unbind_item(self, field, base + field->offset, value)
                                               : unbind_container(self, field, base, value)))
        return forgive_zero(self, field, base, value);
    return value->kind != TIDE_VALUE_NULL || !field->required || holds_null(field, base) ||
           tide_fault_required(&self->fault, "none");
}

static bool unbind_struct(unbinder *self, const tide_schema *schema, const char *base, tide_value *value)
{
    if (schema->fields->whole)
        return unbind_field(self, schema->fields, base, value);
    tide_member *members = tide_arena_take(self->arena, schema->field_count * sizeof *members);
    if (!members)
        return tide_fault_no_memory(&self->fault);
    uint32_t count = 0;
    for (size_t at = 0; at < schema->field_count; at++) {
        const tide_field *field = tide_schema_field(schema, at);
        if (!unbind_field(self, field, base, &members[count].value))
            return tide_fault_in_field(&self->fault, field);
        if (members[count].value.kind != TIDE_VALUE_NULL || holds_null(field, base))
            members[count++].key = tide_field_key(field);
    }
    *value = (tide_value){.kind = TIDE_VALUE_OBJECT, .size = count, .members = members};
    return true;
}

tide_status tide_schema_unbind(const tide_schema *schema, const void *value, tide_arena *arena,
                               tide_value *tree, tide_error *error)
{
    unbinder self; /* an initialiser would clear the fault's path too */
    self.arena = arena;
    self.depth = 0;
    tide_fault_begin(&self.fault, error);
    return unbind_struct(&self, schema, value, tree) ? TIDE_OK : tide_fault_end(&self.fault);
}
