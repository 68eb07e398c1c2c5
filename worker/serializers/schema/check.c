/* Finds the errors in a schema that the compiler cannot, so that binding need not look for them. */
#include "base/arena.h"
#include "base/buffer.h"
#include "base/diagnostics.h"
#include "serializers/codec.h"
#include "serializers/schema/field.h"
#include "serializers/swar.h"

#include <stdlib.h>

typedef struct checker {
    tide_schema_cache *cache; /* also the queue of schemas to check */
    tide_buffer problems;     /* its `failed` stands for any allocation */
    tide_arena scratch;
} checker;

static void report(checker *self, const tide_schema *schema, const char *member, const char *problem)
{
    if (self->problems.size > 0)
        tide_buffer_add_text(&self->problems, "\n");
    tide_buffer_add_location(&self->problems, schema->location);
    tide_buffer_format(&self->problems, "schema %s%s%s: %s", schema->name ? schema->name : "without a name",
                       member ? ", field " : "", member ? member : "", problem);
}

static void enqueue(checker *self, const tide_schema *schema)
{
    if (!tide_schema_cache_find(self->cache, schema))
        self->problems.failed |= !tide_array_push(self->cache, (tide_checked_schema){.schema = schema});
}

static bool is_integer(const tide_field *field)
{
    return field->type == TIDE_TYPE_INT || field->type == TIDE_TYPE_UINT;
}

static bool is_string(const tide_field *field)
{
    return field->type == TIDE_TYPE_STRING || field->type == TIDE_TYPE_CHARS;
}

static bool is_complete(const tide_schema *schema)
{
    return schema->struct_size >= sizeof *schema && schema->name && schema->fields &&
           schema->field_count > 0 && schema->fields->struct_size >= sizeof(tide_field);
}

static bool size_suits_type(const tide_field *field)
{
    switch (field->type) {
    case TIDE_TYPE_BOOL:
        return field->size == sizeof(bool);
    case TIDE_TYPE_INT:
    case TIDE_TYPE_UINT:
        return field->size == 1 || field->size == 2 || field->size == 4 || field->size == 8;
    case TIDE_TYPE_FLOAT:
        return field->size == sizeof(float) || field->size == sizeof(double);
    case TIDE_TYPE_STRING:
    case TIDE_TYPE_VALUE:
        return field->size == sizeof(void *);
    case TIDE_TYPE_CHARS:
        return field->size > 0;
    case TIDE_TYPE_BYTES:
        return field->size == sizeof(tide_bytes);
    case TIDE_TYPE_TIMESTAMP:
        return field->size == sizeof(tide_timestamp);
    case TIDE_TYPE_STRUCT:
        return field->schema && field->size == field->schema->size;
    }
    return false;
}

/* Checks what the macros guarantee, since a schema may also be built by hand. */
static bool is_well_formed(const tide_schema *schema, const tide_field *field)
{
    size_t width = field->shape == TIDE_SHAPE_ONE ? field->size : sizeof(void *);
    return field->member && field->member_length == strlen(field->member) && size_suits_type(field) &&
           field->shape <= TIDE_SHAPE_MAP && field->epoch <= TIDE_EPOCH_NS &&
           (field->type == TIDE_TYPE_STRUCT ||
            (!field->schema && (field->shape == TIDE_SHAPE_ONE || field->shape == TIDE_SHAPE_LIST))) &&
           field->offset + width <= schema->size &&
           (!tide_field_is_counted(field) || field->count_offset + sizeof(size_t) <= schema->size) &&
           (!field->has_presence || field->presence_offset < schema->size);
}

static const char *find_enum_problem(const tide_field *field)
{
    if (!is_integer(field) || field->has_min || field->has_max)
        return "TIDE_ENUM needs an enum or an integer, without a range";
    if ((tide_int128)field->name_count - 1 > tide_field_highest(field))
        return "TIDE_ENUM has more names than the member has values";
    for (size_t at = 0; at < field->name_count; at++)
        for (size_t other = 0; field->names[at] && other < at; other++)
            if (field->names[other] && strcmp(field->names[at], field->names[other]) == 0)
                return "TIDE_ENUM has a name twice";
    return NULL;
}

static bool is_entry(const tide_schema *schema)
{
    return is_complete(schema) && schema->field_count == 2 && schema->fields->shape == TIDE_SHAPE_ONE &&
           (is_string(schema->fields) || is_integer(schema->fields));
}

static const char *find_option_problem(const tide_schema *schema, const tide_field *field)
{
    bool counted = tide_field_is_counted(field);
    if ((field->has_min || field->has_max) && !is_integer(field) && field->type != TIDE_TYPE_FLOAT)
        return "only a number has a range; for a length, set .min_length or .max_length";
    if (field->has_min && field->has_max && field->min > field->max)
        return "the range is empty; give the lowest value first";
    if (tide_field_has_length(field) && !counted && !is_string(field) && field->type != TIDE_TYPE_BYTES)
        return "only strings, bytes, lists and maps have a length; for a number, use TIDE_RANGE";
    if (field->max_length > 0 && field->min_length > field->max_length)
        return ".min_length is above .max_length";
    if (field->epoch != TIDE_EPOCH_NONE && field->type != TIDE_TYPE_TIMESTAMP)
        return ".epoch needs a tide_timestamp";
    if (field->default_value && field->required)
        return "a required field never takes its default; drop one of the two";
    if (field->default_value && (counted || field->schema))
        return "a struct, a list or a map cannot have a default";
    if (field->whole && (schema->field_count > 1 || (field->schema && !counted)))
        return ".whole needs the only field of its schema, and not a nested struct";
    if (field->shape == TIDE_SHAPE_MAP && !is_entry(field->schema))
        return "a map's entry needs two fields: a string or an integer as the key, then the value";
    if (!tide_swar_is_utf8(tide_text(tide_field_name(field))))
        return "the name is not UTF-8";
    return field->names ? find_enum_problem(field) : NULL;
}

static bool has_wire_name(const tide_field *field, const char *name)
{
    return name && field->member &&
           (strcmp(tide_field_name(field), name) == 0 || (field->alias && strcmp(field->alias, name) == 0));
}

static void check_default(checker *self, const tide_schema *schema, const tide_field *field)
{
    tide_error error;
    tide_binder binder = {.arena = &self->scratch, .failure.error = &error};
    void *place = tide_arena_alloc(&self->scratch, field->size);
    if (place && tide_bind_default(&binder, field, place))
        return;
    self->problems.failed |= binder.failure.status != TIDE_INVALID;
    if (binder.failure.status == TIDE_INVALID) {
        tide_error_set(&error, TIDE_INVALID, "", "its default does not fit: %s", error.message);
        report(self, schema, field->member, error.message);
    }
}

static void check_field(checker *self, const tide_schema *schema, size_t index)
{
    const tide_field *field = tide_schema_field(schema, index);
    tide_field known;
    tide_error error;
    const char *problem = NULL;
    if (tide_options_copy(&known, sizeof known, field, &error) != TIDE_OK)
        problem = error.message;
    else if (!is_well_formed(schema, field))
        problem = "its type, size or place is impossible; describe it with TIDE_FIELD or its relatives";
    else
        problem = find_option_problem(schema, field);
    for (size_t at = 0; !problem && at < index; at++) {
        const tide_field *other = tide_schema_field(schema, at);
        if (has_wire_name(other, tide_field_name(field)) || has_wire_name(other, field->alias))
            problem = "an earlier field has the same name on the wire";
    }

    if (problem)
        report(self, schema, field->member, problem);
    else if (field->schema)
        enqueue(self, field->schema);
    else if (field->default_value)
        check_default(self, schema, field);
}

/* An allow-list: it clears the members that do not affect how a present value is stored, and the rest must be
 * zero. A field with a new option therefore takes the general path until the option is listed here. */
static bool is_plain(const tide_field *field)
{
    if (field->type != TIDE_TYPE_STRING && (field->type != TIDE_TYPE_INT || field->size != sizeof(int64_t)))
        return false;
    tide_field rest;
    memcpy(&rest, field, sizeof rest);
    rest.struct_size = rest.member_length = rest.offset = rest.size = 0;
    rest.member = rest.name = rest.alias = rest.default_value = rest.help = NULL;
    rest.required = rest.lenient = false;
    memset(&rest.type, 0, sizeof rest.type);
    return tide_is_zero(&rest, sizeof rest);
}

tide_status tide_schema_cache_add(tide_schema_cache *cache, const tide_schema *schema, tide_error *error)
{
    checker self = {.cache = cache};
    size_t known = cache->count;
    enqueue(&self, schema);
    for (size_t next = known; next < cache->count; next++) {
        schema = cache->items[next].schema;
        if (!is_complete(schema))
            report(&self, schema, NULL,
                   "it has no fields; put its TIDE_SCHEMA in the file that uses it, or in a header");
        else if (schema->field_count > TIDE_SCHEMA_MAX_FIELDS)
            report(&self, schema, NULL, "it has more fields than TIDE_SCHEMA_MAX_FIELDS");
        else
            for (size_t at = 0; at < schema->field_count; at++) {
                check_field(&self, schema, at);
                if (at < 64 && is_plain(tide_schema_field(schema, at)))
                    cache->items[next].is_plain |= UINT64_C(1) << at;
            }
    }

    tide_status status = TIDE_OK;
    if (self.problems.failed)
        status = tide_error_no_memory(error);
    else if (self.problems.size > 0)
        status = tide_error_set(error, TIDE_INVALID, "schema", "%s", self.problems.data);
    if (status != TIDE_OK)
        cache->count = known;
    tide_buffer_free(&self.problems);
    tide_arena_free(&self.scratch);
    return status;
}

tide_status tide_schema_check(const tide_schema *schema, tide_error *error)
{
    tide_schema_cache cache = {0};
    tide_status status = tide_schema_cache_add(&cache, schema, error);
    free(cache.items);
    return status;
}
