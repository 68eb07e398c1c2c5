/* Writes what a schema reads and writes as a JSON Schema. */
#include "base/arena.h"
#include "base/json_writer.h"
#include "serializers/formats.h"
#include "serializers/schema/field.h"

#include <math.h>

/* The schemas being described, innermost first. */
typedef struct ancestor {
    const tide_schema *schema;
    const struct ancestor *outer;
} ancestor;

static void add_struct(tide_buffer *buffer, const tide_schema *schema, const ancestor *outer);

static void add_lengths(tide_buffer *buffer, const char *noun, size_t min, size_t max)
{
    if (min > 0)
        tide_buffer_format(buffer, ",\"min%s\":%zu", noun, min);
    if (max > 0)
        tide_buffer_format(buffer, ",\"max%s\":%zu", noun, max);
}

static void add_range(tide_buffer *buffer, const tide_field *field)
{
    long double min = field->has_min ? field->min : -HUGE_VALL;
    long double max = field->has_max ? field->max : HUGE_VALL;
    if (field->type == TIDE_TYPE_UINT || (field->type == TIDE_TYPE_INT && field->size < sizeof(int64_t)))
        min = fmaxl(min, (long double)tide_field_lowest(field));
    if (field->type != TIDE_TYPE_FLOAT && field->size < sizeof(int64_t))
        max = fminl(max, (long double)tide_field_highest(field));
    char text[TIDE_NUMBER_SIZE];
    if (isfinite(min))
        tide_json_add_raw(buffer, "minimum", tide_limit_format(min, text));
    if (isfinite(max))
        tide_json_add_raw(buffer, "maximum", tide_limit_format(max, text));
}

static void add_enum(tide_buffer *buffer, const tide_field *field)
{
    tide_json_begin_array(buffer, "enum");
    for (size_t at = 0; at < field->name_count; at++)
        if (field->names[at])
            tide_json_add_string(buffer, NULL, field->names[at]);
    tide_json_end_array(buffer);
}

static void add_item(tide_buffer *buffer, const tide_field *field, const ancestor *outer)
{
    static const char *const types[TIDE_TYPE_STRUCT + 1] = {
        [TIDE_TYPE_BOOL] = "boolean", [TIDE_TYPE_INT] = "integer",      [TIDE_TYPE_UINT] = "integer",
        [TIDE_TYPE_FLOAT] = "number", [TIDE_TYPE_STRING] = "string",    [TIDE_TYPE_CHARS] = "string",
        [TIDE_TYPE_BYTES] = "string", [TIDE_TYPE_TIMESTAMP] = "string",
    };
    if (types[field->type])
        tide_json_add_string(buffer, "type",
                             field->names   ? "string"
                             : field->epoch ? "number"
                                            : types[field->type]);

    if (field->type == TIDE_TYPE_STRUCT) {
        add_struct(buffer, field->schema, outer);
    } else if (field->names) {
        add_enum(buffer, field);
    } else if (field->type == TIDE_TYPE_INT || field->type == TIDE_TYPE_UINT ||
               field->type == TIDE_TYPE_FLOAT) {
        add_range(buffer, field);
    } else if (field->type == TIDE_TYPE_STRING || field->type == TIDE_TYPE_CHARS) {
        bool limited = !tide_field_is_counted(field);
        size_t max = limited ? field->max_length : 0;
        if (field->type == TIDE_TYPE_CHARS && (max == 0 || max >= field->size))
            max = field->size - 1;
        add_lengths(buffer, "Length", limited ? field->min_length : 0, max);
    } else if (field->type == TIDE_TYPE_BYTES) {
        tide_json_add_string(buffer, "contentEncoding", "base64");
    } else if (field->type == TIDE_TYPE_TIMESTAMP && !field->epoch) {
        tide_json_add_string(buffer, "format", "date-time");
    }
}

/* Decodes and encodes the default like a payload, so that it appears as it would be written. */
static void add_default(tide_buffer *buffer, const tide_field *field)
{
    tide_field bare = *field;
    bare.offset = 0;
    bare.has_presence = false;
    bare.whole = true;
    tide_schema schema = {.size = field->size, .fields = &bare, .field_count = 1};
    tide_arena arena = {0};
    tide_binder binder = {.arena = &arena};
    void *place = tide_arena_alloc(&arena, field->size);
    tide_value tree;
    tide_bytes text;
    if (place && tide_bind_default(&binder, field, place) &&
        tide_schema_to_tree(&schema, place, &arena, &tree, NULL) == TIDE_OK &&
        tide_json_write(&tree, &arena, &text, NULL) == TIDE_OK)
        tide_json_add_raw(buffer, "default", text.data);
    tide_arena_free(&arena);
}

static bool is_within(const ancestor *outer, const tide_schema *schema)
{
    while (outer && outer->schema != schema)
        outer = outer->outer;
    return outer != NULL;
}

static void add_field(tide_buffer *buffer, const tide_field *field, const ancestor *outer)
{
    if (field->shape == TIDE_SHAPE_LIST) {
        tide_json_add_string(buffer, "type", "array");
        tide_json_begin_object(buffer, "items");
        add_item(buffer, field, outer);
        tide_json_end_object(buffer);
        add_lengths(buffer, "Items", field->min_length, field->max_length);
    } else if (field->shape == TIDE_SHAPE_MAP) {
        tide_json_add_string(buffer, "type", "object");
        tide_json_begin_object(buffer, "additionalProperties");
        if (!is_within(outer, field->schema))
            add_field(buffer, tide_schema_field(field->schema, 1), &(ancestor){field->schema, outer});
        tide_json_end_object(buffer);
        add_lengths(buffer, "Properties", field->min_length, field->max_length);
    } else {
        add_item(buffer, field, outer);
    }
    if (field->default_value)
        add_default(buffer, field);
    if (field->help && !field->whole)
        tide_json_add_string(buffer, "description", field->help);
}

static void add_struct(tide_buffer *buffer, const tide_schema *schema, const ancestor *outer)
{
    tide_json_add_string(buffer, "title", schema->name);
    if (is_within(outer, schema))
        return;
    ancestor self = {schema, outer};
    if (schema->fields->whole) {
        add_field(buffer, schema->fields, &self);
        return;
    }

    tide_json_add_string(buffer, "type", "object");
    tide_json_begin_object(buffer, "properties");
    bool any_required = false;
    for (size_t at = 0; at < schema->field_count; at++) {
        const tide_field *field = tide_schema_field(schema, at);
        any_required |= field->required;
        tide_json_begin_object(buffer, tide_field_name(field));
        add_field(buffer, field, &self);
        tide_json_end_object(buffer);
    }
    tide_json_end_object(buffer);
    if (!any_required)
        return;
    tide_json_begin_array(buffer, "required");
    for (size_t at = 0; at < schema->field_count; at++)
        if (tide_schema_field(schema, at)->required)
            tide_json_add_string(buffer, NULL, tide_field_name(tide_schema_field(schema, at)));
    tide_json_end_array(buffer);
}

void tide_buffer_add_json_schema(tide_buffer *buffer, const tide_schema *schema)
{
    tide_json_begin_object(buffer, NULL);
    add_struct(buffer, schema, NULL);
    tide_json_end_object(buffer);
}
