/* Checks every entry against the declarations, and the settings against one another. */
#include "base/diagnostics.h"
#include "base/text.h"
#include "config/explain.h"
#include "config/path.h"

#include <stdlib.h>

/* A part of a path that has been reported in one file, with all that lies below it. */
typedef struct reported_part {
    tide_bytes path;
    const char *file;
} reported_part;

typedef struct validation {
    tide_blueprint *blueprint;
    tide_diagnostics *diagnostics;
    tide_buffer text;
    TIDE_ARRAY(const char *) reported; /* whole paths */
    tide_index parts;                  /* by tide_path_hash */
} validation;

static bool needs_no_report(const validation *self, const tide_entry *entry)
{
    for (size_t index = 0; index < self->blueprint->ignored.count; index++)
        if (tide_entry_after(entry, self->blueprint->ignored.items[index]))
            return true;
    for (tide_path_prefix prefix = {0}; tide_path_next_prefix(entry->path, &prefix);)
        for (const reported_part *part = tide_index_first(&self->parts, prefix.hash); part;
             part = tide_index_next(part))
            if (part->file == entry->origin.file && tide_path_after(entry->path, part->path, false))
                return true;
    return false;
}

/* Reports `self->text`, at the line of the first `size` bytes of the entry's path. */
static void report(validation *self, tide_severity severity, const tide_entry *entry, size_t size)
{
    tide_blueprint *blueprint = self->blueprint;
    reported_part part = {{entry->path, size}, entry->origin.file};
    tide_location origin = entry->origin;
    uint64_t hash = tide_path_hash(part.path);
    for (const tide_heading *heading = tide_index_first(&blueprint->headings, hash); heading;
         heading = tide_index_next(heading))
        if (heading->origin.file == part.file && tide_bytes_equal(tide_text(heading->path), part.path))
            origin = heading->origin;
    tide_diagnostics_add(self->diagnostics, severity, origin, "%s", tide_buffer_text(&self->text));
    blueprint->out_of_memory |= self->text.failed || !tide_array_push(&self->reported, entry->path) ||
                                !tide_index_add(&self->parts, hash, &part, sizeof part);
}

static void report_other_broker(validation *self, const tide_entry *entry,
                                const tide_declaration *declaration)
{
    const char *rest = tide_path_follow(self->blueprint, entry->path, declaration->option->path).path;
    size_t size = (size_t)(rest - entry->path) - (*rest != '\0');
    tide_bytes scheme =
        tide_store_scheme_of(self->blueprint, tide_store_connector_of(self->blueprint, entry->path));
    if (scheme.size == 0 || entry->layer == TIDE_LAYER_CODE || !entry->items)
        return;
    tide_buffer_format(&self->text, "%.*s is ignored: it is for %s, and the URL is %.*s://", (int)size,
                       entry->path, declaration->owner->name, (int)scheme.size, (const char *)scheme.data);
    report(self, TIDE_SEVERITY_NOTICE, entry, size);
}

/* Kubernetes gives each pod NAME_PORT... and NAME_SERVICE_... for every Service, such as "tidemill--eu". */
static bool is_from_kubernetes(const tide_entry *entry)
{
    return entry->is_loose && !strchr(entry->path, '.') &&
           (strstr(entry->path, "_port") || strstr(entry->path, "_service_"));
}

static void check_entry(validation *self, const tide_entry *entry)
{
    const tide_blueprint *blueprint = self->blueprint;
    tide_buffer_clear(&self->text);
    /* A provider may set defaults for a consumer that this program lacks. */
    size_t size =
        entry->layer == TIDE_LAYER_CODE ? 0 : tide_explain_unknown_name(blueprint, entry, &self->text);
    if (size > 0) {
        report(self, TIDE_SEVERITY_ERROR, entry, size);
        return;
    }

    bool is_other_broker = false;
    const tide_declaration *declaration = tide_store_declaration(blueprint, entry->path, &is_other_broker);
    if (is_other_broker) {
        report_other_broker(self, entry, declaration);
    } else if (declaration) {
        tide_buffer_format(&self->text, "%s: ", entry->path);
        size_t label_size = self->text.size;
        tide_explain_wrong_value(blueprint, entry, declaration, &self->text);
        if (self->text.size > label_size || self->text.failed)
            report(self, TIDE_SEVERITY_ERROR, entry, strlen(entry->path));
    } else if (!is_from_kubernetes(entry)) {
        size = tide_explain_unknown_key(blueprint, entry, &self->text);
        if (size > 0 && !(entry->is_template && !memchr(entry->path, '.', size)))
            report(self, TIDE_SEVERITY_ERROR, entry, size);
    }
}

static void require(const validation *self, const char *path, tide_location origin)
{
    tide_entry missing = {.path = (char *)path};
    bool is_other_broker = false;
    tide_store_declaration(self->blueprint, path, &is_other_broker);
    if (!is_other_broker && !needs_no_report(self, &missing) &&
        !tide_blueprint_has(self->blueprint, "%s", path))
        tide_diagnostics_error(self->diagnostics, origin,
                               "%s is required; set it in the configuration file, or with --set", path);
}

/* Requires `section.NAME.key` for each name that is configured. */
static void require_for_names(validation *self, tide_bytes section, const char *key)
{
    int size = (int)section.size;
    const char *start = section.data;
    const char *name = NULL;
    for (size_t index = 0; (name = tide_blueprint_name(self->blueprint, index, "%.*s", size, start));
         index++) {
        tide_buffer_clear(&self->text);
        tide_buffer_format(&self->text, "%.*s.%s%s", size, start, name, key);
        require(self, tide_buffer_text(&self->text),
                tide_blueprint_origin(self->blueprint, "%.*s.%s", size, start, name));
    }
}

static void check_required(validation *self)
{
    for (size_t index = 0; index < self->blueprint->declarations.count; index++) {
        const tide_option *option = self->blueprint->declarations.items[index].option;
        const char *star = strstr(option->path, ".*");
        if (option->required && star)
            require_for_names(self, (tide_bytes){option->path, (size_t)(star - option->path)}, star + 2);
        else if (option->required)
            require(self, option->path, TIDE_NOWHERE);
    }
}

static bool is_reported(const validation *self, const char *section, const char *name)
{
    for (size_t index = 0; index < self->reported.count; index++) {
        const char *rest = tide_path_after(self->reported.items[index], tide_text(section), false);
        if (rest && *rest && tide_path_after(rest + 1, tide_text(name), false))
            return true;
    }
    return false;
}

/* Without this, a connector that lacks its URL would quietly be memory://. */
static void check_connectors(const validation *self)
{
    const tide_blueprint *blueprint = self->blueprint;
    const char *name = NULL;
    for (size_t index = 0; (name = tide_blueprint_name(blueprint, index, "connectors")); index++)
        if (strcmp(name, "default") != 0 && !tide_blueprint_has(blueprint, "connectors.%s.url", name) &&
            !is_reported(self, "connectors", name))
            tide_diagnostics_error(self->diagnostics, tide_blueprint_origin(blueprint, "connectors.%s", name),
                                   "connectors.%s has no url; set connectors.%s.url", name, name);
}

static void check_connector_of(const validation *self, const char *consumer)
{
    const tide_blueprint *blueprint = self->blueprint;
    const char *wanted = tide_blueprint_text(blueprint, "default", "consumers.%s.connector", consumer);
    const char *nearest = "default";
    size_t least = tide_edit_distance(tide_text(wanted), tide_text(nearest));
    const char *other = NULL;
    const char *name = NULL;
    for (size_t index = 0; (name = tide_blueprint_name(blueprint, index, "connectors")); index++) {
        size_t distance = tide_edit_distance(tide_text(wanted), tide_text(name));
        if (strcmp(name, wanted) == 0)
            return;
        other = tide_blueprint_has(blueprint, "connectors.%s.url", name) ? name : other;
        nearest = distance < least ? name : nearest;
        least = distance < least ? distance : least;
    }
    if (strcmp(wanted, "default") == 0) {
        if (other)
            tide_diagnostics_add(
                self->diagnostics, TIDE_SEVERITY_WARNING,
                tide_blueprint_origin(blueprint, "connectors.%s", other),
                "consumer \"%s\" reads from memory://, since no connector is named default; to use \"%s\", "
                "rename it or set consumers.%s.connector",
                consumer, other, consumer);
        return;
    }
    tide_location origin = tide_blueprint_origin(blueprint, "consumers.%s.connector", consumer);
    if (strstr(wanted, "://"))
        tide_diagnostics_error(
            self->diagnostics, origin,
            "consumers.%s.connector: expected a name, found a URL; put that in connectors.NAME.url",
            consumer);
    else
        tide_diagnostics_error(
            self->diagnostics, origin,
            "consumers.%s.connector: there is no connector \"%s\"; set connectors.%s.url, or use \"%s\"",
            consumer, wanted, wanted, nearest);
}

void tide_blueprint_validate(tide_blueprint *blueprint, tide_diagnostics *diagnostics)
{
    validation self = {.blueprint = blueprint, .diagnostics = diagnostics};
    tide_paths_canonicalize(blueprint);
    for (size_t index = 0; index < blueprint->entries.count; index++)
        if (!needs_no_report(&self, &blueprint->entries.items[index]))
            check_entry(&self, &blueprint->entries.items[index]);
    check_required(&self);
    check_connectors(&self);
    for (size_t index = 0; index < blueprint->names.count; index++) {
        const tide_known_name *known = &blueprint->names.items[index];
        if (strcmp(known->section, "consumers") == 0)
            check_connector_of(&self, known->name);
    }
    if (blueprint->out_of_memory || self.text.failed)
        tide_diagnostics_error(diagnostics, TIDE_NOWHERE, "out of memory while reading the configuration");
    tide_buffer_free(&self.text);
    free((void *)self.reported.items);
    tide_index_free(&self.parts);
}
