/* Substitutes variables and files in a value that a layer has read. */
#include "config/loader.h"

#include "base/diagnostics.h"
#include "config/reread.h"

static const char *join(tide_blueprint *blueprint, tide_bytes first, const char *between, tide_bytes second)
{
    tide_buffer joined = {0};
    tide_buffer_add(&joined, first.data ? first.data : "", first.size);
    tide_buffer_add_text(&joined, first.size > 0 ? between : "");
    tide_buffer_add(&joined, second.data, second.size);
    blueprint->out_of_memory |= joined.failed;
    const char *copy = tide_store_copy(blueprint, (tide_bytes){tide_buffer_text(&joined), joined.size});
    tide_buffer_free(&joined);
    return copy;
}

static const char *substitute(const tide_loader *loader, tide_entry *entry, const char *text, bool is_item)
{
    tide_blueprint *blueprint = loader->blueprint;
    tide_interpolation result = loader->substitutes;
    blueprint->out_of_memory |= !tide_interpolate(&result, text);
    if (result.problems.size > 0)
        entry->problem =
            join(blueprint, tide_text(entry->problem), ". Also, ", tide_text(result.problems.data));
    if (result.warnings.size > 0)
        tide_diagnostics_add(loader->diagnostics, TIDE_SEVERITY_WARNING, entry->origin, "%s",
                             result.warnings.data);
    if (result.secrets.size > 0) {
        const char *all =
            join(blueprint, entry->secrets, "", (tide_bytes){result.secrets.data, result.secrets.size});
        entry->secrets =
            (tide_bytes){all, blueprint->out_of_memory ? 0 : entry->secrets.size + result.secrets.size};
    }
    const char *value = tide_store_copy(blueprint, tide_text(tide_buffer_text(&result.value)));
    if (!is_item)
        entry->file_value = tide_file_value_create(blueprint, text, &result);
    tide_interpolation_free(&result);
    return value ? value : "";
}

const char *tide_loader_substitute(const tide_loader *loader, tide_entry *entry, const char *text)
{
    return substitute(loader, entry, text, true);
}

void tide_loader_set_text(const tide_loader *loader, tide_entry *entry, const char *text)
{
    tide_store_set_text(loader->blueprint, entry, substitute(loader, entry, text, false));
}
