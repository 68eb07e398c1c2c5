/* Substitutes variables and files in a value when a layer reads it, and again for a rotated credential, with
 * the variables from start-up and the current files. */
#include "config/loader.h"

#include "base/diagnostics.h"
#include "base/text_file.h"

#include <stdlib.h>
#include <sys/stat.h>

struct tide_file_value {
    tide_file_value *older;
    const char *written;
    const char **variables; /* copies, since getenv is not safe beside a thread that calls setenv */

    /* Under the lock of the blueprint's `state`. */
    char *latest; /* NULL while the value is that of start-up */
    size_t blank_files;
};

static bool is_named_in(const char *text, const char *variable)
{
    return memmem(text, strlen(text), variable, strcspn(variable, "=")) != NULL;
}

/* Keeps what is needed to repeat `done`, the substitution of `written`. NULL if it has no file part. */
static tide_file_value *create_file_value(tide_blueprint *blueprint, const char *written,
                                          const tide_interpolation *done)
{
    if (!strstr(written, "${file:"))
        return NULL;
    size_t count = 0;
    for (const char *const *variable = done->variables; *variable; variable++)
        count += is_named_in(written, *variable);
    const char **copies = (const char **)tide_store_alloc(blueprint, (count + 1) * sizeof *copies);
    tide_file_value *value = tide_store_alloc(blueprint, sizeof *value);
    if (!copies || !value)
        return NULL;
    *value = (tide_file_value){.older = blueprint->file_values,
                               .written = tide_store_copy(blueprint, tide_text(written)),
                               .variables = copies,
                               .blank_files = done->blank_files};
    for (const char *const *variable = done->variables; *variable; variable++)
        if (is_named_in(written, *variable))
            *copies++ = tide_store_copy(blueprint, tide_text(*variable));
    blueprint->file_values = value;
    return value;
}

const char *tide_loader_substitute(const tide_loader *loader, tide_entry *entry, const char *text)
{
    tide_blueprint *blueprint = loader->blueprint;
    tide_interpolation result = loader->substitutes;
    /* The problems and secrets of a list's items add up. */
    tide_bytes problem = tide_text(entry->problem);
    tide_buffer_add(&result.problems, problem.data, problem.size);
    tide_buffer_add(&result.secrets, entry->secrets.data, entry->secrets.size);
    blueprint->out_of_memory |= !tide_interpolate(&result, text);
    if (result.problems.size > problem.size)
        entry->problem = tide_store_copy(blueprint, tide_text(result.problems.data));
    if (result.warnings.size > 0)
        tide_diagnostics_add(loader->diagnostics, TIDE_SEVERITY_WARNING, entry->origin, "%s",
                             result.warnings.data);
    if (result.secrets.size > entry->secrets.size) {
        const char *all = tide_store_copy(blueprint, (tide_bytes){result.secrets.data, result.secrets.size});
        entry->secrets = (tide_bytes){all, all ? result.secrets.size : 0};
    }
    const char *value = tide_store_copy(blueprint, tide_text(tide_buffer_text(&result.value)));
    if (entry->shape != TIDE_ENTRY_LIST)
        entry->file_value = create_file_value(blueprint, text, &result);
    tide_interpolation_free(&result);
    return value ? value : "";
}

void tide_loader_set_text(const tide_loader *loader, tide_entry *entry, const char *text)
{
    tide_store_set_text(loader->blueprint, entry, tide_loader_substitute(loader, entry, text));
}

/* A pipe or a terminal gave its text at start-up, and a second read could block. It counts as empty. */
static tide_status read_regular_file(const char *path, size_t limit, tide_buffer *text, tide_error *error)
{
    struct stat file;
    if (stat(path, &file) == 0 && !S_ISREG(file.st_mode))
        return TIDE_OK;
    return tide_text_file_read(path, limit, text, error);
}

/* The logger learns a new secret before any caller does. False when memory runs out. */
static bool refresh(const tide_blueprint *blueprint, const tide_entry *entry)
{
    tide_file_value *value = entry->file_value;
    tide_interpolation now = {.variables = value->variables, .read_file = read_regular_file};
    bool has_memory = tide_interpolate(&now, value->written);
    /* A file that has newly gone missing or empty is being replaced; its default would be wrong. */
    if (has_memory && now.problems.size == 0 && now.blank_files <= value->blank_files) {
        tide_entry fresh = {.path = entry->path,
                            .text = tide_buffer_text(&now.value),
                            .secrets = {now.secrets.data, now.secrets.size}};
        char *copy = strdup(fresh.text);
        has_memory = copy && tide_entry_hide_secrets(blueprint, &fresh, blueprint->state->logger, value);
        free(has_memory ? value->latest : copy);
        if (has_memory) {
            value->latest = copy;
            value->blank_files = now.blank_files;
        }
    }
    tide_interpolation_free(&now);
    return has_memory;
}

char *tide_file_value_reread(const tide_blueprint *blueprint, const tide_entry *entry)
{
    char *copy = NULL;
    pthread_mutex_lock(&blueprint->state->lock);
    if (refresh(blueprint, entry))
        copy = strdup(entry->file_value->latest ? entry->file_value->latest : entry->text);
    pthread_mutex_unlock(&blueprint->state->lock);
    return copy;
}

void tide_file_values_free(tide_file_value *newest)
{
    for (tide_file_value *value = newest; value; value = value->older)
        free(value->latest);
}
