/* Lists the values in force, and where each came from. */
#include "base/text.h"
#include "config/describe.h"
#include "config/explain.h"
#include "config/path.h"

#include <stdlib.h>

enum {
    ORIGIN_COLUMN = 60
};

typedef struct value_row {
    const char *path;
    size_t order;            /* of the rows with one path, only the first is written */
    const tide_entry *entry; /* NULL for a default */
    const tide_declaration *declaration;
    bool is_other_broker;
    bool is_invalid; /* its value is not shown: a misplaced text may be a secret */
} value_row;

typedef struct listing {
    const tide_blueprint *blueprint;
    tide_logger *logger;
    bool as_json;
    tide_buffer *out;
    tide_arena arena;
    TIDE_ARRAY(value_row) rows;
} listing;

static void add_row(listing *self, const char *path, const tide_entry *entry)
{
    value_row row = {.path = path, .order = self->rows.count, .entry = entry};
    row.declaration = tide_store_declaration(self->blueprint, path, &row.is_other_broker);
    if (!row.declaration || (row.is_other_broker && !entry))
        return;
    tide_buffer problem = {0};
    if (entry)
        tide_explain_wrong_value(self->blueprint, entry, row.declaration, &problem);
    row.is_invalid = problem.size > 0;
    self->out->failed |= problem.failed || !tide_array_push(&self->rows, row);
    tide_buffer_free(&problem);
}

static void add_row_for_name(listing *self, const char *pattern, const char *star, const char *name)
{
    const char *path =
        tide_arena_format(&self->arena, "%.*s%s%s", (int)(star - pattern), pattern, name, star + 1);
    self->out->failed |= !path;
    if (path && !strchr(path, '*'))
        add_row(self, path, NULL);
}

/* With a `*`, once for each name that is declared, or else for each that is configured. */
static void add_default_rows(listing *self, const char *pattern)
{
    const char *star = strchr(pattern, '*');
    if (!star) {
        add_row(self, pattern, NULL);
        return;
    }
    bool is_closed = false;
    for (size_t index = 0; index < self->blueprint->closed_sections.count; index++)
        is_closed |= tide_path_after(pattern, tide_text(self->blueprint->closed_sections.items[index]),
                                     false) == star - 1;
    for (size_t index = 0; index < self->blueprint->names.count; index++) {
        const tide_known_name *known = &self->blueprint->names.items[index];
        if (tide_path_after(pattern, tide_text(known->section), false) == star - 1)
            add_row_for_name(self, pattern, star, known->name);
    }
    if (tide_path_after(pattern, tide_text("connectors"), false))
        add_row_for_name(self, pattern, star, "default");
    const char *name = NULL;
    int section_size = (int)(star - pattern) - 1;
    for (size_t index = 0;
         !is_closed && (name = tide_blueprint_name(self->blueprint, index, "%.*s", section_size, pattern));
         index++)
        add_row_for_name(self, pattern, star, name);
}

static bool needs_quotes(const char *text)
{
    static const char plain[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_./^+-:@*";
    size_t size = strlen(text);
    return size == 0 || text[strspn(text, plain)] || strchr("-:@*", text[0]) || text[size - 1] == ':' ||
           strcmp(text, "null") == 0;
}

static void write_text(const listing *self, const value_row *row, const char *text)
{
    tide_buffer shown = {0};
    if (row->entry)
        tide_entry_show(self->blueprint, row->entry, text, &shown);
    else
        tide_buffer_add_text(&shown, row->declaration->option->secret ? TIDE_MASK : text);
    if (shown.data && row->entry)
        tide_logger_redact(self->logger, shown.data);
    text = tide_buffer_text(&shown);
    if (self->as_json || needs_quotes(text))
        tide_buffer_add_json(self->out, tide_text(text));
    else
        tide_buffer_add_text(self->out, text);
    self->out->failed |= shown.failed;
    tide_buffer_free(&shown);
}

static void write_value(const listing *self, const value_row *row)
{
    const tide_entry *entry = row->entry ? row->entry : &row->declaration->default_entry;
    if (!entry->items || row->is_invalid) {
        tide_buffer_add_text(self->out, "null");
    } else if (entry->text && row->declaration->option->type != TIDE_OPTION_LIST) {
        write_text(self, row, entry->text);
    } else {
        tide_buffer_add_text(self->out, "[");
        for (size_t index = 0; index < entry->item_count; index++) {
            tide_buffer_add_text(self->out, index > 0 ? ", " : "");
            write_text(self, row, entry->items[index]);
        }
        tide_buffer_add_text(self->out, "]");
    }
}

static void add_origin(const value_row *row, tide_buffer *text)
{
    const char *in_words = row->declaration->option->default_help;
    if (!row->entry)
        tide_buffer_format(text, "default%s%s", in_words ? ": " : "", in_words ? in_words : "");
    else if (row->entry->origin.line > 0)
        tide_buffer_format(text, "%s:%d", row->entry->origin.file, row->entry->origin.line);
    else
        tide_buffer_add_text(text, row->entry->origin.file);
    if (row->is_other_broker)
        tide_buffer_format(text, " (ignored: for %s)", row->declaration->owner->name);
    else if (row->is_invalid)
        tide_buffer_add_text(text, " (not valid)");
}

static void write_row(const listing *self, const value_row *row)
{
    tide_buffer *out = self->out;
    tide_buffer origin = {0};
    add_origin(row, &origin);
    size_t start = out->size;
    if (self->as_json) {
        tide_buffer_add_text(out, row == self->rows.items ? "\n  " : ",\n  ");
        tide_buffer_add_json(out, tide_text(row->path));
        tide_buffer_add_text(out, ": {\"value\": ");
        write_value(self, row);
        tide_buffer_add_text(out, ", \"origin\": ");
        tide_buffer_add_json(out, tide_text(tide_buffer_text(&origin)));
        tide_buffer_add_text(out, "}");
    } else {
        tide_buffer_format_visible(out, "%s: ", row->path);
        write_value(self, row);
        size_t width = tide_utf8_count(tide_text(tide_buffer_text(out) + start));
        tide_buffer_format_visible(out, "%*s # %s\n", width < ORIGIN_COLUMN ? ORIGIN_COLUMN - (int)width : 0,
                                   "", tide_buffer_text(&origin));
    }
    out->failed |= origin.failed;
    tide_buffer_free(&origin);
}

static int compare_rows(const void *left, const void *right)
{
    const value_row *one = left;
    const value_row *other = right;
    int order = strcmp(one->path, other->path);
    return order != 0 ? order : (one->order > other->order) - (one->order < other->order);
}

void tide_blueprint_write_values(const tide_blueprint *blueprint, tide_logger *logger, bool as_json,
                                 tide_buffer *out)
{
    listing self = {.blueprint = blueprint, .logger = logger, .as_json = as_json, .out = out};
    for (size_t index = 0; index < blueprint->entries.count; index++)
        if (blueprint->entries.items[index].items)
            add_row(&self, blueprint->entries.items[index].path, &blueprint->entries.items[index]);
    for (size_t index = 0; index < blueprint->declarations.count; index++) {
        const tide_option *option = blueprint->declarations.items[index].option;
        if (option->default_value || option->default_help)
            add_default_rows(&self, option->path);
    }
    if (self.rows.count > 0)
        qsort(self.rows.items, self.rows.count, sizeof *self.rows.items, compare_rows);

    tide_buffer_add_text(out, as_json ? "{" : "");
    for (size_t index = 0; index < self.rows.count; index++)
        if (index == 0 || strcmp(self.rows.items[index].path, self.rows.items[index - 1].path) != 0)
            write_row(&self, &self.rows.items[index]);
    tide_buffer_add_text(out, as_json ? "\n}\n" : "");
    free(self.rows.items);
    tide_arena_free(&self.arena);
}
