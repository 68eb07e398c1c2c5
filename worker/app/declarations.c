/* Finds what files declare at file scope, in the program and in the plugins that an app lists. */
#include "app/boot.h"

#include <dlfcn.h>
#include <stdlib.h>

/* The newest first. Constructors push without a lock, because they run under the loader's. */
static tide_file_declaration *_Atomic declarations;

/* Stops another app from seeing a plugin's declarations before they are marked as that plugin's. */
static pthread_mutex_t loading = PTHREAD_MUTEX_INITIALIZER;

void tide_declare(tide_file_declaration *declaration)
{
    declaration->next = declarations;
    while (!atomic_compare_exchange_weak(&declarations, &declaration->next, declaration)) {
    }
}

static bool is_listed(const tide_file_registrations *list, const tide_file_declaration *declaration)
{
    for (size_t i = 0; i < list->count; i++)
        if (list->items[i] == declaration)
            return true;
    return false;
}

/* `plugin` is NULL for the program itself. Returns whether it declares anything. */
static bool add_declarations(tide_app *app, tide_file_registrations *list, const void *plugin,
                             const char *path, tide_location origin)
{
    bool found = false;
    for (const tide_file_declaration *each = declarations; each; each = each->next) {
        if (each->plugin != plugin)
            continue;
        found = true;
        if (each->version_major != TIDE_VERSION_MAJOR || each->version_minor > TIDE_VERSION_MINOR) {
            tide_app_report_from(app, plugin ? origin : each->location,
                                 "%s%s was built for Tidemill %d.%d, and this is %s; rebuild it",
                                 plugin ? "plugin " : "this file", path, each->version_major,
                                 each->version_minor, tide_version());
            break;
        }
        if (each->provider)
            tide_add_provider(app, each->provider);
        else if (!is_listed(list, each))
            tide_app_allocated(app, tide_array_push(list, each));
    }
    return found;
}

/* A plugin is never unloaded: its declarations stay in the list, for the next app that names it. */
static void load_plugin(tide_app *app, tide_file_registrations *list, const char *path, tide_location origin)
{
    const tide_file_declaration *before = declarations;
    void *plugin = dlopen(path, RTLD_NOW | RTLD_LOCAL | RTLD_NODELETE);
    if (!plugin) {
        tide_app_report_from(app, origin, "cannot load plugin %s: %s%s", path, dlerror(),
                             strchr(path, '/') ? "" : "; for a file in this folder, put ./ before its name");
        return;
    }
    for (tide_file_declaration *each = declarations; each != before; each = each->next)
        each->plugin = plugin;
    if (!add_declarations(app, list, plugin, path, origin))
        tide_app_report_from(app, origin,
                             "plugin %s declares nothing to Tidemill %s; it needs a TIDE_PROVIDER, and must "
                             "share this program's libtidemill.so.%d",
                             path, tide_version(), TIDE_VERSION_MAJOR);
}

static int by_location(const void *left, const void *right)
{
    tide_location first = (*(const tide_file_declaration *const *)left)->location;
    tide_location second = (*(const tide_file_declaration *const *)right)->location;
    int order = strcmp(first.file, second.file);
    return order ? order : first.line - second.line;
}

tide_file_registrations tide_declarations_load(tide_app *app)
{
    tide_file_registrations list = {0};
    pthread_mutex_lock(&loading);
    if (!tide_app_essentials(app)->options.ignore_declared)
        add_declarations(app, &list, NULL, "", TIDE_NOWHERE);
    size_t earlier_errors = tide_diagnostics_error_count(tide_app_essentials(app)->diagnostics);
    for (const char *const *path = tide_blueprint_list(tide_app_blueprint(app), NULL, "plugins"); *path;
         path++)
        load_plugin(app, &list, *path, tide_blueprint_origin(tide_app_blueprint(app), "plugins"));
    pthread_mutex_unlock(&loading);
    if (tide_diagnostics_error_count(tide_app_essentials(app)->diagnostics) > earlier_errors)
        tide_app_diagnose(app, TIDE_SEVERITY_NOTICE, TIDE_NOWHERE,
                          "mend the plugins first: the keys and services of one that is refused are unknown");
    if (list.count > 1)
        qsort(list.items, list.count, sizeof list.items[0], by_location);
    return list;
}
