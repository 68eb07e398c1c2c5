/* Binds a section of the configuration to a struct. The schema decides what each text means, because
 * configuration has no types: `a,b` is a list only where a list is expected. */
#include "base/diagnostics.h"
#include "base/text.h"
#include "config/path.h"
#include "config/scalar.h"
#include "serializers/codec.h"
#include "serializers/schema/bind.h"
#include "serializers/tree.h"

#include <stdio.h>

typedef struct section {
    const tide_blueprint *blueprint;
    tide_arena *arena;
    tide_status status;
    tide_error *error;
} section;

static tide_value struct_at(section *self, const char *path, const tide_schema *schema);

static void *checked(section *self, void *memory)
{
    if (!memory && self->status == TIDE_OK)
        self->status = tide_error_no_memory(self->error);
    return memory;
}

static const char *child_path(section *self, const char *path, const char *key)
{
    const char *joined = checked(self, tide_arena_format(self->arena, "%s.%s", path, key));
    return joined ? joined : "";
}

static void report_invalid(section *self, tide_location origin, const char *message)
{
    if (self->status != TIDE_OK)
        return;
    tide_buffer place = {0};
    tide_buffer_add_location(&place, origin);
    self->status = tide_error_set(self->error, TIDE_INVALID, "config.invalid", "%s%s",
                                  tide_buffer_text(&place), message);
    tide_buffer_free(&place);
}

static tide_value leaf(const char *text, tide_field_type type)
{
    tide_scalar scalar;
    if (!text)
        return (tide_value){.kind = TIDE_VALUE_NULL};
    if (type == TIDE_TYPE_BOOL && !tide_scalar_parse(TIDE_OPTION_BOOL, text, &scalar))
        return (tide_value){.kind = TIDE_VALUE_BOOL, .boolean = scalar.integer != 0};
    return tide_value_of_text(text);
}

static tide_value list_at(section *self, const char *path, tide_field_type type)
{
    size_t count = 0;
    const char *const *texts = tide_blueprint_list(self->blueprint, &count, "%s", path);
    if (count == 0 && !tide_blueprint_has(self->blueprint, "%s", path))
        return leaf(NULL, type);
    tide_value *items = checked(self, tide_arena_alloc(self->arena, (count + 1) * sizeof *items));
    for (size_t index = 0; items && index < count; index++)
        items[index] = leaf(texts[index], type);
    return (tide_value){.kind = TIDE_VALUE_ARRAY, .size = (uint32_t)count, .items = items};
}

// NOLINTBEGIN(misc-no-recursion): each level needs a longer path that is configured, or a smaller struct

static tide_value structs_at(section *self, const char *path, const tide_schema *schema, size_t count)
{
    tide_value *items = checked(self, tide_arena_alloc(self->arena, count * sizeof *items));
    for (size_t index = 0; items && index < count; index++) {
        char key[24];
        (void)snprintf(key, sizeof key, "%zu", index);
        items[index] = struct_at(self, child_path(self, path, key), schema);
    }
    return (tide_value){.kind = TIDE_VALUE_ARRAY, .size = (uint32_t)count, .items = items};
}

static tide_value field_at(section *self, const char *path, const tide_field *field);

/* The keys of a map of plain values stay whole, dots and all. */
static const char *key_at(const section *self, const char *path, size_t index, const tide_field *value)
{
    tide_setting setting;
    if (value->type == TIDE_TYPE_STRUCT || value->type == TIDE_TYPE_VALUE || value->shape != TIDE_SHAPE_ONE)
        return tide_blueprint_name(self->blueprint, index, "%s", path);
    return tide_blueprint_entry(self->blueprint, index, &setting, "%s", path) ? setting.key : NULL;
}

static tide_value map_at(section *self, const char *path, const tide_field *value)
{
    size_t count = 0;
    while (key_at(self, path, count, value))
        count++;
    tide_member *members =
        count ? checked(self, tide_arena_alloc(self->arena, count * sizeof *members)) : NULL;
    for (size_t index = 0; members && index < count; index++) {
        const char *key = key_at(self, path, index, value);
        members[index] =
            (tide_member){leaf(key, TIDE_TYPE_STRING), field_at(self, child_path(self, path, key), value)};
    }
    return (tide_value){
        .kind = count ? TIDE_VALUE_OBJECT : TIDE_VALUE_NULL, .size = (uint32_t)count, .members = members};
}

/* A value that does not fit the field is passed on unchanged, so that the binder reports it. */
static tide_value field_at(section *self, const char *path, const tide_field *field)
{
    static const tide_field anything = {.type = TIDE_TYPE_VALUE};
    const tide_entry *entry = tide_store_find(self->blueprint, path);
    const char *text = tide_blueprint_text(self->blueprint, NULL, "%s", path);
    bool is_list = field->shape == TIDE_SHAPE_LIST;
    bool is_given = tide_blueprint_has(self->blueprint, "%s", path);
    if (entry && entry->shape == TIDE_ENTRY_NESTED_LIST)
        return is_list && field->schema ? structs_at(self, path, field->schema, entry->item_count)
                                        : map_at(self, path, &anything);
    if ((entry && entry->shape == TIDE_ENTRY_LIST) || (is_list && text))
        return list_at(self, path, field->type);
    if (text)
        return leaf(text, field->type);
    if (field->shape == TIDE_SHAPE_MAP)
        return map_at(self, path, tide_schema_field(field->schema, 1));
    if (field->schema && !is_list && (is_given || field->shape == TIDE_SHAPE_ONE)) {
        tide_value object = struct_at(self, path, field->schema);
        return object.kind == TIDE_VALUE_OBJECT && object.size == 0 && !is_given ? leaf(NULL, field->type)
                                                                                 : object;
    }
    return map_at(self, path, &anything);
}

static void check_key(section *self, const char *path, const tide_entry *entry, const tide_schema *schema)
{
    const char *rest = tide_entry_after(entry, path);
    const tide_declaration *declaration =
        rest && *rest ? tide_store_declaration(self->blueprint, entry->path, NULL) : NULL;
    if (!declaration || declaration->option->type != TIDE_OPTION_SECTION)
        return;
    tide_bytes key = {rest + 1, strcspn(rest + 1, ".")};
    const char *nearest = NULL;
    size_t least = TIDE_NOT_SIMILAR;
    for (size_t index = 0; index < schema->field_count; index++) {
        const tide_field *field = tide_schema_field(schema, index);
        if (tide_path_after(key.data, tide_text(tide_field_name(field)), entry->is_loose) ||
            (field->alias && tide_path_after(key.data, tide_text(field->alias), entry->is_loose)))
            return;
        size_t distance = tide_edit_distance(key, tide_text(tide_field_name(field)));
        nearest = distance < least ? tide_field_name(field) : nearest;
        least = distance < least ? distance : least;
    }
    tide_error problem;
    tide_error_set(&problem, TIDE_INVALID, "", "unknown key %s.%.*s", path, (int)key.size, rest + 1);
    if (nearest)
        tide_error_set(&problem, TIDE_INVALID, "", "%s; did you mean %s.%s?", problem.message, path, nearest);
    report_invalid(self, entry->origin, problem.message);
}

static tide_value struct_at(section *self, const char *path, const tide_schema *schema)
{
    const tide_entry *entry = tide_store_find(self->blueprint, path);
    if (schema->field_count == 1 && schema->fields->whole)
        return field_at(self, path, schema->fields);
    if (entry && entry->items)
        return entry->text ? leaf(entry->text, TIDE_TYPE_STRING) : list_at(self, path, TIDE_TYPE_STRING);
    const size_t *cursor = tide_store_seek(self->blueprint, path);
    while ((entry = tide_store_next(self->blueprint, path, &cursor)))
        check_key(self, path, entry, schema);

    tide_member *members =
        checked(self, tide_arena_alloc(self->arena, (schema->field_count + 1) * sizeof *members));
    uint32_t count = 0;
    for (size_t index = 0; members && index < schema->field_count; index++) {
        const tide_field *field = tide_schema_field(schema, index);
        tide_value value = field_at(self, child_path(self, path, tide_field_name(field)), field);
        if (value.kind == TIDE_VALUE_NULL && field->alias)
            value = field_at(self, child_path(self, path, field->alias), field);
        if (value.kind != TIDE_VALUE_NULL)
            members[count++] = (tide_member){leaf(tide_field_name(field), TIDE_TYPE_STRING), value};
    }
    return (tide_value){.kind = TIDE_VALUE_OBJECT, .size = count, .members = members};
}

// NOLINTEND(misc-no-recursion)

/* Adds the section and the line to the binder's message, and removes the value from it if that is a
 * secret. */
static void report_invalid_value(section *self, const char *path, tide_error *cause)
{
    size_t field_size = strcspn(cause->message, ": ");
    bool names_field = cause->message[field_size] == ':';
    tide_buffer dotted = {0};
    tide_buffer_format(&dotted, "%s%s", path, names_field ? "." : "");
    for (size_t at = 0; names_field && at < field_size; at++)
        if (cause->message[at] != ']')
            tide_buffer_add(&dotted, cause->message[at] == '[' ? "." : cause->message + at, 1);

    const tide_entry *entry = tide_store_find(self->blueprint, tide_buffer_text(&dotted));
    tide_buffer shown = {0};
    if (entry && entry->text)
        tide_entry_show(self->blueprint, entry, entry->text, &shown);
    char *found = strstr(cause->message, ", found \"");
    if (found && !(shown.data && entry && entry->text && strcmp(shown.data, entry->text) == 0))
        *found = '\0';
    tide_error_set(cause, TIDE_INVALID, "", "%s%s%s", path, names_field ? "." : ": ", cause->message);
    report_invalid(self, entry ? entry->origin : tide_blueprint_origin(self->blueprint, "%s", path),
                   cause->message);
    tide_buffer_free(&shown);
    tide_buffer_free(&dotted);
}

tide_status tide_blueprint_bind(const tide_blueprint *blueprint, const char *path, const tide_schema *schema,
                                void *value, tide_error *error)
{
    if (!blueprint)
        return tide_error_set(error, TIDE_INVALID, "config.invalid", "there is no blueprint to bind %s from",
                              path);
    section self = {blueprint, &blueprint->state->arena, tide_schema_check(schema, error), error};
    if (self.status != TIDE_OK)
        return self.status;

    pthread_mutex_lock(&blueprint->state->lock);
    tide_value tree = struct_at(&self, path, schema);
    tide_error cause;
    const tide_serializer_call call = {.schema = schema, .arena = self.arena, .error = &cause};
    tide_status status =
        self.status == TIDE_OK ? tide_schema_bind(&call, NULL, &tree, TIDE_LEAVES_TEXT, value) : TIDE_OK;
    pthread_mutex_unlock(&blueprint->state->lock);
    if (status == TIDE_INVALID)
        report_invalid_value(&self, path, &cause);
    else if (status != TIDE_OK)
        self.status = tide_error_no_memory(error);
    return self.status;
}
