/* Repeats the substitution of a value, with the variables from start-up and the current files. */
#include "config/reread.h"

#include "base/text_file.h"
#include "config/secrets.h"

#include <stdlib.h>
#include <sys/stat.h>

struct tide_file_value {
    tide_file_value *older;
    const char *written;
    const char **variables; /* copies, since getenv is not safe beside a thread that calls setenv */

    /* Under the lock of the blueprint's `bound`. */
    char *latest; /* NULL while the value is that of start-up */
    size_t blank_files;
};

static bool is_named_in(const char *text, const char *variable)
{
    return memmem(text, strlen(text), variable, strcspn(variable, "=")) != NULL;
}

tide_file_value *tide_file_value_create(tide_blueprint *blueprint, const char *written,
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
        has_memory = copy && tide_entry_hide_secrets(blueprint, &fresh, blueprint->bound->logger, value);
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
    pthread_mutex_lock(&blueprint->bound->lock);
    if (refresh(blueprint, entry))
        copy = strdup(entry->file_value->latest ? entry->file_value->latest : entry->text);
    pthread_mutex_unlock(&blueprint->bound->lock);
    return copy;
}

void tide_file_values_free(tide_file_value *newest)
{
    for (tide_file_value *value = newest; value; value = value->older)
        free(value->latest);
}
